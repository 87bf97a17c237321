"""A fit's growth rates and its totals from the share marked, in sentences and tables."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from estimate import Fit
from resight.reports.fit.words import has_unmarked
from resight.reports.parts.estimates import ALL, estimable, of_all_animals, of_all_states, settled
from resight.reports.parts.numbers import fixed, interval, p_phrase, p_value
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable

_MOST_GROUPS_QUOTED = 4
_TESTS = {"p_value": "P (one-sided)", "prob_decline": "Probability of decline"}


def growth_answers(fit: Fit) -> list[str]:
    """Return a sentence on each span that the model names."""
    occasions, sentences = Occasions(fit.catalog), []
    for first, last in dict.fromkeys(fit.model.growth_spans):
        span = f"From {occasions.phrase(first)} to {occasions.phrase(last)}"
        rows = of_all_states(fit.growth_over(first, last))
        rows = of_all_animals(rows) if ALL in rows["group"].to_numpy() else rows
        if not 0 < len(rows) <= _MOST_GROUPS_QUOTED:
            sentences.append(f"{span}, each group has its own growth rate, which growth.csv gives.")
            continue
        sentences += [f"{span}, {_growth_in_words(x, occasions)}" for x in rows.to_dict("records")]
    return sentences


def _growth_in_words(row: dict[Hashable, Any], occasions: Occasions) -> str:
    of_group = "" if row["group"] == ALL else f" of the group {row['group']}"
    if pd.isna(row["lower"]):
        why = f" ({row['status']})" if "status" in row else ""
        return f"these data do not settle the growth rate{of_group}{why}."
    if "p_value" not in row:
        test = f" The probability of a decline is {row['prob_decline']:.3f}."
    elif pd.isna(row["p_value"]):  # The model fixes it.
        test = ""
    else:
        test = f" A one-sided test for a decline gives {p_phrase(row['p_value'])}."
    return (
        f"the growth rate (lambda){of_group} was {row['median']:.3f} {occasions.survival_unit}"
        f"{interval(row, '.3f', '95% interval ')}.{test}"
    )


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
    """Return the latest total, with what it assumes, or else how to ask for one."""
    if not fit.model.share_marked:
        advice = "Unmarked animals were seen too. To add them, give --share-marked overall."
        return advice if has_unmarked(fit) and len(fit.abundance) else ""
    totals = settled(fit.total_abundance().dropna(subset=["year", "median"]))
    if totals.empty:
        return "These data do not settle the total of marked and unmarked animals."
    last, occasions = totals.iloc[-1], Occasions(fit.catalog)
    when = f" {'in' if occasions.are_years else 'at'} {occasions.phrase(last['year'])}"
    return (
        f"The model counts marked animals only. With a share marked of {last['share']:.3f} "
        f"(SE {last['share_se']:.3f}), the total{'' if _has_one_total(fit) else when} "
        f"was {last['median']:,.0f}{interval(last, ',.0f', '95% interval ')}. Sightings within a "
        "group of animals are not independent, so the share may be less certain than this."
    )


def _has_one_total(fit: Fit) -> bool:
    return fit.is_closed and fit.total_abundance()["share"].nunique() == 1


def total_table(fit: Fit) -> PageTable | None:
    """Return the totals, if the model states a share marked and they are more than one."""
    if not fit.model.share_marked or _has_one_total(fit):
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
