"""The arithmetic allowed in formulas, with R's meanings. No text is ever run as code.

A value is a column of one of three types: numbers, logicals, or a factor (text or categories).
"""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from estimate.errors import InputError
from estimate.model.names import level_name
from estimate.model.syntax import Node, NotationError, parse

Column: TypeAlias = "pd.Series[Any]"

OF_OCCASION = ("time", "year", "trend")
OF_SEX = ("sex", "female")
OF_AGE = ("age", "adult", "adult_previous")
OF_HISTORY = ("since_marking", "seen_previous")
BUILT_IN = (*OF_OCCASION, *OF_SEX, *OF_AGE, *OF_HISTORY)
"""The variables that every catalog has."""
COHORT = "cohort"
"""The occasion of first release, unless the data have a column of that name."""


def is_factor(values: Column) -> bool:
    """Return whether a column holds levels, and neither numbers nor logicals."""
    return not pd.api.types.is_numeric_dtype(values)


def is_logical(values: Column) -> bool:
    """Return whether a column holds TRUE and FALSE, and has not been made a factor."""
    return pd.api.types.is_bool_dtype(values) and not is_factor(values)


def _numbers(values: Column) -> Column:
    if is_factor(values):
        raise NotationError(
            "it uses a factor or text as a number. A factor takes only ==, != and %in%; "
            "the numbers for time and sex are year and female"
        )
    return values.astype(float)


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Column]:
    return lambda *columns: function(*map(_numbers, columns))


def _as_text(values: Column) -> Column:
    return values.astype(object).map(level_name)


def _equal(left: Column, right: Column) -> Column:
    if is_factor(left) or is_factor(right):
        return _as_text(left) == _as_text(right)
    return left == right


def _if_else(condition: Column, yes: Column, no: Column) -> Column:
    if is_factor(yes) or is_factor(no):
        yes, no = _as_text(yes), _as_text(no)
    elif yes.dtype != no.dtype:
        yes, no = _numbers(yes), _numbers(no)
    return yes.where(_numbers(condition) != 0, no)


_OF_ONE: Mapping[str, Callable[..., Column]] = {
    "I": lambda values: values,
    **dict.fromkeys(("factor", "as.factor", "C"), lambda values: values.astype("category")),
    "as.numeric": _numbers,
    "log": _on_numbers(np.log),
    "log2": _on_numbers(np.log2),
    "log10": _on_numbers(np.log10),
    "exp": _on_numbers(np.exp),
    "sqrt": _on_numbers(np.sqrt),
    "abs": _on_numbers(np.abs),
}
_OF_TWO: Mapping[str, Callable[..., Column]] = {
    **dict.fromkeys(("pmin", "min"), _on_numbers(np.minimum)),
    **dict.fromkeys(("pmax", "max"), _on_numbers(np.maximum)),
}
FUNCTIONS: Mapping[str, Callable[..., Column]] = {**_OF_ONE, **_OF_TWO, "ifelse": _if_else}
_ARGUMENTS = dict.fromkeys(_OF_ONE, 1) | dict.fromkeys(_OF_TWO, 2) | {"ifelse": 3}
_INSTEAD = {
    "poly": "Write the powers out, as in x + I(x^2)",
    "scale": "Give the centre and the scale, as in I((x - 20) / 5)",
    "offset": "Add the variable as a term, and give its coefficient the prior fixed(1)",
    "interaction": "Write a:b",
    **dict.fromkeys(
        ("ns", "bs", "s", "rw", "ar1", "student"), "It is a term, and cannot stand in an expression"
    ),
    "c": "It can only follow %in%",
}
_UNARY: Mapping[str, Callable[..., Column]] = {
    "(": lambda values: values,
    "+": _numbers,
    "-": _on_numbers(np.negative),
    **dict.fromkeys(("!", "~"), _on_numbers(np.logical_not)),
}
_BINARY: Mapping[str, Callable[..., Column]] = {
    "+": _on_numbers(np.add),
    "-": _on_numbers(np.subtract),
    "*": _on_numbers(np.multiply),
    "/": _on_numbers(np.divide),
    "^": _on_numbers(np.power),
    "%%": _on_numbers(np.mod),
    "%/%": _on_numbers(np.floor_divide),
    "<": _on_numbers(np.less),
    "<=": _on_numbers(np.less_equal),
    ">": _on_numbers(np.greater),
    ">=": _on_numbers(np.greater_equal),
    "==": _equal,
    "!=": lambda left, right: ~_equal(left, right),
    "&": lambda left, right: (_numbers(left) != 0) & (_numbers(right) != 0),
    "|": lambda left, right: (_numbers(left) != 0) | (_numbers(right) != 0),
}


def names_in(expression: str) -> set[str]:
    """Return the variables that an expression uses, or refuse it if it is more than arithmetic."""
    return variables_of(_checked(expression))


def evaluate(expression: str, table: pd.DataFrame) -> Column:
    """Return an expression's value in each row of a table."""
    return value_of(_checked(expression), table)


def variables_of(node: Node) -> set[str]:
    """Return the variables in a tree. Raise `NotationError` if it asks for what is not allowed."""
    name, parts = str(node.head), node.parts
    if node.kind == "variable":
        return {name}
    if node.kind == "call" and name not in FUNCTIONS:
        advice = _INSTEAD.get(name, f"The functions are {', '.join(FUNCTIONS)}")
        raise NotationError(f"{name}() is not supported. {advice}")
    if node.kind == "call" and len(parts) != _ARGUMENTS[name]:
        wanted = ("one argument", "two arguments", "three arguments")[_ARGUMENTS[name] - 1]
        raise NotationError(f"{name}() takes {wanted} here, and works on each value by itself")
    if node.operator == ":":
        raise NotationError("a range such as 1982:1984 can only stand in x %in% c(1982:1984)")
    if node.operator == "%in%":
        members = _members(parts[1])
        ends = [end for m in members for end in (m.parts if m.operator == ":" else [m])]
        if any(map(variables_of, ends)):
            raise NotationError("%in% must be followed by constants, as in c(1982, 1985:1987)")
        parts = parts[:1]
    return set().union(*map(variables_of, parts))


def value_of(node: Node, table: pd.DataFrame) -> Column:
    """Return the value in each row of a table of a tree that `variables_of` has accepted."""
    try:
        with np.errstate(all="ignore"):
            return _value(node, table)
    except NotationError as error:
        raise InputError(f"{node.text!r} cannot be worked out: {error}.") from None


@lru_cache(maxsize=1024)
def _checked(expression: str) -> Node:
    try:
        tree = parse(expression)
        variables_of(tree)
    except NotationError as error:
        raise InputError(f"{expression!r} cannot stand in a formula: {error}.") from None
    return tree


def _value(node: Node, table: pd.DataFrame) -> Column:
    name = str(node.head)
    if node.kind == "variable":
        return table[name]
    if node.kind == "constant":
        return pd.Series(node.head, index=table.index)
    if node.operator == "%in%":
        values = _value(node.parts[0], table)
        matches = (_matches(values, member, table) for member in _members(node.parts[1]))
        return reduce(_BINARY["|"], matches)
    functions = FUNCTIONS if node.kind == "call" else _UNARY if len(node.parts) == 1 else _BINARY
    arguments = [_value(part, table) for part in node.parts]
    if node.text.startswith("C(I(") and node.kind == "call" and is_logical(arguments[0]):
        arguments = [_numbers(arguments[0])]  # Users' priors know these levels as 0 and 1.
    return functions[name](*arguments)


def _members(listed: Node) -> tuple[Node, ...]:
    """Return the constants and ranges on the right of ``%in%``."""
    while listed.operator == "(":
        listed = listed.parts[0]
    return listed.parts if (listed.kind, listed.head) == ("call", "c") else (listed,)


def _matches(values: Column, member: Node, table: pd.DataFrame) -> Column:
    """Return where the values equal a constant, or lie in a range, which is never spelled out."""
    if member.operator != ":":
        return _equal(values, _value(member, table))
    first, last = (_numbers(_value(end, table)) for end in member.parts)
    if is_factor(values):
        values = pd.to_numeric(_as_text(values), errors="coerce")
    is_between = (values >= np.minimum(first, last)) & (values <= np.maximum(first, last))
    return is_between & ((values - first) % 1 == 0)
