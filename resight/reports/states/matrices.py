"""The estimated matrix of each step in which animals move between live states."""

from collections.abc import Mapping

import pandas as pd

from estimate import Fit
from resight.reports.parts.estimates import settled
from resight.reports.parts.numbers import interval, listed
from resight.reports.parts.page import PageTable
from resight.reports.states.steps import DEAD, REST


def transition_matrices(fit: Fit) -> dict[str, PageTable]:
    """Return a table of from and to for each such step, by a title that names its rates."""
    model, tables = fit.model, {}
    estimates = dict(iter(fit.rates.groupby(["rate", "state", "to"])))
    for number, step in enumerate(model.transition, start=1):
        rates = [*dict.fromkeys(x for row in step.values() for x in row.values() if x != REST)]
        if not rates or all(set(row) <= {state, DEAD} for state, row in step.items()):
            continue
        reached = [to for row in step.values() for to in row]
        ends = [to for to in dict.fromkeys([*model.states, *reached]) if to in reached]
        rows = []
        for state, row in step.items():
            own = {to: estimates.get((x, state, to)) for to, x in row.items() if x != REST}
            cells = _cells(row, own)
            rows.append([state, *(cells.get(to, "") for to in ends)])
        title = f"Transition step {number}: {listed(rates)}"
        tables[title] = PageTable(["From", *(f"to {to}" for to in ends)], rows)
    return tables


def _cells(row: Mapping[str, str], own: Mapping[str, pd.DataFrame | None]) -> dict[str, str]:
    """Return the text of each place in a row, given the estimates of those that have a rate."""
    known = {
        to: settled(rates).drop_duplicates(["year", "group"]).set_index(["year", "group"])
        for to, rates in own.items()
        if rates is not None
    }
    cells = {to: _cell(known[to]) if to in known else row[to] for to in own}
    if not own:
        rest = "1"
    elif len(known) < len(own):
        rest = "the rest"
    else:
        taken = pd.concat([rates["mean"] for rates in known.values()], axis=1)
        left = 1 - taken.sum(axis=1, skipna=False).dropna()
        rest = _cell(pd.DataFrame({"mean": left, "lower": None, "upper": None}))
    return {to: cells.get(to, rest) for to in row}


def _cell(rates: pd.DataFrame) -> str:
    """Return one value with its interval, or the range of the values over time and groups."""
    if rates.empty:
        return "not settled"
    lowest, highest = (f"{x:z.3f}" for x in rates["mean"].agg(["min", "max"]))
    if lowest != highest:
        return f"{lowest} to {highest}"
    first = rates.iloc[0]
    return lowest + ("" if first["lower"] == first["upper"] else interval(first, ".3f", to="-"))
