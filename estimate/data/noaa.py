"""NOAA's right whale model inputs (NEFSC/PSD-NARW_popsize), put as a histories table.

The list ``whale.data`` has a row for each whale and for each augmentation row. Its matrices ``y``,
``z`` and ``Age`` begin with a dummy occasion, which is dropped. States and ages are taken as the
file gives them, because they are what NOAA's estimate rests on; a file whose states or ages a
catalog cannot hold exactly is refused.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.hints import Hints
from estimate.data.layouts import read_layout
from estimate.data.tables.source import SourceFile
from estimate.data.tables.table import Table
from estimate.data.wording import Caution
from estimate.errors import InputError

_SEEN, _NOT_SEEN = 1, 2
_ABSENT, _ALIVE, _DEAD = 1, 2, 3
_ADULT = 5
_PROVEN_LEAD = 2  # years by which ``Proven`` turns 1 ahead of ``FirstCalvingYear``
_FIX = "Use the file as NOAA publishes it, or give the data as a CSV table."


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Inputs:
    """The arrays of ``whale.data``, rows by years, and ``whale.tbl`` if the file has it."""

    source: str
    years: NDArray[np.int64]
    seen: NDArray[np.bool_]
    state: NDArray[np.float64]
    age: NDArray[np.float64]
    proven: NDArray[np.bool_]
    female: NDArray[np.float64]
    whales: pd.DataFrame | None

    def first_year(self, happened: NDArray[np.bool_]) -> NDArray[np.float64]:
        return np.where(happened.any(axis=1), self.years[happened.argmax(axis=1)], np.nan)

    def last_year(self, happened: NDArray[np.bool_]) -> NDArray[np.float64]:
        last = self.years[::-1][happened[:, ::-1].argmax(axis=1)]
        return np.where(happened.any(axis=1), last, np.nan)

    def listed(self, column: str) -> NDArray[np.float64] | None:
        """Return a numeric column of ``whale.tbl``, with NaN for the augmentation rows."""
        if self.whales is None or column not in self.whales:
            return None
        values = _numbers(self.whales[column], f"whale.tbl${column}", self.source)
        return np.append(values, np.full(len(self.seen) - len(values), np.nan))


def is_noaa(file: SourceFile) -> bool:
    """Say whether an R file holds the list that NOAA's model takes."""
    return isinstance(read_workspace(file)["whale.data"], Mapping)


def read_workspace(file: SourceFile) -> dict[str, Any]:
    """Return the two objects that NOAA saves, with None for one that the file lacks."""
    from estimate.data.rfile import read_r_file  # rdata brings in xarray, which is slow

    return {name: read_r_file(file).converted(name) for name in ("whale.data", "whale.tbl")}


def read_noaa(path: SourceFile) -> Table:
    """Return the histories table of one of NOAA's ``NARW_JS_inputs`` files."""
    inputs = _load(path)
    ids = _ids(inputs)
    birth_year = np.fmin.reduce(np.where(inputs.age < _ADULT, inputs.years - inputs.age, np.nan), 1)
    life = {
        "birth_year": birth_year,
        "death_year": _death_year(inputs),
        "absent_until": inputs.last_year(inputs.state == _ABSENT),
        "alive_from": inputs.first_year(inputs.state == _ALIVE),
        "alive_until": inputs.last_year(inputs.state == _ALIVE),
    }
    _check_nothing_is_lost(inputs, ids, life)
    first_calving_year, notes = _first_calving_year(inputs, life["alive_from"])
    columns = {"id": ids, "female": inputs.female, "first_calving_year": first_calving_year, **life}

    listed_birth_year = inputs.listed("BirthYear")
    if listed_birth_year is not None:
        columns["listed_birth_year"] = listed_birth_year
        if (differs := np.abs(listed_birth_year - birth_year) > 0).any():
            row = int(differs.argmax())
            note = (
                f"For {differs.sum()} whales, Age disagrees with the BirthYear of whale.tbl: whale "
                f"{ids[row]}, born in {listed_birth_year[row]:.0f}, is aged as if born in "
                f"{birth_year[row]:.0f}. Age is followed, as in NOAA's fit."
            )
            notes.append(Caution(note))
    sightings = {str(year): inputs.seen[:, t] for t, year in enumerate(inputs.years)}
    table = read_layout(pd.DataFrame(columns | sightings), Hints(), label=inputs.source)
    read_as = "Read as NOAA's model input, with known states from z and birth years from Age."
    return replace(table, notes=(read_as, *notes))


def _load(path: SourceFile) -> _Inputs:
    source, workspace = str(path), read_workspace(path)
    data = workspace["whale.data"]
    if missing := [name for name in ("y", "z", "Age", "Proven", "Sex") if name not in data]:
        raise InputError(f"{source}: whale.data lacks {', '.join(missing)}. {_FIX}")

    labels = [str(label) for label in _column_labels(data["y"])[1:]]
    if len(labels) < 2 or not all(label.isdecimal() and len(label) == 4 for label in labels):
        raise InputError(
            f"{source}: whale.data$y needs a dummy column, then columns named by year. {_FIX}"
        )
    years = np.array(labels, dtype=np.int64)
    if (np.diff(years) != 1).any():
        raise InputError(f"{source}: the years of whale.data$y are not consecutive. {_FIX}")
    n_rows, n_years = len(data["y"]), len(years)

    def array(name: str, shape: tuple[int, ...], codes: list[float]) -> NDArray[np.float64]:
        values = _numbers(data[name], f"whale.data${name}", source)
        if values.shape != shape:
            raise InputError(
                f"{source}: whale.data${name} has the shape {values.shape}, not {shape}. {_FIX}"
            )
        allowed = np.isin(values, codes) | (np.isnan(values) & np.isnan(codes).any())
        if not allowed.all():
            cell = np.argwhere(~allowed)[0]
            raise InputError(
                f"{source}: whale.data${name}{(cell + 1).tolist()} is {values[*cell]:g}, which is "
                f"none of its codes ({', '.join(f'{code:g}' for code in codes)}). {_FIX}"
            )
        return values

    with_dummy = (n_rows, n_years + 1)
    seen = array("y", with_dummy, [_SEEN, _NOT_SEEN])[:, 1:] == _SEEN
    whales = workspace.get("whale.tbl")
    if not isinstance(whales, pd.DataFrame):
        whales = None
    elif len(whales) > n_rows or seen[len(whales) :].any():
        raise InputError(f"{source}: whale.tbl does not have a row for each whale. {_FIX}")
    return _Inputs(
        source=source,
        years=years,
        seen=seen,
        state=array("z", with_dummy, [_ABSENT, _ALIVE, _DEAD, np.nan])[:, 1:],
        age=array("Age", with_dummy, [*range(_ADULT + 1)])[:, 1:],
        proven=array("Proven", (n_rows, n_years), [0, 1]) == 1,
        female=array("Sex", (n_rows,), [0, 1, np.nan]),
        whales=whales,
    )


def _column_labels(matrix: object) -> list[object]:
    import xarray  # what rdata makes of a matrix with dimnames

    if isinstance(matrix, xarray.DataArray) and matrix.ndim == 2:
        return list(matrix[matrix.dims[1]].values)
    return []


def _numbers(values: object, name: str, source: str) -> NDArray[np.float64]:
    """Return an R vector or matrix as floats. An integer NA arrives masked, and a real as NaN."""
    try:
        if isinstance(values, pd.Series):
            return values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.asarray(np.ma.asarray(values, dtype=np.float64).filled(np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{source}: {name} is not numeric. {_FIX}") from None


def _ids(inputs: _Inputs) -> list[str]:
    numbers = inputs.listed("EGNo")
    if numbers is None:
        return [str(row + 1) for row in range(len(inputs.seen))]
    return [f"row {row + 1}" if np.isnan(n) else f"{n:.0f}" for row, n in enumerate(numbers)]


def _death_year(inputs: _Inputs) -> NDArray[np.float64]:
    """Return the years of deaths in ``z``, and of those in the last year, which it cannot show."""
    years = inputs.first_year(inputs.state == _DEAD) - 1
    listed = inputs.listed("DeathYear")
    if listed is None:
        return years
    return np.fmin(years, np.where(listed == inputs.years[-1], listed, np.nan))


def _check_nothing_is_lost(
    inputs: _Inputs, ids: list[str], life: Mapping[str, NDArray[np.float64]]
) -> None:
    """Rebuild ``z`` and ``Age`` from the life years, and refuse the file if they differ."""
    years = inputs.years
    birth, death, absent, first, last = (
        life[name][:, None]
        for name in ("birth_year", "death_year", "absent_until", "alive_from", "alive_until")
    )
    is_absent = (years <= absent) | (years < birth)
    is_alive = (years >= np.fmin(first, birth)) & (years <= last)
    state = np.select([is_absent, is_alive, years > death], [_ABSENT, _ALIVE, _DEAD], 0)
    age = np.fmin(years - birth, _ADULT)
    faults = {
        "is seen in {}, but z has it dead": inputs.seen & (inputs.state == _DEAD),
        "is seen in {}, but z has it not yet born": inputs.seen & (inputs.state == _ABSENT),
        "is seen in {}, but z leaves its state open": inputs.seen & np.isnan(inputs.state),
        "has a state in z for {} that does not fit its age or its other states": (
            state != np.nan_to_num(inputs.state)
        ),
        "has an Age for {} that does not follow from its other ages": (
            (age != inputs.age) & np.isin(state, [_ALIVE, 0])
        ),
    }
    for problem, wrong in faults.items():
        if wrong.any():
            row, t = np.argwhere(wrong)[0]
            place = f"{inputs.source}, row {row + 1}"
            raise InputError(f"{place}: whale {ids[row]} {problem.format(years[t])}. {_FIX}")


def _first_calving_year(
    inputs: _Inputs, alive_from: NDArray[np.float64]
) -> tuple[NDArray[np.float64], list[str]]:
    """Return the year of each female's first calf, and notes on where it came from."""
    listed = inputs.listed("FirstCalvingYear")
    if listed is not None:
        return listed, ["First calving years are from whale.tbl, not from Proven."]
    # A whale that is proven from the start calved by the third year: it cannot be told when.
    from_start = inputs.proven[:, 0]
    years = np.where(from_start, alive_from, inputs.first_year(inputs.proven) + _PROVEN_LEAD)
    return years, [
        Caution(
            f"First calving years are {_PROVEN_LEAD} years after Proven turns 1. The "
            f"{from_start.sum()} whales proven from the start count as mothers throughout, though "
            f"some may have first calved as late as {inputs.years[0] + _PROVEN_LEAD}."
        )
    ]
