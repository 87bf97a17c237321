"""Numbers as text, with the digits that their uncertainty supports, and counts and lists."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from studies import Measured

MISSING = "n/a"
LEVEL = 0.05
"""A P below this is put in words as more than chance."""


def decimals(uncertainty: float) -> int:
    """Return the decimal places that show the first digit of ``uncertainty``, or two of a 1."""
    if not 1e-12 < uncertainty < math.inf:  # less is rounding error
        return 1
    return min(max(0, -math.floor(math.log10(uncertainty / 2))), 6)


def fixed(value: float, places: int, *, signed: bool = False) -> str:
    """Return ``value`` to ``places`` decimals, with no sign on a zero."""
    if math.isnan(value):
        return MISSING
    sign = "+" if signed and round(value, places) else ""
    return f"{value:{sign}z,.{places}f}"


def with_error(measured: Measured, *, percent: bool = False, signed: bool = False) -> str:
    """Return a measure and its Monte Carlo error, such as ``-3.3% ± 0.4``."""
    scale, unit = (100, "%") if percent else (1, "")
    value, mcse = measured.value * scale, measured.mcse * scale
    if math.isnan(value):
        return MISSING
    places = decimals(mcse)
    text = fixed(value, places, signed=signed) + unit
    return text if math.isnan(mcse) else f"{text} ± {fixed(mcse, places)}"


def interval(
    row: "pd.Series | dict[Hashable, Any]", form: str, lead: str = "", to: str = " to "
) -> str:
    """Return " (lower to upper)", or nothing for an estimate that has no interval."""
    lower, upper = row["lower"], row["upper"]
    if pd.isna(lower) or pd.isna(upper):
        return ""
    rest = " or more" if math.isinf(upper) else f"{to}{upper:{form}}"
    return f" ({lead}{lower:{form}}{rest})"


def count(number: int, noun: str) -> str:
    """Return a number with its noun, such as ``1 fit`` or ``2,000 fits``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """Return one or more items as ``a, b and c``."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def spoken(name: str) -> str:
    """Return a name such as ``terminal_abundance`` as words."""
    return name.replace("_", " ").replace("mohns rho", "Mohn's rho")


def capitalised(text: str) -> str:
    """Return text with a capital first letter, and the rest as its author wrote it."""
    return text[:1].upper() + text[1:]


def p_value(value: float) -> str:
    """Return a P as a table shows it."""
    if math.isnan(value):
        return MISSING
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def p_phrase(value: float) -> str:
    """Return a P as a sentence gives it, on one line."""
    text = p_value(value)
    relation = text if text.startswith("<") else f"= {text}"
    return f"P {relation}".replace(" ", "\N{NO-BREAK SPACE}")
