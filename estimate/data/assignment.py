"""The one place that decides what each column of a table is for.

A column gets its role from the user, or else from its name (`roles`). One that would change what
a row means, as a count or a flag does, is judged by its values too. It is read if they leave no
real doubt, and otherwise the user is asked: it never passes for a covariate in silence.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from estimate.data import roles
from estimate.data.dates import heading_as_date
from estimate.data.fates import fates_named, is_flag, read_flag
from estimate.data.hints import Hints
from estimate.data.tables import cells
from estimate.data.tables.table import Table, plain_name
from estimate.data.wording import Caution, option, some
from estimate.errors import InputError

Rows = Literal["histories", "sightings", "animals"]
Label = int | str | tuple[int, int]

_OCCASION = re.compile(r"(|x|y|yr|year|t|v|occ|occasion|session)_?(\d{1,4})")
_SURVEY = re.compile(r"x?(\d{1,4})_s(\d{1,3})")
_LEGEND = re.compile(r"_(y_?n|yes_no|0_1|1_0|t_f|flag|code)$")
"""What a heading may add to say how its column is filled in, as in "Captured (Y/N)"."""
_SURELY_POOLED = 8
"""Were its rows animals, a table with no two histories alike would have this many such pairs."""


@dataclass(kw_only=True)
class Assignment:
    """What a table's rows stand for, and its columns.

    Attributes
    ----------
    columns
        The column in each role that has one.
    occasions
        The columns that each hold one occasion's sightings, in order, with their labels. A label
        is a number, the text of a date, or the numbers of an occasion and of a survey within it.
    covariates
        The columns that have no role.
    """

    rows: Rows
    columns: dict[str, str] = field(default_factory=dict)
    occasions: dict[str, Label] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def assign(table: Table, hints: Hints, *, by_date: bool = False) -> Assignment:
    """Return the roles in a table of captures. ``by_date`` if the options call for dates."""
    names, named = table.frame.columns.tolist(), table.named
    could_be_histories = has_occasions(names) or roles.has(names, roles.HISTORY, named)
    is_told = roles.WHEN.keys() & named.keys() and has_sightings(names, named)
    if not hints.occasion_columns and (is_told or not could_be_histories):
        found = Assignment(rows="sightings", columns=_id_of_sightings(table))
        _assign_time(table, found, by_date)
        found.columns |= {role: named[role] for role in ("state", "freq") if role in named}
    else:
        found = Assignment(rows="histories", columns=table.find({**roles.ID, **roles.COUNT}))
        if "id" not in found.columns and names[0] == "unnamed_1":  # as R and pandas write them
            found.columns["row_name"] = names[0]
        if not hints.occasion_columns:
            found.columns |= table.find(roles.HISTORY)
        if "history" not in found.columns:
            found.occasions = _occasions(table, hints.occasion_columns)
    return _assign_the_rest(table, found, hints)


def assign_animals(table: Table, hints: Hints) -> Assignment:
    """Return the roles in a table of animals."""
    return _assign_the_rest(table, Assignment(rows="animals", columns=table.find(roles.ID)), hints)


def without_ignored(table: Table, hints: Hints) -> Table:
    """Return the table less the columns that the user has set aside."""
    ignored = [name for name in map(plain_name, hints.ignore) if name in table.frame]
    return replace(table, frame=table.frame.drop(columns=ignored)) if ignored else table


def group_counts(table: Table, groups: Sequence[str]) -> list[str]:
    """Return the columns that each count a group's animals: those named, or males and females."""
    columns = [plain_name(name) for name in groups]
    if not {*columns} <= {*table.frame.columns}:
        raise InputError(
            f"{table.source}: has no columns {some(groups)} of counts, so has no use for "
            f"{option('groups')}. Leave it out."
        )
    sexes = [name for name in table.frame if name in ("male", "males", "female", "females")]
    counts = [_whole_numbers(table, str(name)) for name in sexes]
    are_counts = (
        len(sexes) == 2
        and all(x is not None for x in counts)
        and any(x is not None and x.max() > 1 for x in counts)
    )
    return columns or ([*map(str, sexes)] if are_counts else [])


def has_sightings(names: Sequence[str], named: Mapping[str, str]) -> bool:
    """Say whether a header has columns for who was seen, and when."""
    has_id = roles.has(names, roles.ID, named) or roles.has(names, roles.TAG, named)
    return has_id and roles.has(names, roles.WHEN, named)


def has_occasions(names: Sequence[str]) -> bool:
    """Tell a header of occasions from a row of sightings, which repeats its zeros and ones."""
    labels = [*_labelled(names).values()]
    return len(labels) >= 2 and labels.count(0) + labels.count(1) <= len({0, 1} & {*labels})


def _labelled(names: Sequence[str]) -> dict[str, Label]:
    """Return the columns that are named as occasions, with their labels.

    Bare numbers are occasions if there are any, so that ``x1`` and ``x2`` may be covariates.
    Otherwise the occasions are the largest family like ``y1998``, ``y1999``, or the dates. Failing
    those, they are surveys: ``1998_s1``, ``1998_s2``.
    """
    families: dict[str, dict[str, Label]] = defaultdict(dict)
    for name in names:
        if match := _OCCASION.fullmatch(name):
            families[match[1]][name] = int(match[2])
        elif date := heading_as_date(name):
            families["dates"][name] = date
    # Seasons that straddle the new year, as 2001/02 does, are named for the year that they end in.
    seasons = [re.fullmatch(r"x?(\d{4})_(?:\d\d)?(\d\d)", name) for name in names]
    ending = {x[0]: int(x[1]) + 1 for x in seasons if x and (int(x[1]) + 1) % 100 == int(x[2])}
    if len(ending) == sum(map(bool, seasons)) >= 2:
        families["dates"] = dict(ending)
    chosen = families[""] or max(families.values(), key=len)
    surveys = {x[0]: (int(x[1]), int(x[2])) for x in map(_SURVEY.fullmatch, names) if x}
    if len(chosen) < 2 <= len(surveys):
        return dict(sorted(surveys.items(), key=lambda x: x[1]))
    return dict(sorted(chosen.items(), key=lambda x: x[1] if isinstance(x[1], int) else 0))


def _occasions(table: Table, chosen: Sequence[str]) -> dict[str, Label]:
    names = table.frame.columns.tolist()
    numbered = {plain_name(name): number for number, name in enumerate(chosen, start=1)}
    occasions = dict[str, Label](numbered) or _labelled(names)
    if len(occasions.keys() & {*names}) < max(len(chosen), 2):
        raise InputError(
            f"{table.source}: {option('occasion_columns')} needs two or more of its columns, "
            f"each once. They are {some(names)}."
        )
    labels = [*occasions.values()]
    for label in (label for label in labels if labels.count(label) > 1):
        raise InputError(f"{table.source}: two columns stand for {label}. Merge them.")
    return occasions


def _id_of_sightings(table: Table) -> dict[str, str]:
    """Return the id's column. In Darwin Core, ``id`` is the row and ``organismID`` the animal."""
    found = table.find(roles.ID) or table.find(roles.TAG)
    is_darwin_core = "organismid" in table.frame and "id" not in table.named
    if is_darwin_core and found and table.frame[found["id"]].is_unique:
        return {"id": "organismid"}
    return found


def _assign_time(table: Table, found: Assignment, by_date: bool) -> None:
    """Choose the one column that says when each sighting was made, and set the others aside."""
    names = table.frame.columns.tolist()
    present = [x for x in roles.WHEN if roles.has(names, {x: roles.WHEN[x]}, table.named)]
    role = max(present, key=lambda role: (role in table.named, by_date and role == "date"))
    found.columns |= table.find({role: roles.WHEN[role]})
    for name in names:
        other = roles.role_of(name, roles.WHEN)
        if other and name not in (*found.columns.values(), *table.named.values()):
            found.columns[f"unused {name}"] = name
            found.columns.setdefault(f"other {other}", name)
    if "date" in table.named and role != "date":
        found.columns["other date"] = table.named["date"]
    if role == "occasion":
        found.columns |= table.find({"secondary": ["secondary_occasion", "secondary_session"]})
    if role == "year" and by_date:
        found.columns |= table.find({"month": [], "day": []})


def _assign_the_rest(table: Table, found: Assignment, hints: Hints) -> Assignment:
    found.columns |= table.find({role: roles.TRAITS[role] for role in ("sex", *roles.LIFE)})
    found.columns |= {x: table.named[x] for x in (*roles.FLAGS, "fate") if x in table.named}
    declared = {plain_name(name) for name in hints.covariates}
    taken = {*found.columns.values(), *found.occasions}
    for position, name in enumerate(table.frame.columns.tolist(), start=1):
        if name in taken:
            continue
        if name.startswith("unnamed_"):
            found.notes.append(f"Set aside column {position}, which has no name.")
            if _may_count_animals(table, found, name):
                doubt = (
                    f"If column {position} counts the animals with each history, head it 'freq'."
                )
                found.notes.append(Caution(doubt))
        elif name in ("id", "female", *roles.LIFE) or (name == "removed" and name in found.columns):
            found.notes.append(f"Set aside column '{name}', as another was named for its role.")
        elif name in declared - {"removed"} or not _take_as_flag(table, found, name):
            found.covariates.append(name)

    for name in [name for name in found.covariates if name not in declared]:
        if found.rows == "sightings":
            _weigh_count_of_sightings(table, found, name)
        elif found.rows == "histories" and "freq" not in found.columns:
            _weigh_count_of_animals(table, found, name)
    if found.rows != "sightings":
        _refuse_undated_deaths(table, found)
    in_use = [name for role, name in found.columns.items() if role in roles.ALL]
    table.refuse_repeated([*in_use, *found.occasions])
    return found


def _take_as_flag(table: Table, found: Assignment, name: str) -> bool:
    """Give the column a role if it says who was seen, dead or released. Say whether it did."""
    role = roles.role_of(_LEGEND.sub("", name), {**roles.FLAGS, **roles.FATE})
    is_response = name == "y" and "x" not in table.frame  # and so no coordinate
    if is_response and {*cells.texts(table, name)} == {"0", "1"}:
        role = "seen"
    if role in ("seen", "missed") and found.rows != "sightings":
        return False
    if name == "removed" or (role not in (None, "fate") and is_flag(table, name)):
        is_taken = role in found.columns
    elif words := fates_named(table, name, is_expected=role is not None):
        is_taken = role is None or "fate" in found.columns
        role = "fate"
    else:
        if role is not None and _is_in_code(table, name):
            found.notes.append(Caution(f"{_only_a_covariate(name)} {_how_to_flag(name)}"))
        return False
    if is_taken:
        holds = f", though it holds {some(words)}" if role == "fate" else ""
        found.notes.append(Caution(f"{_only_a_covariate(name, holds)} {_how_to_flag(name, role)}"))
        return False
    found.columns[str(role)] = name
    return True


def _is_in_code(table: Table, name: str) -> bool:
    """Say whether a column holds a few short codes, whose meanings only its user knows."""
    codes = {text.lower() for text in cells.texts(table, name)} - cells.BLANKS
    return 1 < len(codes) <= 10 and max(map(len, codes)) <= 2


def _only_a_covariate(name: str, despite: str = "") -> str:
    return f"Column '{name}' was not used to tell who was seen, dead or released{despite}."


def _how_to_flag(name: str, role: str | None = None) -> str:
    if role is None:
        return "If it tells that, write alive, dead, removed or missed in it."
    return f"If it should be, give {role}={name} with {option('columns')}."


def _refuse_undated_deaths(table: Table, found: Assignment) -> None:
    """A row for a whole life cannot say when its animal died, unless a year stands beside it."""
    for role in ("dead", "alive", "fate"):
        name = found.columns.get(role)
        if name is None or (role == "fate" and role in table.named):
            continue
        if role == "fate":
            has_deaths = fates_named(table, name, is_expected=True)
        else:
            has_deaths = (read_flag(table, name) == (role == "dead")).any()
        if has_deaths and "death_year" not in found.columns:
            as_losses = {"dead": "removed", "alive": "released"}.get(role, role)
            raise InputError(
                f"{table.source}: column '{name}' marks deaths or removals, but not when they "
                f"happened. If each was at the last capture, give {as_losses}={name} with "
                f"{option('columns')}. If not, add a column 'death_year', or name this one with "
                f"{option('covariates')}."
            )
        found.covariates.append(found.columns.pop(role))


def _may_count_animals(table: Table, found: Assignment, name: str) -> bool:
    """Say whether a column whose heading is blank, or a sign such as #, could be a count."""
    if found.rows != "histories" or found.columns.keys() & {"id", "freq"}:
        return False
    counts = _whole_numbers(table, name)
    return counts is not None and counts.max() > 1 and not _is_serial(counts)


def _weigh_count_of_sightings(table: Table, found: Assignment, name: str) -> None:
    """In a table of sightings a count is of encounters, and 0 means that there were none."""
    is_count = (
        roles.role_of(name, {**roles.COUNT, **roles.MAYBE_COUNT}) and "freq" not in found.columns
    )
    counts = _whole_numbers(table, name) if is_count else None
    if counts is not None and counts.min() >= 0 and not _is_serial(counts):
        ids = cells.texts(table, found.columns["id"])
        if len({*zip(ids, counts, strict=True)}) > len({*ids}):  # or it describes the animal
            found.covariates.remove(name)
            found.columns["freq"] = name


def _weigh_count_of_animals(table: Table, found: Assignment, name: str) -> None:
    """Take a column for the number of animals with each history, if the table looks pooled."""
    is_named = roles.role_of(name, roles.MAYBE_COUNT) is not None
    if "id" in found.columns and not is_named:
        return
    counts = _whole_numbers(table, name)
    if counts is None or (counts == 1).all() or _is_serial(counts):
        return
    sightings = [*found.occasions] or [found.columns["history"]]
    histories = [
        "".join(row) for row in zip(*(cells.texts(table, x) for x in sightings), strict=True)
    ]
    if counts.tolist() == [history.count("1") for history in histories]:  # each row's total
        return
    others = [x for x in (found.columns.get("sex"), *found.covariates) if x and x != name]
    kinds = {*zip(histories, *(cells.texts(table, x) for x in others), counts < 0, strict=True)}
    n_rows, n_occasions = len(counts), len(found.occasions) or len(histories[0])
    pairs_expected = n_rows * (n_rows - 1) / 2 * 0.5 ** min(n_occasions, 99)
    looks_pooled = len({*histories}) == n_rows and pairs_expected >= 1 and counts.max() > 1

    choice = (
        f"If it counts the animals with each history, give freq={name} with {option('columns')}. "
        f"If not, name it with {option('covariates')}."
    )
    if is_named and "id" not in found.columns and len(kinds) == n_rows:
        found.covariates.remove(name)
        found.columns["freq"] = name
        found.notes.append(
            Caution(
                f"Column '{name}' was read as the number of animals with each history, "
                f"{np.abs(counts).sum():,.0f} in all. If it is not, name it with "
                f"{option('covariates')}."
            )
        )
    elif "id" not in found.columns and (
        is_named or (looks_pooled and pairs_expected >= _SURELY_POOLED)
    ):
        raise InputError(f"{table.source}: column '{name}' could be a count. {choice}")
    elif is_named or looks_pooled:
        found.notes.append(Caution(f"Column '{name}' was read as a covariate. {choice}"))


def _whole_numbers(table: Table, name: str) -> np.ndarray | None:
    """Return the column if it holds whole numbers, with 0 for any blanks."""
    try:
        values = cells.whole_numbers(table, name, within=(-(10**9), 10**9), fix="")
    except InputError:
        return None
    return None if np.isnan(values).all() else np.nan_to_num(values)


def _is_serial(values: np.ndarray) -> bool:
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
