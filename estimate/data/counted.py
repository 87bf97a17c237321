"""What MARK's and E-SURGE's files share: histories of one letter an occasion, counted by group."""

import string
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.tables.table import Table, column_names
from estimate.data.traits import SEXES
from estimate.data.wording import option
from estimate.errors import InputError

ONLY_GROUP = ""  # which needs no name


def unnamed_groups(n_groups: int) -> list[str]:
    """Return what to call groups that nobody has named."""
    return [f"group{number + 1}" for number in range(n_groups)] if n_groups > 1 else [ONLY_GROUP]


def counted_histories(
    histories: Sequence[str],
    counts: NDArray[np.float64],
    *,
    groups: Sequence[str],
    others: Sequence[tuple[str, Any]],
    labels: Sequence[str] = (),
    lines: Sequence[int],
    source: str,
    kind: str,
) -> Table:
    """Return a table as RMark has it, with a row for each group that a record counts.

    Parameters
    ----------
    counts : (n_records, n_groups)
    others
        Further columns: a name, and an array with a value for each record.
    labels
        These become the ids, if each row has one of its own.
    kind
        What the note calls the file.
    """
    if len({*groups}) < len(groups):
        raise InputError(f"{option('groups')} needs distinct names, not {', '.join(groups)}.")
    taken = counts != 0
    taken[~taken.any(axis=1), 0] = True  # so that the empty record is reported
    rows, group_of = (positions.tolist() for positions in np.nonzero(taken))
    ids = [labels[row] for row in rows] if labels else []
    sexes = [name.lower().removeprefix("sex") for name in groups]  # RMark writes sexFemale
    has_groups = [*groups] != [ONLY_GROUP]

    columns: list[tuple[str, object]] = [
        ("history", [histories[row] for row in rows]),
        ("freq", counts[rows, group_of]),
    ]
    if all(ids) and len({*ids}) == len(rows):
        columns.append(("id", ids))
    if has_groups:
        columns.append(("group", pd.Categorical.from_codes(group_of, categories=pd.Index(groups))))
    has_sex = any(name.lower() == "sex" for name, _ in others)
    if has_groups and not has_sex and all(sex in SEXES for sex in sexes):
        columns.append(("sex", [sexes[group] for group in group_of]))
    columns += [(name, values[rows]) for name, values in others]

    names = column_names([name for name, _ in columns], source)
    counted = f"the groups {', '.join(groups)}" if has_groups else "one group"
    return Table(
        frame=pd.DataFrame({name: data for name, (_, data) in zip(names, columns, strict=True)}),
        source=source,
        lines=[lines[row] for row in rows],
        notes=(f"Read as {kind}, with {counted}.",),
    )


def letters_for(codes: Collection[str], source: str) -> dict[str, str]:
    """Return a spare letter for each code that cannot stand in a history string."""
    unfit = sorted(x for x in codes if len(x) > 1 or not (x.isascii() and x.isalnum()))
    spare = [x for x in string.ascii_uppercase if x not in codes and x.lower() not in codes]
    if len(unfit) > len(spare):
        raise InputError(
            f"{source}: has {len(codes)} different codes, too many to give each a letter or a "
            "digit. Merge some."
        )
    return dict(zip(unfit, spare, strict=False))
