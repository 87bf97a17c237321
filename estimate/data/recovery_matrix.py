"""MARK's recovery matrices, which are read as the LDLD histories that they sum up.

Each row is a cohort's recoveries in each interval from its marking on. The last holds the numbers
marked. Recoveries may go on after marking has stopped::

    recovery matrix group=1;
    10  4  2;
         7  3;
    99 88;
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimate.arrays import Floats, Ints
from estimate.data.inp_syntax import Statement
from estimate.data.limits import check_study_size
from estimate.data.wording import excerpt
from estimate.errors import InputError

_HEADING = re.compile(r"recovery matrix group ?= ?(\d{1,6})", re.IGNORECASE)
_COUNT = re.compile(r"\d{1,9}(\.0*)?", re.ASCII)


class Matrix(NamedTuple):
    """One group's statements."""

    heading: Statement
    rows: list[Statement]


def as_histories(matrices: Sequence[Matrix], source: str) -> tuple[list[str], Floats, list[int]]:
    """Return LDLD histories, their counts (n_histories, n_groups), and the line of each."""
    groups = [_group(matrix.heading, source) for matrix in matrices]
    if sorted(groups) != list(range(1, len(groups) + 1)):
        raise InputError(
            f"{source}: its recovery matrices are of the groups {', '.join(map(str, groups))}. "
            "Give each group one matrix, and number them from 1."
        )
    tables = [_fates(matrix, source) for matrix in matrices]
    n_occasions = tables[0].shape[1] - 1
    histories, counts, lines = [], [], []
    for group, matrix, table in zip(groups, matrices, tables, strict=True):
        if table.shape[1] - 1 != n_occasions:
            raise InputError(
                f"{source}, line {matrix.heading.line}: this matrix has {table.shape[1] - 1} "
                f"years of recoveries, and the first has {n_occasions}. Give them all the same."
            )
        for cohort, fate in np.argwhere(table).tolist():
            places = ["0"] * (2 * n_occasions)
            places[2 * cohort] = "1"
            if fate < n_occasions:
                places[2 * fate + 1] = "1"
            histories.append("".join(places))
            counts.append(table[cohort, fate] * (np.arange(len(groups)) == group - 1))
            lines.append(matrix.rows[cohort].line)
    if not histories:
        raise InputError(f"{source}: no animal is marked. End each matrix with the numbers marked.")
    return histories, np.array(counts, dtype=float), lines


def _group(heading: Statement, source: str) -> int:
    if not (match := _HEADING.fullmatch(heading.text)):
        raise InputError(
            f"{source}, line {heading.line}: {excerpt(heading.text)} should read as in "
            "'recovery matrix group=1;', with its semicolon."
        )
    return int(match[1])


def _fates(matrix: Matrix, source: str) -> Ints:
    """Return each cohort's recoveries in each interval, and then its number never recovered."""
    if len(matrix.rows) < 2:
        raise InputError(
            f"{source}, line {matrix.heading.line}: a recovery matrix needs a row for each cohort "
            "and then the numbers marked, each with a semicolon at its end."
        )
    *cohorts, last = matrix.rows
    n_occasions, marked = len(cohorts[0].fields), _counts(last, source)
    check_study_size(int(marked.sum()), n_occasions, source)
    if len(marked) < len(cohorts) or marked[len(cohorts) :].any() or len(cohorts) > n_occasions:
        raise InputError(
            f"{source}, line {last.line}: the matrix has {len(cohorts)} rows of recoveries over "
            f"{n_occasions} years, and this last row has {len(marked)} numbers. It must give the "
            "number marked in each cohort. Check that no row and no semicolon is missing."
        )
    fates = np.zeros((len(cohorts), n_occasions + 1), dtype=np.int64)
    for cohort, row in enumerate(cohorts):
        found, place = _counts(row, source), f"{source}, line {row.line}"
        if len(found) == n_occasions and not found[:cohort].any():  # filled out with zeros
            found = found[cohort:]
        if len(found) != n_occasions - cohort:
            raise InputError(
                f"{place}: has {len(found)} numbers, and cohort {cohort + 1} needs "
                f"{n_occasions - cohort}: its recoveries in each year from its marking on."
            )
        if found.sum() > marked[cohort]:
            raise InputError(
                f"{place}: has {found.sum():,} recoveries of {marked[cohort]:,} animals marked. "
                f"Correct it, or the numbers marked in line {last.line}."
            )
        fates[cohort, cohort:] = [*found, marked[cohort] - found.sum()]
    return fates


def _counts(row: Statement, source: str) -> Ints:
    for field in (field for field in row.fields if not _COUNT.fullmatch(field)):
        raise InputError(
            f"{source}, line {row.line}: {excerpt(field)} is not a count. A recovery matrix holds "
            "whole numbers from 0 up. Put other text between /* and */."
        )
    return np.array([int(float(field)) for field in row.fields])
