"""The results that are shown in a notebook, but are too small to need a page."""

import math

import numpy as np
from matplotlib.ticker import PercentFormatter

from estimate import AbundanceSeries, Catalog
from resight.notes import plain_notes
from resight.reports.parts import drawing
from resight.reports.parts.kind import Kind
from resight.reports.parts.numbers import count, fixed, with_error
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable, Picture
from simulate import Simulation, simulate
from studies import Imitation, LeastEffort, Measured


def _sightings(catalog: Catalog) -> dict[str, np.ndarray]:
    seen = np.asarray(catalog.seen)
    new = (seen & (seen.cumsum(axis=1) == 1)).sum(axis=0)
    return {"Seen before": seen.sum(axis=0) - new, "Seen for the first time": new}


def _catalog_answer(catalog: Catalog) -> str:
    span = Occasions(catalog).span(catalog.years[0], catalog.years[-1])
    return (
        f"The capture histories of {count(len(catalog.animals), 'animal')} on "
        f"{count(len(catalog.years), 'occasion')} ({span}), from {catalog.source}. "
        + " ".join(plain_notes(catalog))
    ).strip()


def _catalog_table(catalog: Catalog) -> PageTable:
    occasions, counts = Occasions(catalog), _sightings(catalog)
    rows = [
        [occasions.name(year), *(f"{n:,}" for n in row)]
        for year, *row in zip(catalog.years, *counts.values(), strict=True)
    ]
    return PageTable([occasions.heading, *counts], rows)


def _catalog_pictures(catalog: Catalog) -> list[Picture]:
    figure, ((axes,),) = drawing.panels(1, 1, height=3.8)
    occasions, counts = Occasions(catalog), _sightings(catalog)
    below = np.zeros(len(catalog.years))
    for (label, animals), mark in zip(
        counts.items(), drawing.marks([*counts]).values(), strict=True
    ):
        axes.bar(catalog.years, animals, bottom=below, color=mark["color"], label=label, lw=0)
        below = below + animals
    axes.set(xlabel=occasions.heading, ylabel="Animals")
    occasions.mark_axis(axes)
    figure.legend(loc="outside lower center", ncols=2)
    caption = "These are counts, and make no allowance for the animals that were missed."
    return [drawing.picture(figure, "sightings", "Animals seen", caption)]


_OF_TRUTH = {"abundance": "Alive", "entries": "Entries", "deaths": "Deaths"}


def _simulation_answer(simulation: Simulation) -> str:
    first, last = simulation.truth.iloc[[0, -1]].to_dict("records")
    return (
        f"This {simulation.scenario.name} population went from {first['abundance']:,} animals in "
        f"{_when(simulation, first['year'])} to {last['abundance']:,} in "
        f"{_when(simulation, last['year'])}. Its records hold "
        f"{len(simulation.records().histories):,} capture histories."
    )


def _when(simulation: Simulation, year: int) -> str:
    return str(year) if simulation.scenario.time.is_yearly else f"occasion {year}"


def _heading(simulation: Simulation) -> str:
    return "Year" if simulation.scenario.time.is_yearly else "Occasion"


def _simulation_table(simulation: Simulation) -> PageTable:
    rows = [
        [str(row["year"]), *(fixed(float(row[name]), 0) for name in _OF_TRUTH)]
        for row in simulation.truth.astype(dict.fromkeys(_OF_TRUTH, float)).to_dict("records")
    ]
    return PageTable([_heading(simulation), *_OF_TRUTH.values()], rows)


def _identified(simulation: Simulation) -> list[int]:
    histories = simulation.records().histories
    by_year = (histories.filter(regex=rf"^{year}(_s\d+)?$") for year in simulation.truth["year"])
    return [int((~codes.astype(str).isin(["0", "."])).any(axis=1).sum()) for codes in by_year]


def _simulation_pictures(simulation: Simulation) -> list[Picture]:
    figure, ((axes,),) = drawing.panels(1, 1, height=3.8)
    truth, marks = simulation.truth, drawing.marks(["Alive", "Identified"])
    axes.plot(truth["year"], truth["abundance"], **marks["Alive"])
    axes.plot(truth["year"], _identified(simulation), **marks["Identified"])
    axes.set(xlabel=_heading(simulation), ylabel="Animals", ylim=(0, None))
    drawing.year_axis(axes)
    drawing.legend(figure, marks)
    caption = "The true abundance, and the animals that the fieldwork identified."
    title = f"One simulated population: {simulation.scenario.name}"
    return [drawing.picture(figure, "truth", title, caption)]


def _imitation_answer(imitation: Imitation) -> str:
    model = imitation.estimator.model.name
    return " ".join([f"A scenario whose truth is what {model} estimated.", *imitation.notes])


def _series_answer(series: AbundanceSeries) -> str:
    return (
        f"{count(len(series.years), 'estimate')} of abundance from {series.source}, for "
        f"{series.years[0]} to {series.years[-1]}. The last is {series.estimate[-1]:,.0f}."
    )


def _series_table(series: AbundanceSeries) -> PageTable:
    rows = zip(series.years, series.estimate, series.se, strict=True)
    cells = [[str(year), fixed(estimate, 1), fixed(se, 1)] for year, estimate, se in rows]
    return PageTable(["Year", "Estimate", "SE"], cells)


def _series_pictures(series: AbundanceSeries) -> list[Picture]:
    figure, ((axes,),) = drawing.panels(1, 1, height=3.8)
    axes.vlines(series.years, *series.limits, color="0.6", lw=1)
    axes.plot(series.years, series.estimate, "o", color="0.25")
    axes.set(xlabel="Year", ylabel="Animals")
    drawing.year_axis(axes)
    return [drawing.picture(figure, "abundance", "Abundance", "Bars are 95% intervals.")]


def _effort_answer(least: LeastEffort) -> str:
    wanted = f"{100 * least.power:g}% power"
    if math.isnan(least.level):
        return f"No level that was tried gives {wanted}."
    return (
        f"The {'last' if least.falls else 'first'} level that gives {wanted} is {least.level:.12g}."
    )


def _effort_table(least: LeastEffort) -> PageTable:
    rows = [
        [f"{level:.12g}", with_error(Measured(power, mcse, n), percent=True), f"{n:,}"]
        for level, power, mcse, n in least.curve[["level", "power", "mcse", "n"]].to_records(False)
    ]
    return PageTable(["Level", "Power", "Replicates"], rows)


def _effort_pictures(least: LeastEffort) -> list[Picture]:
    figure, ((axes,),) = drawing.panels(1, 1, height=3.8)
    curve, mark = least.curve.sort_values("level"), drawing.marks(["power"])["power"]
    axes.vlines(curve["level"], curve["lower"], curve["upper"], color=mark["color"])
    axes.plot(curve["level"], curve["power"], **mark)
    axes.axhline(least.power, **drawing.REFERENCE)
    axes.set(xlabel="Level of the factor", ylabel="Power", ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    caption = "The dashed line marks the power wanted. Bars are 95% Monte Carlo intervals."
    return [drawing.picture(figure, "power", "Power", caption)]


CATALOG = Kind[Catalog](
    answer=_catalog_answer,
    table=_catalog_table,
    pictures=_catalog_pictures,
    warnings=lambda catalog: catalog.warnings,
    summary=repr,
)
SIMULATION = Kind[Simulation](
    answer=_simulation_answer, table=_simulation_table, pictures=_simulation_pictures
)
IMITATION = Kind[Imitation](
    answer=_imitation_answer,
    table=lambda imitation: PageTable(
        ["Parameter", "True value"],
        [[name, f"{value:.4g}"] for name, value in imitation.parameters.items()],
    ),
    pictures=lambda imitation: _simulation_pictures(simulate(imitation.scenario, seed=1)),
)
SERIES = Kind[AbundanceSeries](
    answer=_series_answer,
    table=_series_table,
    pictures=_series_pictures,
    warnings=lambda series: series.warnings,
)
LEAST_EFFORT = Kind[LeastEffort](
    answer=_effort_answer, table=_effort_table, pictures=_effort_pictures
)
