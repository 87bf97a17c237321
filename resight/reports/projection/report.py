"""A projection's page and summary, with their tables."""

import math
from pathlib import Path

import pandas as pd

from estimate import Hindcast, Projection, hindcast
from resight.reports.parts import drawing
from resight.reports.parts.numbers import decimals, fixed
from resight.reports.parts.page import PageTable, paragraph, write_page
from resight.reports.projection import figures, words


def summarise_projection(given: Projection | Hindcast) -> str:
    """Return the answer, its rule, each model's projection and any warnings, for a terminal."""
    result, past = _with_hindcast(given)
    before = [words.answer(result), words.rule(result), words.basis(result)]
    after = [words.skill(result, past), *(f"Warning: {warning}" for warning in result.warnings)]
    table = _projections(result).as_text()
    return "\n\n".join([*map(paragraph, before), table, *map(paragraph, after)])


def write_projection_report(given: Projection | Hindcast, folder: Path) -> Path:
    """Write report.html and its figures in ``folder``, and return the page's path."""
    result, past = _with_hindcast(given)
    summary = past.summary()
    truncated, full = (summary[summary["fit"] == fit] for fit in ("truncated", "full"))
    with drawing.style():
        pictures = [figures.trend(result), figures.by_model(result)]
        if len(truncated):
            pictures.append(figures.hindcast(result, past))
    return write_page(
        "projection.html",
        folder,
        pictures,
        title=f"Projection from {Path(result.series.source).name}",
        result=result,
        answer=words.answer(result),
        rule=words.rule(result),
        basis=words.basis(result),
        skill=words.skill(result, past),
        projections=_projections(result),
        scores=_scores(result),
        parameters=_parameters(result),
        truncated=_errors(result, truncated),
        full=_errors(result, full),
    )


def _with_hindcast(given: Projection | Hindcast) -> tuple[Projection, Hindcast]:
    past = given if isinstance(given, Hindcast) else hindcast(given)
    return past.projection, past


def _projections(result: Projection) -> PageTable:
    table = pd.concat([result.table, result.carried_forward]).sort_values("year", kind="stable")
    places, plan = words.places(result) + 1, result.plan
    columns = {"Model": table["model"].map(words.label), "Year": table["year"].map(str)}
    for name in (result.point, "median", "lower", "upper", "nmin"):
        title = {"lower": "2.5%", "upper": "97.5%"}.get(name, name.title())
        columns[title] = table[name].map(lambda value: words.size(value, places))
    if plan.threshold:
        columns[f"Below {plan.threshold:,.10g}"] = table["p_below_threshold"].map("{:.0%}".format)
    if plan.threshold or plan.nmin_threshold:
        columns["Decision"] = table["closed"].map({True: "closed", False: "open"})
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
    rows = [
        [
            words.label(row["model"]),
            row["closure_years"] or "none",
            str(row["horizon"]),
            str(row["n"]),
            words.size(math.sqrt(row["mean_squared_error"]), words.places(result) + 1),
            f"{row['mean_percentile']:.0%}",
        ]
        for row in summary.to_dict("records")
    ]
    header = ["Model", "Years closed", "Years ahead", "Projections", "RMSE", "Mean percentile"]
    return PageTable(header, rows, labels=2)
