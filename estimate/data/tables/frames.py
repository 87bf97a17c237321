"""Putting the typed values of frames and workbooks in the few forms that `cells` interprets."""

import datetime

import pandas as pd

_PLAIN = {"string", "empty", "boolean", "integer", "floating", "mixed-integer-float"}


def as_text(value: object) -> str:
    """Spell a value as a CSV file would hold it. A moment keeps the date and time of its zone."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return f"{value.date()} {value:%H:%M:%S}".removesuffix(" 00:00:00")
    return str(value).strip()


def plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame with its named indexes as columns, and only numbers, text and categories."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame.copy(deep=False)
    for position in range(frame.shape[1]):
        column = frame.iloc[:, position]
        is_factor = isinstance(column.dtype, pd.CategoricalDtype)
        values = column.cat.categories if is_factor else column
        if pd.api.types.infer_dtype(values) not in _PLAIN:
            texts = column.astype(object).map(as_text, na_action="ignore")
            frame.isetitem(position, texts.astype("category" if is_factor else object).array)
    return frame.set_axis([_label(label) for label in frame.columns.tolist()], axis="columns")


def _label(label: object) -> str:
    """Spell a column's label. Of a pivot table's several, the innermost tells the columns apart."""
    parts = [as_text(part) for part in (label if isinstance(label, tuple) else [label])]
    return next(filter(None, reversed(parts)), "")
