"""A fit's figures: the five of NOAA's right whale memoranda, and those of states and any rate."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estimate import Fit
from resight.filenames import figure_of_rate
from resight.reports.fit.words import has_growth_rate, statuses
from resight.reports.parts import drawing
from resight.reports.parts.estimates import (
    ALL,
    estimable,
    of_all_animals,
    of_all_states,
    settled,
    split,
    with_gaps,
)
from resight.reports.parts.numbers import capitalised
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import Picture
from resight.reports.parts.rates import draw_panels, panels_and_series, rate_name, worth_drawing

_MOST_BANDS = 8
_OF_INTERVALS = ("survival", "recovery", "recruitment", "growth", "emigration", "fidelity")
_LABELS = {"all": "All alive", "female": "Females", "male": "Males", "mothers": "Known mothers"}
_ALL_PRESENT = "All present"
_HEADINGS = {*_LABELS.values(), _ALL_PRESENT, "Year", "Occasion", "Deaths"}


def draw_fit(fit: Fit) -> list[Picture]:
    """Return the figures of the counts, if the model gives any, and then those of the rates."""
    has_counts = not settled(of_all_animals(fit.abundance)).empty
    of_open = [_abundance, _abundance_split, _abundance_of_states, _deaths]
    counts = [_closed_size] if fit.is_closed else of_open
    pictures = [
        *(draw(fit) for draw in counts if has_counts),
        *(_rate(fit, rate, rows) for rate, rows in worth_drawing(fit.rates).items()),
    ]
    return [picture for picture in pictures if picture is not None]


def abundance_by_group(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the abundance of each group that is worth showing, by its label.

    Where no animal's sex is known, a model's "females" and "males" are arbitrary classes.
    """
    hidden = ("female", "male") if fit.catalog.animals["female"].isna().all() else ()
    counts = of_all_states(fit.abundance)
    groups, tables = split(counts, counts["group"]), {}
    for group, table in groups.items():
        label = group
        while label in _HEADINGS or (label != group and label in groups):
            label += " (group)"
        if group not in hidden and table["mean"].any():
            tables[_whole(fit) if group == ALL else _LABELS.get(group, label)] = table
    return tables


def _whole(fit: Fit) -> str:
    """Return the label of all the animals. A model of sessions does not count any that are away."""
    return _ALL_PRESENT if "alive" not in fit.counted else _LABELS[ALL]


def abundance_by_state(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the abundance of each live state, if the model has states."""
    counts = fit.abundance[(fit.abundance["group"] == ALL) & (fit.abundance["state"] != ALL)]
    return split(counts, counts["state"])


def _interval_label(occasions: Occasions) -> str:
    return f"{'Year in' if occasions.are_years else 'Occasion on'} which the interval starts"


def _key(fit: Fit, shapes: str) -> str:
    if fit.method != "mle":
        return f"Points are posterior medians, and {shapes} 95% credible intervals."
    key = f"Points are estimates, and {shapes} 95% confidence intervals."
    if statuses(fit):
        key += (
            " Where the data are weak there is no point, and what is confounded, or has no upper "
            "limit, is left out."
        )
    return key


def _abundance(fit: Fit) -> Picture:
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    occasions = Occasions(fit.catalog)
    _draw_bands(axes, occasions, {"Estimated": estimable(of_all_animals(fit.abundance))})
    seen = np.asarray(fit.catalog.seen).sum(axis=0)
    axes.plot(fit.catalog.years, seen, color="0.55", marker=".", linewidth=1, label="Seen")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=2)
    counted = fit.counted.format(when=f"the start of each {occasions.noun}")
    caption = f"The animals that {counted}, and the number seen then. {_key(fit, 'bands')}"
    return drawing.picture(figure, "abundance", "Abundance", caption)


def _closed_size(fit: Fit) -> Picture:
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    occasions, years = Occasions(fit.catalog), fit.catalog.years
    size, seen = of_all_animals(fit.abundance).iloc[0], np.asarray(fit.catalog.seen)
    colour = drawing.marks(["size"])["size"]["color"]
    axes.axhspan(size["lower"], size["upper"], color=colour, alpha=0.25, linewidth=0)
    axes.axhline(size["median"], color=colour, label="Estimated size")
    so_far = np.logical_or.accumulate(seen, axis=1).sum(axis=0)
    axes.plot(years, so_far, color="0.2", marker="o", markersize=4, label="Caught so far")
    axes.plot(years, seen.sum(axis=0), color="0.55", marker=".", linewidth=1, label="Caught")
    axes.set(xlabel=occasions.heading, ylabel="Animals", ylim=(0, 1.05 * size["upper"]))
    occasions.mark_axis(axes)
    figure.legend(loc="outside lower center", ncols=3)
    caption = (
        "The size of the closed population, with its 95% interval. The nearer that the animals "
        "caught so far come to it, the less it rests on the model."
    )
    return drawing.picture(figure, "abundance", "Abundance", caption)


def _abundance_split(fit: Fit) -> Picture | None:
    groups = abundance_by_group(fit)
    groups.pop(_whole(fit), None)
    if not groups:
        return None
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    _draw_bands(axes, Occasions(fit.catalog), groups)
    axes.set_ylim(bottom=0)
    drawing.legend(figure, drawing.marks([*groups]))
    mothers = "Known mothers are the living females recorded to have calved. "
    caption = (mothers if _LABELS["mothers"] in groups else "") + _key(fit, "bands")
    by = "sex" if set(groups) <= set(_LABELS.values()) else "group"
    return drawing.picture(figure, f"abundance-by-{by}", f"Abundance by {by}", caption)


def _abundance_of_states(fit: Fit) -> Picture | None:
    if len(states := abundance_by_state(fit)) < 2:
        return None
    largest = sorted(states, key=lambda state: -states[state]["mean"].sum())[:_MOST_BANDS]
    shown = {f"state {state}": table for state, table in states.items() if state in largest}
    figure, ((axes,),) = drawing.panels(1, 1, height=4.4)
    _draw_bands(axes, Occasions(fit.catalog), shown)
    axes.set_ylim(bottom=0)
    drawing.legend(figure, drawing.marks([*shown]))
    caption = f"The animals in each state, seen or not. {_key(fit, 'bands')}"
    if len(shown) < len(states):
        caption += f" These are the {len(shown)} largest states; abundance.csv has them all."
    return drawing.picture(figure, "abundance-by-state", "Abundance by state", caption)


def _deaths(fit: Fit) -> Picture | None:
    if settled(of_all_animals(fit.deaths)).empty:
        return None
    figure, ((axes,),) = drawing.panels(1, 1, height=4.0)
    series = {"Estimated deaths": with_gaps(estimable(of_all_animals(fit.deaths)))}
    drawing.bars(axes, series, drawing.marks([*series]))
    if (limit := fit.model.removal_limit) is not None:
        label = f"Potential Biological Removal ({limit:g} a year)"
        axes.axhline(limit, label=label, color="firebrick", linestyle="--", linewidth=1.2)
        figure.legend(loc="outside lower center", ncols=2)
    occasions = Occasions(fit.catalog)
    occasions.mark_axis(axes)
    axes.set(xlabel=_interval_label(occasions), ylabel="Deaths")
    caption = (
        f"Deaths from all causes, found or not, from the start of one {occasions.noun} to the "
        f"next. An animal that leaves for good counts as dead. {_key(fit, 'bars')}"
    )
    return drawing.picture(figure, "deaths", "Deaths", caption)


def _rate(fit: Fit, rate: str, rows: pd.DataFrame) -> Picture:
    occasions, model = Occasions(fit.catalog), fit.model
    in_steps = {x for step in model.transition for row in step.values() for x in row.values()}
    is_of_intervals = rate in (in_steps if model.states else _OF_INTERVALS)
    xlabel = _interval_label(occasions) if is_of_intervals else occasions.heading
    name, is_growth = rate_name(model, rate), rate == "growth" and has_growth_rate(fit)
    if rate in model.rates_per_time:
        ylabel = occasions.rate_label(name)
    elif rate == "detection" and re.search(r"\|\s*animal", model.formula(rate)):
        ylabel = f"{capitalised(name)}\nof the median animal"
    else:
        ylabel = capitalised(name) if rate == "detection" else "Probability"
    rows, ages = _laid_out(fit, rows)
    figure, left_out = draw_panels(
        rows,
        xlabel,
        ylabel,
        occasions.mark_axis,
        # Survival, so often near 1, would show nothing on the whole scale.
        limits=(0, 1.02) if rate == "detection" else None,
        reference=1 if is_growth else None,
    )
    caption = _key(fit, "bars") + ages + left_out
    if is_growth:
        caption += " A growth rate below 1, the dashed line, is a decline."
    return drawing.picture(figure, figure_of_rate(rate), capitalised(name), caption)


def _laid_out(fit: Fit, rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return a rate's rows in panels and series, and a word on the ages that are left out.

    If it differs by age, the oldest class and the youngest have panels of their own.
    """
    traits = fit.rate_traits.loc[rows.index].dropna(axis=1, how="all")
    age = pd.to_numeric(traits.reindex(columns=["age"])["age"], errors="coerce")
    by_age = bool(age.notna().all())
    without = ["age"] if by_age else []
    group = fit.rate_groups(without).loc[rows.index]
    if traits.columns.drop(without).tolist() == ["sex"]:
        group = group.replace(_LABELS)
    rows = panels_and_series(rows.assign(group=group))
    if not by_age or age.nunique() == 1:
        return rows, ""
    parts = []
    for end in (age.max(), age.min()):
        title = f"Age {end:g}" + (" and older" if end == fit.model.adult_age else "")
        own = rows[age == end]
        parts.append(own.assign(panel=[". ".join(filter(None, [x, title])) for x in own["panel"]]))
    note = " An age is drawn only where there are animals of that age; rates.csv has every age."
    place = {title: i for i, title in enumerate(rows["panel"].unique())}
    both = pd.concat(parts)
    by_state = np.argsort(rows["panel"][both.index].map(place).to_numpy(), kind="stable")
    return both.iloc[by_state], note


def _draw_bands(axes: Axes, occasions: Occasions, series: Mapping[str, pd.DataFrame]) -> None:
    for label, mark in drawing.marks([*series]).items():
        table = with_gaps(series[label])
        band = (table["year"], table["lower"], table["upper"])
        axes.fill_between(*band, color=mark["color"], alpha=0.25, linewidth=0)
        axes.plot(table["year"], table["median"], label=label, markersize=3.5, **mark)
    axes.set(xlabel=occasions.heading, ylabel="Animals")
    occasions.mark_axis(axes)
