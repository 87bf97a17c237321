"""Saying what is wrong with a scenario, in the terms of the file that holds it."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import get_args, get_origin

from pydantic import BaseModel, ValidationError

_WANTED = {
    "model_type": "should be a table",
    "dict_type": "should be a table, such as { 2010 = 0.5 }",
    "tuple_type": "should be a list in square brackets",
    "int_type": "should be a whole number",
    "float_type": "should be a number",
    "bool_type": "should be true or false",
    "string_type": "should be text in quotes",
    "too_short": "should not be empty",
}


class ScenarioError(ValueError):
    """A scenario cannot be read or run. The message names the source, the key and the fix."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the fix for a word that is not known: its nearest match, or all the choices."""
    choices = list(known)
    if nearest := get_close_matches(word, choices, n=1):
        return f"did you mean {nearest[0]}?"
    return f"choose from {', '.join(choices)}"


def explain(error: ValidationError, model: type[BaseModel], given: Mapping[str, object]) -> str:
    """Return one sentence on the first thing that kept ``given`` from being a ``model``."""
    # A misspelt key is also a missing one, and the misspelling is the news.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path, kind = problem["loc"], problem["type"]
    key = _key_as_written(path, given)
    if kind == "extra_forbidden":
        return f"{key} is not a setting; {suggest(str(path[-1]), _keys(model, path[:-1]))}"
    if kind == "missing":
        return f"{key} is missing; add it"
    if kind == "value_error":
        return f"{key} {problem['ctx']['error']}".lstrip()
    wanted = _WANTED.get(kind, problem["msg"].removeprefix("Input ").removeprefix("String "))
    return f"{key} {wanted}, got {problem['input']!r}"


def _key_as_written(path: tuple[int | str, ...], given: object) -> str:
    """Join ``path`` with dots, stopping at a list or at a number that stands for a table."""
    parts = []
    for part in path:
        if not isinstance(given, Mapping) or part == "[key]":
            break
        parts.append(str(part))
        given = given.get(part, given.get(str(part)))
    return ".".join(parts)


def _keys(model: type[BaseModel], path: tuple[int | str, ...]) -> Iterable[str]:
    """Return the keys of the table at ``path``, looking through optional and annotated types."""
    parts = iter(path)
    for part in parts:
        annotation = model.model_fields[str(part)].annotation
        if get_origin(annotation) is dict:  # of tables that the user names
            annotation, _ = get_args(annotation)[1], next(parts)
        while not isinstance(annotation, type):
            annotation = get_args(annotation)[0]
        model = annotation
    return model.model_fields
