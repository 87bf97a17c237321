"""Reading a list of reported cases, and giving each its weight."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.arrays import Bools, Floats, Ints
from estimate.data import roles
from estimate.data.dates import Calendar, DateOrder
from estimate.data.tables import cells
from estimate.data.tables.reading import Data, read_table
from estimate.data.tables.source import open_source
from estimate.data.tables.table import Table, TableKind
from estimate.incidents.criteria import (
    CaseCriteria,
    code_advice,
    code_key,
    is_in_season,
    meanings,
    weigh,
)

CASES_FILE = "cases.csv"

_DATE: roles.Spellings = {
    "date": [*roles.DATE["date"], "report_date", "date_reported", "case_date", "incident_date"]
}
_ROLES: roles.Spellings = {
    **_DATE,
    "area": ["region", "report_area"],
    "gear": ["gear_type", "gear_code"],
    "matched": ["catalogued", "cataloged", "in_catalog", "matched_to_catalog"],
    "found_by_survey": ["survey", "by_survey", "photo_id_vessel"],
}
_WITHOUT = {
    "area": "every case is taken to be from the core area",
    "gear": "no case is excluded for its gear",
    "matched": "no animal is taken to be matched to the catalog",
}
_LAYOUT = TableKind(
    name="cases",
    wanted="a column 'date', as in 'date,area,gear,matched'",
    is_header=lambda names: roles.has(names, _DATE, {}),
)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class CaseList:
    """The cases in a ``table``, with an entry in each array for each of its rows.

    Attributes
    ----------
    columns
        The column that fills each role.
    counted
        Whether its gear is of a kind that counts. If not, its ``weight`` is 0.
    warnings
        What was assumed for want of a column.
    """

    table: Table
    columns: Mapping[str, str]
    dates: NDArray[np.datetime64]
    years: Ints
    core: Bools
    in_season: Bools
    counted: Bools
    matched: Bools
    found_by_survey: Bools
    weight: Floats
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return how each case was read, after its line in the file or its row in the frame."""
        flags = ("core", "in_season", "counted", "matched", "found_by_survey")
        return pd.DataFrame(
            {
                "line": self.table.lines or np.arange(1, len(self.dates) + 1),
                "date": self.dates.astype(str),
                **{flag: getattr(self, flag) for flag in flags},
                "weight": self.weight,
            }
        )


def read_cases(
    data: Data,
    criteria: CaseCriteria,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
) -> CaseList:
    """Return the cases in a table, or in a simulation's folder."""
    if not isinstance(data, pd.DataFrame) and Path(data).is_dir():
        data = Path(data, CASES_FILE)
    table = read_table(open_source(data, encoding), _LAYOUT, label="the case list")
    columns = table.find(_ROLES)
    dates = Calendar.from_options("1 January", date_order).dates(table, columns["date"])
    core = _classify(table, columns.get("area"), criteria, "core_areas", "outside_areas")
    counted = _classify(table, columns.get("gear"), criteria, "counted_gear", "excluded_gear")
    matched, in_season = _flags(table, columns.get("matched")), is_in_season(criteria, dates)
    return CaseList(
        table=table,
        columns=columns,
        dates=dates,
        years=dates.astype("datetime64[Y]").astype(np.int64) + 1970,
        core=core,
        in_season=in_season,
        counted=counted,
        matched=matched,
        found_by_survey=_flags(table, columns.get("found_by_survey")),
        weight=counted * weigh(criteria, core=core, in_season=in_season, matched=matched),
        warnings=tuple(
            f"There is no column '{role}' in {table.source}, so {assumption}."
            for role, assumption in _WITHOUT.items()
            if role not in columns
        ),
    )


def _classify(table: Table, column: str | None, criteria: CaseCriteria, yes: str, no: str) -> Bools:
    """Say which rows have a code in the list called ``yes``. Without a column, all do."""
    if column is None:
        return np.ones(len(table.frame), dtype=bool)
    known = meanings(criteria, yes, no)
    spellings, which = cells.distinct(table, column)
    values = np.array([known.get(code_key(code), np.nan) for code in spellings])[which]
    if np.isnan(values).any():
        raise cells.bad_cell(table, column, np.isnan(values), code_advice(yes, no))
    return values == 1


def _flags(table: Table, column: str | None) -> Bools:
    """Say which rows hold a yes. A blank, or no column at all, is a no."""
    if column is None:
        return np.zeros(len(table.frame), dtype=bool)
    return cells.coded(table, column, cells.YES_NO_OR_BLANK, fix="Write yes or no, or 1 or 0.") == 1
