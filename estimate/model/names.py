"""Names for coefficients and groups, made from whatever users call their levels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_WORDS = {
    ">=": "from",
    "<=": "to",
    "!=": "not",
    ">": "over",
    "<": "under",
    "≥": "from",
    "≤": "to",
    "+": "plus",
    "-": "minus",
    "*": "times",
    "/": "slash",
    "^": "power",
    "&": "and",
    "|": "or",
    "!": "not",
    "=": "equals",
    "%": "percent",
    "?": "query",
    ":": "by",
    "(": "open",
    ")": "close",
}
_COMPARISON = re.compile(r"[<>!]=|[<>]")
_WRAPPER = re.compile(r"\b(?:I|C|(?:as\.)?factor|as\.numeric)\(")
_SYMBOL = re.compile(r"[<>!]=|[^\w.]")


def level_name(level: object) -> str:
    """Return a factor's level as it stands in a name: 1990 and not 1990.0."""
    return f"{level:.10g}" if isinstance(level, float) else str(level)


def as_name(text: str) -> str:
    """Return text with nothing in it that a pattern, a spreadsheet or a netCDF file would mind."""
    return re.sub(r"[^\w.]+", "_", text).strip("_")


def distinct_names(texts: Sequence[str]) -> list[str]:
    """Return a name for each text, no two alike and none empty.

    A text gets its `as_name` if no other does, or if it is that name already. Otherwise its
    symbols are spelled out, so that ``<5`` and ``>5`` become ``under_5`` and ``over_5``. What is
    still alike is numbered. The names do not depend on the order of the texts.
    """
    return _made_distinct([as_name(text) for text in texts], texts)


def coefficient_names(columns: Sequence[Sequence[tuple[str, str | bool | None]]]) -> list[str]:
    """Return a name of its own, such as ``time_1982_female``, for each column of a design matrix.

    A column is a product of expressions. Each comes with a factor's level, a logical's value, or
    None for a number. The intercept is the product of none.
    """
    names, texts = [], []
    for column in columns:
        words = [word for expression, level in column for word in _words(expression, level)]
        words = words or ["intercept"]
        names.append(as_name(_COMPARISON.sub(lambda x: f" {_WORDS[x[0]]} ", " ".join(words))))
        texts.append("_".join(words))
    return _made_distinct(names, texts)


def _words(expression: str, level: str | bool | None) -> list[str]:
    if wrapper := _WRAPPER.match(expression):
        expression = expression[wrapper.end() :].removesuffix(")")
    expression = re.sub("!(?!=)", " not ", _WRAPPER.sub("", expression))
    if isinstance(level, str):
        return [expression, level]
    return ["not", expression] if level is False else [expression]


def _made_distinct(names: Sequence[str], texts: Sequence[str]) -> list[str]:
    """Return ``names``, with each that is empty or shared made afresh from its text."""
    uses, distinct = Counter(names), dict[int, str]()
    taken = set[str]()
    for i, name in enumerate(names):
        if name and name not in taken and (uses[name] == 1 or name == texts[i]):
            distinct[i] = name
            taken.add(name)
    for i in sorted(set(range(len(names))) - set(distinct), key=lambda i: (texts[i], i)):
        stem = _spelled_out(texts[i])
        name, number = stem, 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        distinct[i] = name
        taken.add(name)
    return [distinct[i] for i in range(len(names))]


def _spelled_out(text: str) -> str:
    words = _SYMBOL.sub(lambda symbol: _word_for(symbol[0]), text)
    return re.sub("_+", "_", words).strip("_") or "blank"


def _word_for(symbol: str) -> str:
    if symbol in _WORDS:
        return f"_{_WORDS[symbol]}_"
    if unicodedata.category(symbol).startswith("M"):  # an accent, or a vowel of an Indic script
        return symbol
    return f"_{as_name(unicodedata.name(symbol, '').lower())}_"
