"""A fit's growth rates and its totals from the share marked, in sentences and tables."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from estimate import Fit
from resight.reports.parts.estimates import ALL, estimable, of_all_animals, settled
from resight.reports.parts.numbers import fixed, interval, p_phrase, p_value
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable

_TESTS = {"p_value": "P (one-sided)", "prob_decline": "Probability of decline"}


def growth_answers(fit: Fit) -> list[str]:
    """Return a sentence on each span that the model names."""
    occasions, sentences = Occasions(fit.catalog), []
    for first, last in dict.fromkeys(fit.model.growth_spans):
        span = f"From {occasions.phrase(first)} to {occasions.phrase(last)}"
        rows = of_all_animals(fit.growth_over(first, last))
        if rows.empty:
            sentences.append(f"{span}, each group has its own growth rate, which growth.csv gives.")
            continue
        row = rows.iloc[0]
        if pd.isna(row["lower"]):
            why = f" ({row['status']})" if "status" in row else ""
            sentences.append(f"{span}, these data do not settle the growth rate{why}.")
            continue
        if "p_value" in row:
            test = f"A one-sided test for a decline gives {p_phrase(row['p_value'])}"
        else:
            test = f"The probability of a decline is {row['prob_decline']:.3f}"
        sentences.append(
            f"{span}, the growth rate (lambda) was {row['median']:.3f} {occasions.survival_unit}"
            f"{interval(row, '.3f', '95% interval ')}. {test}."
        )
    return sentences


def growth_tables(fit: Fit) -> dict[str, PageTable]:
    """Return a table for all the animals, under `ALL`, and one for each group and state."""
    occasions, tables = Occasions(fit.catalog), {}
    for (group, state), rows in fit.growth.groupby(["group", "state"], sort=False):
        test = next(column for column in _TESTS if column in rows)
        cells = [
            [
                occasions.span(row["year"], row["to_year"]),
                _estimate(row, 3),
                p_value(row[test]) if test == "p_value" else fixed(row[test], 3),
            ]
            for row in rows.to_dict("records")
        ]
        name = str(group) if state == ALL else f"{group}, in {state}"
        tables[name] = PageTable([f"{occasions.heading}s", "Growth rate", _TESTS[test]], cells)
    return tables


def total_answer(fit: Fit) -> str:
    """Return the latest total, with what it assumes, if the model states a share marked."""
    if not fit.model.share_marked:
        return ""
    totals = settled(fit.total_abundance().dropna(subset=["year", "median"]))
    if totals.empty:
        return "These data do not settle the total of marked and unmarked animals."
    last = totals.iloc[-1]
    return (
        f"The model counts marked animals only. With a share marked of {last['share']:.3f} "
        f"(SE {last['share_se']:.3f}), the total at {Occasions(fit.catalog).phrase(last['year'])} "
        f"was {last['median']:,.0f}{interval(last, ',.0f', '95% interval ')}. Sightings within a "
        "group of animals are not independent, so the share may be less certain than this."
    )


def total_table(fit: Fit) -> PageTable | None:
    """Return the totals, if the model states a share marked."""
    if not fit.model.share_marked:
        return None
    occasions = Occasions(fit.catalog)
    rows = [
        [
            "Superpopulation" if pd.isna(row["year"]) else occasions.name(row["year"]),
            fixed(row["share"], 3),
            fixed(row["share_se"], 3),
            _estimate(row, 0),
        ]
        for row in estimable(fit.total_abundance()).to_dict("records")
    ]
    return PageTable([occasions.heading, "Share marked", "Its SE", "All animals"], rows)


def _estimate(row: dict[Hashable, Any], places: int) -> str:
    if row.get("status") in ("confounded", "weak"):
        return str(row["status"])
    return fixed(row["median"], places) + interval(row, f",.{places}f")
