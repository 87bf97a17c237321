"""Formulas: formulaic's fixed effects, plus ``(1|year)``, ``(1|animal)`` and ``mixture(n)``.

formulaic would evaluate any Python in a formula. So it only parses, and codes contrasts: the
factors are checked and worked out by `expressions`, and reach it as ready columns.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.kernel.lanes import WIDTH
from estimate.model.expressions import evaluate, names_in
from estimate.model.names import as_name as as_name
from estimate.model.names import level_name as level_name

_SPECIAL = re.compile(
    r"(?:^|\+)\s*(?:\(\s*1\s*\|\s*(?P<by>\w+)\s*\)|mixture\(\s*(?P<classes>\d+)\s*\))\s*(?=\+|$)"
)
_MOST_CLASSES = WIDTH


@dataclass(frozen=True, slots=True, kw_only=True)
class Formula:
    """A checked formula. Each term is a product of expressions; the intercept has none."""

    terms: tuple[tuple[str, ...], ...]
    variables: frozenset[str]
    year_effect: bool
    animal_effect: bool
    mixture_classes: int

    def matrix(self, cells: pd.DataFrame) -> tuple[list[str], Floats]:
        """Return the names and the columns of the fixed effects, with a row for each cell."""
        expressions = list(dict.fromkeys(factor for term in self.terms for factor in term))
        columns = {f"x{i}_": _column(factor, cells) for i, factor in enumerate(expressions)}
        alias = dict(zip(expressions, columns, strict=True))
        terms = [
            Term([Factor(alias[factor], eval_method="lookup") for factor in term])
            if term
            else Term([Factor("1", eval_method="literal")])
            for term in self.terms
        ]
        if not expressions or not len(cells):
            names = ["intercept"] if terms and len(cells) else []
            return names, np.ones((len(cells), len(names)))
        matrix = formulaic.Formula(terms).get_model_matrix(
            pd.DataFrame(columns, index=cells.index), context={}, na_action="ignore", output="numpy"
        )
        names = [_plain_name(name, expressions) for name in matrix.model_spec.column_names]
        return names, np.asarray(matrix, dtype=float)


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    """Return the formula that ``text`` states, with or without a leading ``~``."""
    body = text.strip().removeprefix("~").strip()
    special = list(_SPECIAL.finditer(body))
    random = {match["by"] for match in special if match["by"]}
    classes = [int(match["classes"]) for match in special if match["classes"]]
    if random - {"year", "time", "animal"}:
        raise InputError(f"In {text!r}, a random effect must be (1|year) or (1|animal).")
    if len(classes) + ("animal" in random) > 1 or not all(2 <= n <= _MOST_CLASSES for n in classes):
        raise InputError(
            f"In {text!r}, use either (1|animal) or one mixture(n), with n from 2 to "
            f"{_MOST_CLASSES}."
        )
    terms = _terms(_SPECIAL.sub("", body).strip().removeprefix("+") or "1", text)
    return Formula(
        terms=terms,
        variables=frozenset(name for term in terms for part in term for name in names_in(part)),
        year_effect=bool(random - {"animal"}),
        animal_effect="animal" in random,
        mixture_classes=classes[0] if classes else 1,
    )


def _terms(fixed: str, text: str) -> tuple[tuple[str, ...], ...]:
    try:
        parsed = formulaic.Formula(fixed)
    except (FormulaicError, SyntaxError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{text!r} is not a formula: {reason}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"{text!r} is not a formula: give only the terms, as in 'sex + time'.")
    return tuple(tuple(f.expr for f in term.factors if f.expr != "1") for term in parsed)


def _column(expression: str, cells: pd.DataFrame) -> "pd.Series[float] | pd.Categorical[str]":
    values = evaluate(expression, cells)
    if not pd.api.types.is_numeric_dtype(values):
        levels = pd.Categorical(values).remove_unused_categories()
        return levels.rename_categories(level_name)
    if not np.isfinite(values).all():
        raise InputError(f"{expression!r} is not a finite number for every animal and year.")
    return values.astype(float)


def _plain_name(column: str, expressions: list[str]) -> str:
    """Turn formulaic's ``x0_[T.1982]:x1_`` into ``time_1982_female``."""
    name = "intercept" if column == "Intercept" else column
    name = re.sub(r"(?<![^:])x(\d+)_(\[T\.)?", lambda x: f"{expressions[int(x[1])]} ", name)
    for symbol, word in {">=": "from", "<=": "to", "!=": "not", ">": "over", "<": "under"}.items():
        name = name.replace(symbol, f" {word} ")
    return as_name(re.sub(r"\b[IC]\(", "", name))
