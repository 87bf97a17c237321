"""A model in the notation of Lebreton et al. (1992), such as phi(t) p(.)."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimate.model.spec import Model

_SYMBOLS = {"survival": "phi", "detection": "p", "entry": "pent", "transition": "psi"}
_WORDS = {"time": "t", "trend": "T"}
_TOKEN = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|[\w.]+|\S""")


def notation(model: "Model", symbols: Mapping[str, str]) -> str:
    """Return each rate's symbol with its formula, or with its value if it is wholly fixed."""
    return " ".join(
        f"{symbol(rate, symbols)}({_in_brief(formula_or_value(model, rate))})"
        for rate in model.rate_formulas
    )


def formula_or_value(model: "Model", rate: str) -> str:
    """Return a rate's formula, or as in "=1" its value if it is wholly fixed."""
    rules = [rule for rule in model.fixed if rule.rate == rate]
    return f"={rules[-1].value:g}" if rules and rules[-1].where == "TRUE" else model.formula(rate)


def symbol(rate: str, symbols: Mapping[str, str]) -> str:
    """Return a rate's symbol, which may be among its family's own, or its name if it has none."""
    return (_SYMBOLS | dict(symbols)).get(rate, rate)


def _in_brief(formula: str) -> str:
    brief = "".join(_WORDS.get(token, token) for token in _TOKEN.findall(formula)).lstrip("~")
    return {"1": ".", "0+t": "t", "-1+t": "t"}.get(brief, brief)
