"""Interpreting a table's columns as numbers, codes or text.

A column of numbers is checked as an array. Any other is interpreted once for each distinct value,
so the cost in Python does not grow with the number of rows.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate.data.tables.table import Table
from estimate.data.wording import Caution, some
from estimate.errors import InputError

Covariate = NDArray[np.float64] | NDArray[np.object_]

BLANKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "-", "?", "unknown"})
YES_OR_NO = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "seen", "present"], 1.0),
    **dict.fromkeys(["0", "false", "f", "no", "n", "not seen", "absent"], 0.0),
}
TICKS = frozenset({"x", "+", "*", "\N{CHECK MARK}", "\N{HEAVY CHECK MARK}", "\N{SQUARE ROOT}"})
YES_NO_OR_BLANK = YES_OR_NO | dict.fromkeys(BLANKS, np.nan)

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_FAR_LARGER = 10  # times
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#¡[\w/]+!|#{3,}|err:\d{3}|[+-]?inf(inity)?", re.IGNORECASE)
"""What a spreadsheet, in any language, or R leaves of a sum that failed."""
_INVISIBLE = re.compile("[\\s\u200b-\u200d\u2060\ufeff\u00ad]+")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Part(Table):
    whole: Table
    rows: NDArray[np.intp]

    def place(self, row: int) -> str:
        return self.whole.place(int(self.rows[row]))


def part_of(table: Table, rows: NDArray[np.intp]) -> Table:
    """Return some of a table's rows, which keep their places in messages."""
    if len(rows) == len(table.frame):
        return table
    parts = {field.name: getattr(table, field.name) for field in fields(Table)}
    parts["frame"] = table.frame.iloc[rows]
    if (subject := table.subject) is not None:
        parts["subject"] = lambda row: subject(int(rows[row]))
    return _Part(**parts, whole=table, rows=rows)


def texts(table: Table, column: str) -> NDArray[np.object_]:
    """Return a column as trimmed text, empty where it is missing."""
    spellings, which = distinct(table, column)
    return np.array(spellings, dtype=object)[which]


def whole_numbers(
    table: Table, column: str, *, within: tuple[int, int], fix: str
) -> NDArray[np.float64]:
    """Return a column of whole numbers ``within`` two bounds, with NaN for blanks."""
    series = table.frame[column]
    if series.dtype.kind in "iuf":
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        spellings, which = distinct(table, column)
        # "1.000" is one or a thousand, depending on who wrote it.
        read = [np.inf if _MAYBE_THOUSANDS.fullmatch(s) else number(s) for s in spellings]
        values = np.array(read)[which]
    wrong = (values < within[0]) | (values > within[1]) | (np.floor(values) < values)
    if wrong.any():
        raise bad_cell(table, column, wrong, fix)
    return values


def numbers(table: Table, column: str) -> NDArray[np.float64]:
    """Return a column that must hold numbers, with NaN for blanks."""
    values, kind = covariate(table, column)
    if (failed := _is_error(table, column)).any():
        raise bad_cell(table, column, failed, "Give a finite number or a blank.")
    if values.dtype == object:
        raise InputError(
            f"{table.source}: column '{column}' reads as {kind}. "
            "Write plain numbers such as 212.5, and leave an unknown one blank."
        )
    if table.lines is not None:  # A frame's numbers were never spelled.
        _refuse_thousands_points(table, column, values.astype(np.float64))
    return values.astype(np.float64)


def coded(
    table: Table, column: str, meanings: Mapping[str, float], *, fix: str
) -> NDArray[np.float64]:
    """Return the meaning of each cell of a column of codes, whatever their letter case."""
    spellings, which = distinct(table, column)
    codes = [f"{number(s):.15g}" if _NUMBER.fullmatch(s) else s.lower() for s in spellings]
    values = np.array([meanings.get(code, np.inf) for code in codes], dtype=np.float64)[which]
    if np.isinf(values).any():
        raise bad_cell(table, column, np.isinf(values), fix)
    return values


def covariate(table: Table, column: str) -> tuple[Covariate, str]:
    """Return a column as numbers if it holds nothing else, or as text; and which, in words.

    The words are a `Caution` if anything had to be assumed. A spreadsheet's error is missing.
    """
    values, kind = _numbers_or_levels(table, column)
    if (failed := _is_error(table, column)).any():
        row = int(failed.argmax())
        first = f"{texts(table, column)[row]!r} in {table.place(row)}"
        return values, Caution(f"{kind}, with {failed.sum()} taken as missing (first {first})")
    return values, kind


def levels(table: Table, column: str) -> tuple[NDArray[np.object_], list[str]]:
    """Return a column as text, None where missing, and the spellings that were made one.

    Spellings that differ only in letter case or in spaces take the commonest of them.
    """
    spellings, which = distinct(table, column)
    uses, alike = Counter(np.array(spellings, dtype=object)[which]), defaultdict(list)
    for spelling, _ in uses.most_common():
        alike[level_key(spelling)].append(spelling)
    level = {
        key: None if key in BLANKS or _ERROR.fullmatch(key) else " ".join(usual.split())
        for key, (usual, *_) in alike.items()
    }
    merged = [" = ".join(map(repr, x)) for key, x in alike.items() if len(x) > 1 and level[key]]
    return np.array([level.get(level_key(x)) for x in spellings], dtype=object)[which], merged


def level_key(text: str) -> str:
    """Return text without its letter case or any kind of space."""
    return _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)).casefold()


def _is_error(table: Table, column: str) -> NDArray[np.bool_]:
    series = table.frame[column]
    if series.dtype.kind in "biuf":
        return np.isinf(series.to_numpy(dtype=np.float64, na_value=np.nan))
    spellings, which = distinct(table, column)
    return np.array([bool(_ERROR.fullmatch(spelling)) for spelling in spellings])[which]


def _numbers_or_levels(table: Table, column: str) -> tuple[Covariate, str]:
    series = table.frame[column]
    if series.dtype.kind in "biuf":
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.where(np.isinf(values), np.nan, values), "numbers"

    spellings, which = distinct(table, column)
    is_factor = isinstance(series.dtype, pd.CategoricalDtype)  # even with the levels 1 and 2
    spellings = ["" if _ERROR.fullmatch(spelling) else spelling for spelling in spellings]
    values = np.array([number(spelling) for spelling in spellings])[which]
    if (is_text := np.isinf(values)).any() or is_factor:
        labels, merged = levels(table, column)
        if is_factor:  # A level that was declared is one, even if it is called "unknown".
            labels = np.where(
                pd.isna(labels), np.array([x or None for x in spellings])[which], labels
            )
        kind, n_numbers = "text", 0 if is_factor else np.isfinite(values).sum()
        if n_numbers:
            row = int(is_text.argmax())
            kind += f", because of {spellings[which[row]]!r} in {table.place(row)}"
        if merged:
            kind += f", with one level for {some(merged)}"
        return labels, Caution(kind) if merged or n_numbers > is_text.sum() else kind

    with_comma = [spelling for spelling in spellings if "," in _plain_digits(spelling)]
    if not with_comma:
        return values, "numbers"
    has_point = any(
        "." in _plain_digits(spelling) for spelling in spellings if spelling not in BLANKS
    )
    if has_point or not (table.decimal_comma or _shows_decimal_comma(with_comma)):
        fix = "Its comma may mark decimals or thousands: write the column's numbers as 1234.5."
        raise bad_cell(table, column, texts(table, column) == with_comma[0], fix)
    return values, "numbers with decimal commas"


def bad_cell(table: Table, column: str, wrong: NDArray[np.bool_], fix: str) -> InputError:
    """Return the error for the first of a column's ``wrong`` cells."""
    row, n_others = int(wrong.argmax()), int(wrong.sum()) - 1
    cell = texts(table, column)[row]
    found = f"holds {cell[:40]!r}" if cell else "is blank"
    if table.subject is not None:
        found += f" for {table.subject(row)}"
    others = f" (and {n_others} more below cannot be read)" if n_others else ""
    return table.error(row, f"column '{column}' {found}{others}. {fix}")


def _shows_decimal_comma(spellings: list[str]) -> bool:
    return not all(_MAYBE_THOUSANDS.fullmatch(spelling) for spelling in spellings)


def distinct(table: Table, column: str) -> tuple[list[str], NDArray[np.intp]]:
    """Return a column's distinct values as text, and each row's index into them."""
    try:
        which, values = pd.factorize(table.frame[column])
    except TypeError:
        raise InputError(
            f"{table.source}: column '{column}' holds lists or the like. Give one value a cell."
        ) from None
    spellings = [
        str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
        for value in np.asarray(values).tolist()
    ]
    # An accent may be stored with its letter or after it, and ids must match either way.
    spellings = [s if s.isascii() else unicodedata.normalize("NFC", s) for s in spellings]
    return [*spellings, ""], which  # pandas indexes a missing value by -1


def _plain_digits(spelling: str) -> str:
    """Return a number in ASCII, less any marks that can only separate thousands."""
    spelling = unicodedata.normalize("NFKC", spelling).replace("\N{MINUS SIGN}", "-")
    if (grouped := _GROUPED.fullmatch(spelling)) and not _MAYBE_THOUSANDS.fullmatch(spelling):
        return spelling.replace(grouped["mark"], "")
    return spelling


def number(spelling: str) -> float:
    """Return the number that is spelled: NaN for a blank, and infinity for anything else."""
    if spelling.lower() in BLANKS:
        return np.nan
    spelling = _plain_digits(spelling)
    return float(spelling.replace(",", ".")) if _NUMBER.fullmatch(spelling) else np.inf


def _refuse_thousands_points(table: Table, column: str, values: NDArray[np.float64]) -> None:
    spellings = texts(table, column)
    pointed = np.array(["." in spelling.strip(".") for spelling in spellings])
    may_be_grouped = pointed.any() and all(map(_THOUSANDS_POINT.fullmatch, spellings[pointed]))
    if may_be_grouped and (values > _FAR_LARGER * values[pointed].max()).any():  # as in 950, 1.020
        fix = "Its point may mark thousands: write 1234, or else give the others decimals too."
        raise bad_cell(table, column, pointed, fix)
