"""Give a formula's terms their columns, which span what R's ``model.matrix`` spans.

A factor enters a term either in full, with a column for each level, or by contrasts, without its
first level. A factor in full spans its contrasts and a constant, so every coded term is a sum of
*effects*: products of numbers and contrasts. ``sex:time`` in full is the intercept, ``sex``,
``time`` and their interaction. R's rule decides which effects a formula has. Each is then given
columns once, where R may repeat it.

A logical is a factor to R. Here its TRUE column is the one to be named for it, as a number's would
be, and columns for FALSE are added only if the model would be smaller than R's without them.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.linalg
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.model.expressions import is_factor, is_logical, value_of
from estimate.model.names import coefficient_names, level_name
from estimate.model.splines import BASES, LEAST_DF, smoothing_spline
from estimate.model.syntax import Node

MOST_COEFFICIENTS = 2000
MOST_ENTRIES = 50_000_000
"""The most cells times coefficients: 400 MB of design matrix."""

_ALIASED = 1e-9
"""A column is aliased if less than this share of its length lies outside the others' span."""

_SMOOTH_DF = 9

Term = tuple[Node, ...]
Reference = Callable[[Node], Floats]
"""Gives the values of an expression from which a spline of it takes its knots."""


@dataclass(frozen=True, eq=False)
class _Variable:
    text: str
    values: NDArray[Any]  # numbers, a spline's columns, or each cell's place in the levels
    levels: Sequence[str | bool] | None  # None for a number
    is_logical: bool = False

    @property
    def n_splines(self) -> int:
        return self.values.shape[1] if self.values.ndim == 2 else 0


class _Coded(NamedTuple):
    """A product of variables, some of which are factors in full."""

    variables: tuple[_Variable, ...]
    in_full: frozenset[_Variable] = frozenset()


_Effect = frozenset[_Variable]
_Column = tuple[tuple[_Variable, int | None], ...]  # each variable, with its level if it has any


def check_size(what: str, n_coefficients: int, n_cells: int = 0) -> None:
    """Refuse a formula or a model, named by ``what``, whose design matrix would be too large."""
    if n_coefficients > MOST_COEFFICIENTS:
        raise InputError(
            f"{what} has {n_coefficients:,} coefficients, and the limit is {MOST_COEFFICIENTS:,}. "
            "Cross fewer factors, or pool their levels."
        )
    if n_coefficients * n_cells > MOST_ENTRIES:
        raise InputError(
            f"{what} has {n_coefficients:,} coefficients for {n_cells:,} combinations of its "
            f"variables, and the limit on their product is {MOST_ENTRIES:,}. Use fewer terms, or "
            "round a covariate."
        )


def design_matrix(
    terms: Sequence[Term], cells: pd.DataFrame, text: str, reference: Reference | None = None
) -> tuple[list[str], Floats]:
    """Return the names and columns of the terms of the formula ``text``, lowest order first."""
    if not len(cells):
        return [], np.ones((0, 0))
    nodes = dict.fromkeys(node for term in terms for node in term)
    variables = {node: _variable(node, cells, reference) for node in nodes}
    in_r = list(_coded_as_in_r([tuple(variables[node] for node in term) for term in terms]))
    effects = {frozenset(effect) for term in in_r for effect in _effects(term)}
    check_size(f"The formula {text!r}", sum(map(_width, effects)), len(cells))

    columns: list[_Column] = []
    for term in in_r:
        factors = frozenset(v for v in term.variables if v.levels and not v.is_logical)
        new = [e for e in _effects(_Coded(term.variables, factors)) if frozenset(e) in effects]
        effects -= set(map(frozenset, new))
        columns += [column for part in _merged(map(_Coded, new)) for column in _columns(part)]
    matrix = _matrix(columns, len(cells), text)

    if effects:  # Only logicals in full leave any over.
        short = [term for term in in_r if effects & set(map(frozenset, _effects(term)))]
        with_false = [
            c
            for term in short
            for c in _columns(term)
            if any(level == 0 for v, level in c if v.is_logical)
        ]
        candidates = _matrix(with_false, len(cells), text)
        needed = _not_aliased(candidates, matrix)
        columns += [with_false[i] for i in needed]
        matrix = np.hstack([matrix, candidates[:, needed]])
    return coefficient_names([_label(column) for column in columns]), matrix


def spline_of(node: Node) -> str | None:
    """Return "ns" or "bs" if the node is a call of one."""
    return str(node.head) if node.kind == "call" and node.head in BASES else None


def spline_stem(node: Node) -> str:
    """Return what the names of a spline's coefficients have in common, such as ``ns_trend``."""
    return coefficient_names([[(str(node.head), None), (node.parts[0].text, None)]])[0]


def spline_columns(
    kind: str, node: Node, df: int, cells: pd.DataFrame, reference: Reference | None
) -> Floats:
    """Return the basis of a spline of an expression. A ``df`` of 0 is a smooth's default."""
    variable = _variable(node, cells)
    if variable.levels or variable.n_splines:
        raise InputError(
            f"{kind}() needs a number, and {node.text} is not one. For time, use trend."
        )
    values = reference(node) if reference else variable.values
    n_values = len(np.unique(values))
    df = df or max(min(_SMOOTH_DF, n_values - 1), LEAST_DF[kind])
    if df >= n_values:
        raise InputError(
            f"{kind}({node.text}) with {df} degrees of freedom needs {df + 1} different values of "
            f"{node.text}, and there are {n_values}. Use fewer, or a straight line."
        )
    return BASES.get(kind, smoothing_spline)(variable.values, values, df)


def _variable(node: Node, cells: pd.DataFrame, reference: Reference | None = None) -> _Variable:
    if kind := spline_of(node):
        columns = spline_columns(kind, node.parts[0], int(node.parts[1].head), cells, reference)
        return _Variable(spline_stem(node), columns, None)
    values = value_of(node, cells)
    if is_logical(values):
        return _Variable(node.text, values.to_numpy(dtype=int), (False, True), is_logical=True)
    if is_factor(values):
        factor = pd.Categorical(values).remove_unused_categories()
        if (factor.codes >= 0).all():
            return _Variable(node.text, factor.codes, list(map(level_name, factor.categories)))
    elif np.isfinite(values).all():
        return _Variable(node.text, values.to_numpy(dtype=float), None)
    raise InputError(f"{node.text!r} is not a finite number for every animal and year.")


def _coded_as_in_r(terms: list[tuple[_Variable, ...]]) -> Iterator[_Coded]:
    """Code a factor by contrasts if the rest of its term lies within an earlier term.

    Without an intercept, the first factor is in full whatever came before it.
    """
    earlier: list[_Effect] = []
    lacks_constant = () not in terms
    for term in terms:
        factors, whole = [variable for variable in term if variable.levels], frozenset(term)
        in_full = [
            factor
            for factor in factors
            if lacks_constant or not any(map((whole - {factor}).issubset, earlier))
        ]
        yield _Coded(term, frozenset(in_full))
        earlier.append(whole)
        lacks_constant = lacks_constant and not factors


def _effects(term: _Coded) -> Iterator[tuple[_Variable, ...]]:
    """Yield the term with and without each of its factors in full."""
    choices = [(v, None) if v in term.in_full else (v,) for v in term.variables]
    for chosen in product(*choices):
        yield tuple(variable for variable in chosen if variable is not None)


def _width(effect: _Effect) -> int:
    return math.prod(len(v.levels) - 1 if v.levels else v.n_splines or 1 for v in effect)


def _merged(parts: Iterable[_Coded]) -> list[_Coded]:
    """Join ``x`` and ``x`` by a factor's contrasts into ``x`` by that factor in full."""
    merged: list[_Coded] = []
    for part in sorted(parts, key=lambda part: len(part.variables)):
        for margin in merged:
            extra = set(part.variables) ^ set(margin.variables)
            if len(extra) == 1 and part.in_full == margin.in_full and extra <= {*part.variables}:
                merged.remove(margin)
                merged = _merged([*merged, _Coded(part.variables, part.in_full | extra)])
                break
        else:
            merged.append(part)
    return merged


def _columns(term: _Coded) -> Iterator[_Column]:
    """Yield each combination of the term's levels. The first variable's change fastest."""
    choices: list[Sequence[int | None]] = [
        range(0 if variable in term.in_full else 1, len(variable.levels))
        if variable.levels
        else range(variable.n_splines) or [None]
        for variable in reversed(term.variables)
    ]
    for levels in product(*choices):
        yield tuple(zip(term.variables, reversed(levels), strict=True))


def _matrix(columns: list[_Column], n_cells: int, text: str) -> Floats:
    matrix = np.ones((n_cells, len(columns)), order="F")
    with np.errstate(all="ignore"):
        for entries, column in zip(matrix.T, columns, strict=True):
            for variable, level in column:
                if variable.n_splines:
                    entries *= variable.values[:, level]
                else:
                    entries *= variable.values if level is None else variable.values == level
    if not np.isfinite(matrix).all():
        raise InputError(f"A product in {text!r} is too large a number. Scale its variables.")
    return matrix


def independent_columns(matrix: Floats) -> list[int]:
    """Return the columns that each add to the span of those before them."""
    return _not_aliased(matrix, np.zeros((len(matrix), 1))) if matrix.size else []


def _not_aliased(candidates: Floats, matrix: Floats) -> list[int]:
    """Return the candidates that each add to the span of the matrix and of those before them."""
    basis, outside = scipy.linalg.orth(_unit_length(matrix)), _unit_length(candidates)
    outside -= basis @ (basis.T @ outside)
    needed: list[int] = []
    for i, column in enumerate(outside.T):
        added = outside[:, : len(needed)]  # Gram-Schmidt, in the place of the columns dealt with
        for _ in range(2):  # The second pass takes out the rounding error of the first.
            column = column - added @ (added.T @ column)
        if (length := np.linalg.norm(column)) > _ALIASED:
            outside[:, len(needed)] = column / length
            needed.append(i)
    return needed


def _unit_length(matrix: Floats) -> Floats:
    lengths = np.hypot.reduce(matrix, axis=0, initial=0.0)
    return matrix / np.where(lengths > 0, lengths, 1)


def _label(column: _Column) -> list[tuple[str, str | bool | None]]:
    return [(variable.text, _level(variable, index)) for variable, index in column]


def _level(variable: _Variable, index: int | None) -> str | bool | None:
    if index is None:
        return None
    return variable.levels[index] if variable.levels else str(index + 1)
