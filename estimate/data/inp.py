"""Reading MARK's encounter history files (.inp).

A record is a history, a count for each group, any covariates and a semicolon::

    /* ring 17 */ 0110  0 -1  12.5 ;

Without a header, the format does not say how many of the numbers are counts, nor what anything is
called.
"""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.counted import counted_histories, unnamed_groups
from estimate.data.inp_header import Header, other_data, split_header
from estimate.data.inp_syntax import Statement, statements
from estimate.data.live_dead import DECLARED_LIVE, DECLARED_LIVE_DEAD, FROM_MATRICES
from estimate.data.recovery_matrix import as_histories
from estimate.data.tables import cells
from estimate.data.tables.table import Table
from estimate.data.wording import Caution, excerpt, option, refuse_unused
from estimate.errors import InputError

NAMES_COMMENT = "resight:"  # begins the comment in which we write the names, as JSON

_FORTRAN_EXPONENT = r"(?<=[\d.])(?:[dD]|(?=[+-]\d+$))"  # 1.5D+02 and 1.5+02 are 1.5e+02
_MISSING = (".", "NA")
_LIVE_TYPES = ("live", "popan", "jolly")
_LIVE_DEAD_TYPES = ("both", "burnham", "dead", "recovery", "brownie")


class _Names(NamedTuple):
    groups: Sequence[str] = ()
    covariates: Sequence[str] = ()
    years: Sequence[int] = ()


def parse_inp(text: str, *, source: str, groups: Sequence[str], covariates: Sequence[str]) -> Table:
    """Return the animals of an .inp file, under the names given or else those written in it."""
    header, records = split_header(statements(text, source), source)
    if header.matrices:
        refuse_unused(source, "a recovery matrix", covariates=covariates)
        return _of_matrices(header, text, source, groups)
    _check_records(records, header, source)
    written = _written_names(text, source)
    positions = [str(position + 1) for position in range(len(records[0].fields))]
    lines = [record.line for record in records]
    fields = Table(
        frame=pd.DataFrame([record.fields for record in records], columns=positions, dtype=object),
        source=source,
        lines=lines,
    )
    numbers = _numbers(fields)
    if header.n_groups or header.group_labels:
        groups = groups or header.groups
    groups, covariates = _name_numbers(
        fields,
        numbers,
        groups or written.groups,
        covariates or written.covariates or header.covariates,
    )
    counts, measurements = np.hsplit(numbers, [len(groups)])
    if len(fractions := np.argwhere(counts % 1)):
        column = fractions[0, 1]
        fix = f"A count is a whole number: check {option('groups')}."
        raise cells.bad_cell(fields, positions[column + 1], counts[:, column] % 1 != 0, fix)

    histories = [record.fields[0] for record in records]
    table = counted_histories(
        histories,
        counts,
        groups=groups,
        others=[*zip(covariates, measurements.T, strict=True)],
        labels=[record.label for record in records],
        lines=lines,
        source=source,
        kind="a MARK file",
    )
    notes = (*table.notes, *_on_data_type(header), *_on_ending(records[-1], text))
    table = replace(table, occasions=written.years, notes=notes)
    return _with_intervals(table, header.intervals, n_occasions=len(histories[0]))


def _of_matrices(header: Header, text: str, source: str, groups: Sequence[str]) -> Table:
    """Return the animals of a file that has a recovery matrix for each group."""
    histories, counts, lines = as_histories(header.matrices, source)
    n_groups = len(header.matrices)
    if header.n_groups not in (0, n_groups):
        raise InputError(
            f"{source}: its header has groups={header.n_groups}, and it holds a recovery matrix "
            f"for {n_groups}. Give each group one."
        )
    if len(groups) not in (0, n_groups):
        raise InputError(
            f"{source}: {option('groups')} needs a name for each recovery matrix: {n_groups}, "
            f"not {len(groups)}."
        )
    table = counted_histories(
        histories,
        counts,
        groups=groups or replace(header, n_groups=n_groups).groups,
        others=[],
        lines=lines,
        source=source,
        kind="a MARK file",
    )
    notes = (*table.notes, FROM_MATRICES, *_on_ending(header.matrices[-1].rows[-1], text))
    return _with_intervals(replace(table, notes=notes), header.intervals, n_occasions=0)


def _on_data_type(header: Header) -> list[str]:
    if header.data_type in _LIVE_TYPES:
        return [DECLARED_LIVE]
    if header.data_type in _LIVE_DEAD_TYPES:
        return [DECLARED_LIVE_DEAD]
    other = Caution(
        f"The file is set up for MARK's data type '{header.data_type}'. Only its histories, groups "
        "and covariates are read: check that the model that you fit suits them."
    )
    return [other] if header.data_type else []


def _on_ending(last: Statement, text: str) -> list[str]:
    if last.is_ended:
        return []
    note = f"The last record (line {last.line}) has no semicolon, and is read as it stands."
    return [note if text.endswith("\n") else Caution(f"{note} Check that the file is whole.")]


def _with_intervals(table: Table, intervals: list[float], *, n_occasions: int) -> Table:
    """Return the table with its occasions numbered by time, if whole numbers can do that."""
    if all(length == 1 for length in intervals):
        return table
    listed = ",".join(f"{length:g}" for length in intervals)
    if len(intervals) == n_occasions - 1 and all(x >= 1 and x.is_integer() for x in intervals):
        note = f"The occasions are numbered to follow the file's time intervals ({listed})."
        occasions = [*accumulate(map(int, intervals), initial=1)]
        return replace(table, occasions=occasions, notes=(*table.notes, note))
    if 0 in intervals:
        note = "Those of 0 join the surveys of a robust design, which is not taken from the file."
    else:
        note = f"They are used only if you give them with {option('intervals')}."
    caution = Caution(f"The file's time intervals are {listed}. {note}")
    return replace(table, notes=(*table.notes, caution))


def _check_records(records: list[Statement], header: Header, source: str) -> None:
    """Refuse records unless they all have a history and the same number of numbers."""
    if not records:
        cause = " MARK leaves them out of its output under NoHist." if header.data_type else ""
        raise InputError(f"{source}: has no records. It needs lines such as '0110 1;'.{cause}")
    if all(map(_is_nest, records)) and any(x.fields[0].strip("01") for x in records):
        raise other_data("nest", source)
    widths = Counter(len(record.fields) for record in records if record.is_ended)
    usual = max(max(sorted(widths), key=widths.__getitem__, default=0), 2)
    for record in records:
        place = f"{source}, line {record.line}"
        if not record.is_ended and (len(record.fields) != usual or not widths):
            raise InputError(
                f"{place}: {excerpt(record.text)} has no semicolon. End each record with one, and "
                "put other text between /* and */."
            )
        if len(record.fields) != usual:
            raise InputError(
                f"{place}: {excerpt(record.text)} has {len(record.fields) - 1} values after the "
                f"history, not {usual - 1}. Give each record its counts and covariates and a "
                "semicolon, and put other text between /* and */."
            )


def _is_nest(record: Statement) -> bool:
    """Say whether a record has a nest's days found, last active and last checked, and its fate."""
    if len(record.fields) < 5 or not all(map(str.isdecimal, record.fields[:4])):
        return False
    found, active, checked, fate = map(float, record.fields[:4])
    return 1 <= found <= active <= checked and fate <= 1


def _written_names(text: str, source: str) -> _Names:
    comment = re.search(rf"/\* {NAMES_COMMENT}(.*)\*/", text)
    if comment is None:
        return _Names()
    try:
        groups, covariates, years = _Names(**json.loads(comment[1]))
        return _Names([*map(str, groups)], [*map(str, covariates)], sorted({*map(int, years)}))
    except (TypeError, ValueError):
        raise InputError(
            f"{source}: the comment that begins '{NAMES_COMMENT}' is damaged. Remove it, and give "
            f"the names with {option('groups')} and {option('covariates')}."
        ) from None


def _numbers(table: Table) -> NDArray[np.float64]:
    """Return the numbers after each history, NaN where one is marked as missing."""
    fix = "Write counts and covariates as numbers such as 12.5."
    columns = []
    for name in table.frame.columns.tolist()[1:]:
        spelled = table.frame[name].str.replace(_FORTRAN_EXPONENT, "e", regex=True)
        values = pd.to_numeric(spelled, errors="coerce").to_numpy(dtype=np.float64)
        if (wrong := ~np.isfinite(values) & ~spelled.isin(_MISSING).to_numpy()).any():
            raise cells.bad_cell(table, name, wrong, fix)
        columns.append(values)
    return np.column_stack(columns)


def _name_numbers(
    table: Table, numbers: NDArray[np.float64], groups: Sequence[str], covariates: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Return a name for each count and each covariate."""
    width = numbers.shape[1]
    n_groups = len(groups) or (width - len(covariates) if covariates else _n_groups(table, numbers))
    if not 0 < n_groups <= width or len(covariates) not in (0, width - n_groups):
        raise InputError(
            f"{table.source}: has {width} numbers after each history, which does not fit "
            f"{len(groups) or 'one or more'} groups and {len(covariates)} covariates. Correct "
            f"{option('groups')} or {option('covariates')}."
        )
    return (
        [*groups] or unnamed_groups(n_groups),
        [*covariates] or [f"covariate{number + 1}" for number in range(width - n_groups)],
    )


def _n_groups(table: Table, numbers: NDArray[np.float64]) -> int:
    """Return how many of the numbers are counts, if the file leaves no real doubt."""
    numbers = np.nan_to_num(numbers)
    histories = table.frame["1"].to_numpy()
    if (counts_some := numbers.any(axis=1)).any():
        numbers, histories = numbers[counts_some], histories[counts_some]
    width = numbers.shape[1]
    n_whole = int(np.append((numbers % 1 == 0).all(axis=0), False).argmin())
    if n_whole <= 1:
        return 1
    # With a record for each animal, its counts are a single 1 or -1 among zeros.
    one_animal = (np.abs(numbers[:, :n_whole]).cumsum(axis=1) == 1).all(axis=0)
    if one_animal.any():
        return int(np.flatnonzero(one_animal)[-1]) + 1
    # With a record for each history, there is no place for an animal's covariates.
    kinds = {*zip(histories, numbers.min(axis=1) < 0, strict=True)}
    one_group_each = ((numbers != 0).sum(axis=1) == 1).all()
    if n_whole == width and (len(kinds) == len(numbers) or one_group_each):
        return width
    raise InputError(
        f"{table.source}: the {width} numbers after each history could be counts of groups or "
        f"covariates. Name the groups with {option('groups')}, or the covariates with "
        f"{option('covariates')}."
    )
