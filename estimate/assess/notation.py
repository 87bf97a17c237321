"""A model in the notation of Lebreton et al. (1992), such as phi(t) p(.)."""

import re

from estimate.families import family_of
from estimate.model.spec import Model

_SYMBOLS = {"survival": "phi", "detection": "p", "entry": "pent", "transition": "psi"}
_WORDS = {"time": "t", "trend": "T"}
_TOKEN = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|[\w.]+|\S""")


def notation(model: Model) -> str:
    """Return each rate's symbol with its formula, or with its value if it is wholly fixed."""
    symbols = _SYMBOLS | dict(family_of(model).symbols)
    parts = []
    for rate, formula in model.rate_formulas.items():
        rules = [rule for rule in model.fixed if rule.rate == rate]
        is_given = rules and rules[-1].where == "TRUE"
        inside = f"={rules[-1].value:g}" if is_given else _in_brief(formula)
        parts.append(f"{symbols.get(rate, rate)}({inside})")
    return " ".join(parts)


def _in_brief(formula: str) -> str:
    brief = "".join(_WORDS.get(token, token) for token in _TOKEN.findall(formula)).lstrip("~")
    return {"1": ".", "0+t": "t", "-1+t": "t"}.get(brief, brief)
