"""Reading MARK's encounter history files (.inp), for live recaptures in a single state.

A record is a history, a count for each group, any covariates and a semicolon::

    /* ring 17 */ 0110  0 -1  12.5 ;

The format does not say how many of the numbers are counts, nor what anything is called.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.limits import check_table_size
from estimate.data.tables import cells
from estimate.data.tables.table import Table, column_names
from estimate.data.traits import SEXES
from estimate.data.wording import excerpt, option
from estimate.errors import InputError

NAMES_COMMENT = "resight:"  # begins the comment in which we write the names, as JSON

_TOKEN = re.compile(r"/\*(?P<comment>.*?)(?P<closed>\*/|\Z)|[;\n]|(?:(?!/\*)[^\s;])+", re.DOTALL)
_RECORD = re.compile(r"^\s*[01.]{2,}([ \t]+-?\d[\d.]*)+[ \t]*;[ \t]*$", re.MULTILINE)
_ONLY_GROUP = ""  # which needs no name
_SNIFFED = 10_000  # characters


class _Record(NamedTuple):
    line: int
    label: str  # the comment on its line, which by custom names the animal
    fields: list[str]


class _Names(NamedTuple):
    groups: Sequence[str] = ()
    covariates: Sequence[str] = ()
    years: Sequence[int] = ()


def looks_like_inp(text: str) -> bool:
    """Say whether text under another suffix has MARK's records."""
    top = re.sub(r"/\*.*?(\*/|\Z)", " ", text[:_SNIFFED], flags=re.DOTALL)
    return _RECORD.match(top) is not None


def parse_inp(text: str, *, source: str, groups: Sequence[str], covariates: Sequence[str]) -> Table:
    """Return the animals of an .inp file, under the names given or else those written in it."""
    records = _even_records(text, source)
    written = _written_names(text, source)
    positions = [str(position + 1) for position in range(len(records[0].fields))]
    fields = Table(
        frame=pd.DataFrame([record.fields for record in records], columns=positions, dtype=object),
        source=source,
        lines=[record.line for record in records],
    )
    numbers = _numbers(fields)
    groups, covariates = _name_numbers(
        fields, numbers, groups or written.groups, covariates or written.covariates
    )
    if len(fractions := np.argwhere(numbers[:, : len(groups)] % 1)):
        column = fractions[0, 1]
        mend = f"A count is a whole number: check {option('groups')}."
        raise cells.bad_cell(fields, positions[column + 1], numbers[:, column] % 1 != 0, mend)

    table = _as_histories(records, numbers, groups, covariates, source)
    return replace(table, occasions=written.years)


def _as_histories(
    records: list[_Record],
    numbers: NDArray[np.float64],
    groups: list[str],
    covariates: list[str],
    source: str,
) -> Table:
    """Return a table as RMark has it, with a row for each group that a record counts."""
    counts = numbers[:, : len(groups)]
    taken = counts != 0
    taken[~taken.any(axis=1), 0] = True  # so that the empty record is reported
    rows, group_of = np.nonzero(taken)
    group = pd.Categorical.from_codes(group_of, categories=pd.Index(groups))
    labels = [records[row].label for row in rows]

    columns: list[tuple[str, object]] = [
        ("history", [records[row].fields[0] for row in rows]),
        ("freq", counts[rows, group_of]),
    ]
    if all(labels) and len({*labels}) == len(labels):
        columns.append(("id", labels))
    if groups != [_ONLY_GROUP]:
        columns.append(("group", group))
    if all(name.lower() in SEXES for name in groups):
        columns.append(("sex", group))
    columns += zip(covariates, numbers[rows, len(groups) :].T, strict=True)

    names = column_names([name for name, _ in columns], source)
    counted = "one group" if groups == [_ONLY_GROUP] else f"the groups {', '.join(groups)}"
    return Table(
        frame=pd.DataFrame({name: data for name, (_, data) in zip(names, columns, strict=True)}),
        source=source,
        lines=[records[row].line for row in rows],
        notes=(f"Read as a MARK file, with {counted}.",),
    )


def _split(text: str, source: str) -> Iterator[_Record]:
    line, label = 1, ""
    fields: list[str] = []
    start = line
    for token in _TOKEN.finditer(text):
        if token["comment"] is not None:
            if not token["closed"]:
                raise InputError(
                    f"{source}, line {line}: a comment is never closed. End it with */."
                )
            line += token[0].count("\n")
            label = token["comment"].strip()
        elif token[0] == "\n":
            line += 1
            label = label if fields else ""
        elif token[0] == ";":
            if fields:
                yield _Record(start, label, fields)
            label, fields = "", []
        else:
            start = start if fields else line
            fields.append(token[0])
    if fields:
        raise InputError(
            f"{source}, line {start}: {excerpt(' '.join(fields[:20]))} has no semicolon. End each "
            "record with one, and put other text between /* and */."
        )


def _even_records(text: str, source: str) -> list[_Record]:
    """Return the records, which all have a history and the same number of numbers."""
    records = []
    for record in _split(text, source):
        records.append(record)
        check_table_size(len(records), len(record.fields), source)
    if not records:
        raise InputError(f"{source}: has no records. It needs lines such as '0110 1;'.")
    widths = Counter(len(record.fields) for record in records)
    usual = max(max(sorted(widths), key=widths.__getitem__), 2)
    for line, _, fields in records:
        if len(fields) != usual:
            raise InputError(
                f"{source}, line {line}: {excerpt(' '.join(fields))} has {len(fields) - 1} values "
                f"after the history, not {usual - 1}. Give each record its counts and covariates "
                "and a semicolon, and put other text between /* and */."
            )
    return records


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
    mend = "Write counts and covariates as numbers such as 12.5: MARK has no missing values."
    columns = []
    for name in table.frame.columns.tolist()[1:]:
        values = pd.to_numeric(table.frame[name], errors="coerce").to_numpy(dtype=np.float64)
        if not np.isfinite(values).all():
            raise cells.bad_cell(table, name, ~np.isfinite(values), mend)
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
    if len({*groups}) < len(groups):
        raise InputError(f"{option('groups')} needs distinct names, not {', '.join(groups)}.")
    unnamed = (
        [f"group{number + 1}" for number in range(n_groups)] if n_groups > 1 else [_ONLY_GROUP]
    )
    return (
        [*groups] or unnamed,
        [*covariates] or [f"covariate{number + 1}" for number in range(width - n_groups)],
    )


def _n_groups(table: Table, numbers: NDArray[np.float64]) -> int:
    """Return how many of the numbers are counts, if the file leaves no real doubt."""
    width = numbers.shape[1]
    n_whole = int(np.append((numbers % 1 == 0).all(axis=0), False).argmin())
    if n_whole <= 1:
        return 1
    # With a record for each animal, its counts are a single 1 or -1 among zeros.
    one_animal = (np.abs(numbers[:, :n_whole]).cumsum(axis=1) == 1).all(axis=0)
    if one_animal.any():
        return int(np.flatnonzero(one_animal)[-1]) + 1
    # With a record for each history, there is no place for an animal's covariates.
    kinds = {*zip(table.frame["1"], numbers.min(axis=1) < 0, strict=True)}
    one_group_each = ((numbers != 0).sum(axis=1) == 1).all()
    if n_whole == width and (len(kinds) == len(numbers) or one_group_each):
        return width
    raise InputError(
        f"{table.source}: the {width} numbers after each history could be counts of groups or "
        f"covariates. Name the groups with {option('groups')}, or the covariates with "
        f"{option('covariates')}."
    )
