"""Finding each quantity among what an estimator returned, or saying why it is not there."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from studies.errors import StudyError
from studies.estimators.base import Address, Estimates

_MOST_NAMED = 8


class Target(NamedTuple):
    """Where a quantity is found among the estimates, and what it truly was."""

    variable: str
    year: int | None
    truth: float


class Estimate(NamedTuple):
    """One estimate. A part that the estimator did not give is NaN."""

    estimate: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p_value: float = math.nan


def pick(
    returned: Estimates, targets: Mapping[str, Target]
) -> tuple[dict[str, Estimate], dict[str, str]]:
    """Return the estimate of each quantity that has a finite one, and the reason for each other.

    Raises
    ------
    StudyError
        If no quantity has one, or any has several.
    """
    table = returned.table
    years = [None if math.isnan(year) else int(year) for year in _numbers(table, "year")]
    rows: dict[Address, list[int]] = {}
    for row, address in enumerate(zip(table["variable"].tolist(), years, strict=True)):
        rows.setdefault(address, []).append(row)
    parts = [_numbers(table, part) for part in Estimate._fields]

    picked, reasons = {}, {}
    for name, (variable, year, _) in targets.items():
        wanted, found = _spell(variable, year), rows.get((variable, year), [])
        if len(found) > 1:
            raise StudyError(f"{len(found)} estimates of {wanted}; give one")
        if found and math.isfinite(parts[0][found[0]]):
            picked[name] = Estimate(*(part[found[0]] for part in parts))
            continue
        if (variable, year) in returned.withheld:
            cause = returned.withheld[variable, year]
        elif found:
            cause = f"the estimator returned {parts[0][found[0]]} for it"
        else:
            cause = _what_came_instead(variable, rows)
        reasons[name] = f"no finite estimate of {wanted}: {cause}"
    if not picked:
        first, *others = reasons.values()
        raise StudyError(first + (" (nor is there one of any other quantity)" if others else ""))
    return picked, reasons


def _what_came_instead(variable: str, addresses: Iterable[Address]) -> str:
    years_of: dict[str, list[int | None]] = {}
    for name, year in addresses:
        years_of.setdefault(name, []).append(year)
    if not years_of:
        return "the estimator returned no rows"
    if variable not in years_of:
        names = [repr(name) for name in years_of]
        shown = ", ".join(names[:_MOST_NAMED])
        more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
        return f"the variable wanted is {variable!r}, but the estimator returned {shown}{more}"
    years = sorted(year for year in years_of[variable] if year is not None)
    if not years:
        return f"the estimator returned {variable!r} without a year"
    span = (
        f"{years[0]}" if len(years) == 1 else f"{len(years)} years from {years[0]} to {years[-1]}"
    )
    return f"the estimator returned {variable!r} only for {span}"


def _numbers(table: pd.DataFrame, column: str) -> list[float]:
    if column not in table:
        return [math.nan] * len(table)
    numbers: list[float] = table[column].to_numpy(dtype=float, na_value=math.nan).tolist()
    return numbers


def _spell(variable: str, year: int | None) -> str:
    return variable if year is None else f"{variable} in {year}"
