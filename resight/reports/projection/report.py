"""A projection's page and summary, with their tables."""

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from estimate import Hindcast, Projection, hindcast
from resight import filenames
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import decimals, fixed
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from resight.reports.projection import figures, words
from resight.reports.projection.thresholds import Thresholds

_MOST_ROWS = 24


def summarise_projection(given: Projection | Hindcast) -> str:
    """Return the answer, its rule, each model's projection and any warnings, for a terminal."""
    result, past = _with_hindcast(given)
    before = [words.answer(result), words.rule(result), words.basis(result)]
    after = [words.skill(result, past), *(f"Warning: {warning}" for warning in result.warnings)]
    table = _brief_table(result).as_text()
    return "\n\n".join([*map(paragraph, before), table, *map(paragraph, after)])


def write_projection_report(given: Projection | Hindcast, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    result, past = _with_hindcast(given)
    summary = past.summary()
    return write_page(
        "projection.html",
        folder,
        _pictures(past),
        title=f"Projection from {Path(result.series.source).name}",
        result=result,
        has_own_plan=words.has_own_plan(result),
        answer=words.answer(result),
        rule=words.rule(result),
        basis=words.basis(result),
        skill=words.skill(result, past),
        projections=_projections(result),
        scores=_scores(result),
        parameters=_parameters(result),
        truncated=_past_errors(past),
        full=_errors(result, summary[summary["fit"] == "full"]),
    )


def _pictures(given: Projection | Hindcast) -> Iterator[Picture]:
    result = given.projection if isinstance(given, Hindcast) else given
    yield figures.trend(result)
    yield figures.by_model(result)
    yield from _past_pictures(_with_hindcast(given)[1])


def _past_pictures(past: Hindcast) -> list[Picture]:
    is_tested = (past.summary()["fit"] == "truncated").any()
    return [figures.hindcast(past.projection, past)] if is_tested else []


def _past_errors(past: Hindcast) -> PageTable:
    summary = past.summary()
    return _errors(past.projection, summary[summary["fit"] == "truncated"])


def _with_hindcast(given: Projection | Hindcast) -> tuple[Projection, Hindcast]:
    past = given if isinstance(given, Hindcast) else hindcast(given)
    return past.projection, past


def _brief_table(result: Projection) -> PageTable:
    """Return every model's rows if they are few, and otherwise those to act on."""
    whole = _projections(result)
    return whole if len(whole.rows) <= _MOST_ROWS else _projections(result, result.answer)


def _projections(result: Projection, table: pd.DataFrame | None = None) -> PageTable:
    if table is None:
        table = pd.concat([result.table, result.carried_forward]).sort_values("year", kind="stable")
    places, limits = words.places(result) + 1, Thresholds.of(result)
    columns = {"Model": table["model"].map(words.label), "Year": table["year"].map(str)}
    for name in (result.point, "median", "lower", "upper", *limits.values):
        title = {"lower": "2.5%", "upper": "97.5%"}.get(name, name.title())
        columns[title] = table[name].map(lambda value: words.size(value, places))
    if threshold := limits.texts.get(result.point):
        columns[f"Below {threshold}"] = table["p_below_threshold"].map("{:.0%}".format)
    if limits.borrowed:
        columns["Decision"] = table["closed"].map({True: "closed", False: "open"})
    elif "nmin" in limits.values:
        columns["Falls short"] = limits.are_crossed(table).map({True: "yes", False: "no"})
    return PageTable(list(columns), list(zip(*columns.values(), strict=True)))


def _scores(result: Projection) -> PageTable:
    rows = [
        [
            row["model"],
            words.describe(result, row["model"]),
            f"{row['weight']:.0%}",
            fixed(row["elpd"], 2),
            f"{fixed(row['difference'], 2)} ± {fixed(row['difference_se'], 2)}",
            *(fixed(row[column], 2) for column in ("p_loo", "psis_elpd", "max_pareto_k")),
        ]
        for row in result.models.to_dict("records")
    ]
    header = ["Model", "Growth", "Weight", "elpd", "From the best", "p_loo", "By PSIS", "Pareto k"]
    return PageTable(header, rows, labels=2)


def _parameters(result: Projection) -> PageTable:
    rows = [
        [
            row["model"],
            row["parameter"],
            *(
                fixed(row[column], decimals(row["sd"]) + 1)
                for column in ("median", "lower", "upper")
            ),
        ]
        for row in result.parameters.to_dict("records")
    ]
    return PageTable(["Model", "Parameter", "Median", "2.5%", "97.5%"], rows, labels=2)


def _errors(result: Projection, summary: pd.DataFrame) -> PageTable:
    closes = bool(Thresholds.of(result).borrowed)
    rows = [
        [
            words.label(row["model"]),
            *[row["closure_years"] or "none"] * closes,
            str(row["horizon"]),
            str(row["n"]),
            words.size(math.sqrt(row["mean_squared_error"]), words.places(result) + 1),
            f"{row['mean_percentile']:.0%}",
        ]
        for row in summary.to_dict("records")
    ]
    header = ["Years ahead", "Projections", "RMSE, animals", "Mean percentile"]
    return PageTable(["Model", *["Years closed"] * closes, *header], rows, labels=1 + closes)


_WRITER = Writer[Any](write_projection_report, lambda _: filenames.PROJECTION)
PROJECTION = Kind[Projection](
    answer=words.answer,
    table=_brief_table,
    pictures=_pictures,
    warnings=lambda result: result.warnings,
    summary=summarise_projection,
    writer=_WRITER,
)
HINDCAST = Kind[Hindcast](
    answer=lambda past: words.skill(past.projection, past),
    table=_past_errors,
    pictures=lambda past: [*_past_pictures(past), *islice(_pictures(past), 2)],
    summary=summarise_projection,
    writer=_WRITER,
)
