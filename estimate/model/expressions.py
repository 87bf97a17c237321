"""The arithmetic allowed in formulas. Nothing is evaluated until it has passed `names_in`."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from estimate.errors import InputError

OF_OCCASION = ("time", "year", "trend")
OF_SEX = ("sex", "female")
OF_AGE = ("age", "adult", "adult_previous")
OF_HISTORY = ("since_marking", "seen_previous")
BUILT_IN = (*OF_OCCASION, *OF_SEX, *OF_AGE, *OF_HISTORY)
"""The variables that every catalog has."""

FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "I": lambda values: values * 1.0,
    "C": lambda values: values.astype("category"),
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
_ARGUMENTS = dict.fromkeys(FUNCTIONS, 1) | {"min": 2, "max": 2}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.BitAnd, ast.BitOr)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def names_in(expression: str) -> set[str]:
    """Return the variables that an expression uses, or refuse it if it is more than arithmetic."""
    try:
        return _names(ast.parse(expression.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"{expression!r} cannot stand in a formula. Use variables, numbers, + - * / **, "
            f"comparisons, & and |, and the functions {', '.join(FUNCTIONS)}."
        ) from None


def evaluate(expression: str, table: pd.DataFrame) -> "pd.Series[Any]":
    """Return an expression's value in each row of a table."""
    variables = {name: table[name] for name in names_in(expression)}
    try:
        with np.errstate(all="ignore"):
            value = eval(expression.strip(), {"__builtins__": {}, **FUNCTIONS}, variables)
    except (TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{expression!r} cannot be worked out: {error}.") from None
    return value if isinstance(value, pd.Series) else pd.Series(value, index=table.index)


def _names(node: ast.expr) -> set[str]:
    match node:
        case ast.Name(name) if name not in FUNCTIONS:
            return {name}
        case ast.Constant(int() | float()):
            return set()
        case ast.UnaryOp(ast.USub() | ast.UAdd() | ast.Invert(), operand):
            return _names(operand)
        case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
            names = _names(left) | _names(right)
            if names or not isinstance(operator, ast.Pow):  # 9**9**9 would never finish
                return names
        case ast.Compare(left, [ast.Eq() | ast.NotEq()], [ast.Constant(str())]):
            return _names(left)
        case ast.Compare(left, [comparison], [right]) if isinstance(comparison, _COMPARISONS):
            return _names(left) | _names(right)
        case ast.Call(ast.Name(name), arguments, []) if _ARGUMENTS.get(name) == len(arguments):
            return set().union(*map(_names, arguments))
    raise ValueError
