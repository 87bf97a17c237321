"""Reading a TOML table strictly, with errors that name the key and the fix."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from estimate import InputError
from simulate import ScenarioError
from studies.errors import StudyError

Kinds = Mapping[str, tuple[type, ...]]

TEXT, WHOLE, NUMBER, FLAG, LIST, TABLE = (str,), (int,), (float, int), (bool,), (list,), (dict,)
_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list in square brackets",
    dict: "a table",
}


def checked(table: object, kinds: Kinds) -> dict[str, Any]:
    """Return a copy of ``table``, provided that each key is one of ``kinds`` and of its kind."""
    for key, value in of_kind(table, TABLE).items():
        if key not in kinds:
            nearest = get_close_matches(key, kinds, n=1)
            fix = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(kinds)}"
            raise StudyError(f"{key} is not a setting here; {fix}")
        with within(key):
            of_kind(value, kinds[key])
    return dict(of_kind(table, TABLE))


def of_kind(value: object, kind: tuple[type, ...]) -> Any:
    """Return ``value`` if it is exactly of one of these types: true is no number."""
    if type(value) not in kind:
        wanted = (_NAMES[each] for each in kind if each is not int or float not in kind)
        raise StudyError(f"should be {' or '.join(wanted)}, got {value!r}")
    return value


def one_of(table: Mapping[str, object], *keys: str) -> str:
    """Return which of ``keys`` the table has, provided that it has exactly one."""
    found = [key for key in keys if key in table]
    if len(found) != 1:
        raise StudyError(
            f"needs exactly one of {', '.join(keys)}, got {' and '.join(found) or 'none'}"
        )
    return found[0]


def required(table: Mapping[str, Any], key: str) -> Any:
    """Return a value that has no default."""
    if key not in table:
        raise StudyError(f"{key} is missing; add it")
    return table[key]


@contextmanager
def within(place: str) -> Iterator[None]:
    """Begin the message of any mistake in the block with its place."""
    try:
        yield
    except (StudyError, ScenarioError, InputError) as error:
        raise StudyError(f"{place}: {error}") from error.__cause__
