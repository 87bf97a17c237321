"""R's data frames and matrices as pandas frames, with the values that R would print."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from rdata.parser import CharFlags, RObject, RObjectType

from estimate.data.limits import check_table_size
from estimate.data.rfile import interpreting, read_r_file, tagged
from estimate.data.tables.source import SourceFile
from estimate.data.wording import Caution
from estimate.files.text import decode

_ATOMIC = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_SECONDS_A_DAY = 86_400
_MISSING_INTEGER64 = np.iinfo(np.int64).min


@dataclass(frozen=True, slots=True)
class RTables:
    """The data frames and matrices of an R file. One within a list is named as in ``list$item``."""

    source: SourceFile

    @property
    def objects(self) -> list[str]:
        """The names of all that the file holds."""
        return list(read_r_file(self.source).objects)

    def tables(self) -> dict[str, RObject]:
        """Return each data frame and matrix by name."""
        objects = read_r_file(self.source).objects
        with interpreting(self.source.name):
            found = {name: item for name, item in objects.items() if self._is_table(item)}
            for name, item in objects.items():
                if item.info.type is RObjectType.VEC and not self._attribute(item, "class"):
                    parts = zip(self._attribute(item, "names"), item.value, strict=False)
                    found |= {f"{name}${key}": part for key, part in parts if self._is_table(part)}
        return found

    def labels(self, table: RObject) -> list[str]:
        """Return the names of a table's columns, or none if it has none."""
        with interpreting(self.source.name):
            if table.info.type is not RObjectType.VEC:
                return self._dimnames(table, axis=1)
            return [label for label, _ in self._columns(table, "", n_rows=0)]

    def frame(self, table: RObject, name: str) -> tuple[pd.DataFrame, list[str]]:
        """Return a table as a frame, whose first column is any row names, and notes on it."""
        with interpreting(self.source.name):
            is_frame = table.info.type is RObjectType.VEC
            columns = list(self._columns(table, ""))
            rows = self._attribute(table, "row.names") if is_frame else self._dimnames(table, 0)
            if rows and rows[0] is not None:  # R stores the names 1 to n as NA and n
                columns.insert(0, ("", pd.Series(rows, dtype=object)))
            frame = pd.DataFrame({position: values for position, (_, values) in enumerate(columns)})
            check_table_size(*frame.shape, name)
            if self.labels(table):
                frame.columns = pd.Index([label for label, _ in columns])
            parts = zip(
                self._attribute(table, "names") if is_frame else [], table.value, strict=False
            )
            return frame, [note for label, x in parts if (note := self._doubt(x, label, name))]

    def _is_table(self, item: RObject) -> bool:
        if item.info.type is RObjectType.VEC:
            return "data.frame" in self._attribute(item, "class")
        return item.info.type in _ATOMIC and len(self._attribute(item, "dim")) == 2

    def _columns(
        self, item: RObject, label: str, n_rows: int | None = None
    ) -> Iterator[tuple[str, "pd.Series[Any]"]]:
        """Yield an item's columns: several, if it is a matrix or a frame, even within a frame."""
        if not self._is_table(item):
            yield label, self._vector(item, slice(n_rows))
        elif item.info.type is RObjectType.VEC:
            for name, part in zip(self._attribute(item, "names"), item.value, strict=True):
                yield from self._columns(part, f"{label}.{name}" if label else name, n_rows)
        else:
            height, width = self._attribute(item, "dim")
            names = self._dimnames(item, axis=1) or [str(j + 1) for j in range(width)]
            for j, name in enumerate(names):  # R stores a matrix column by column
                rows = slice(j * height, j * height + (height if n_rows is None else n_rows))
                yield f"{label}.{name}" if label else name, self._vector(item, rows)

    def _vector(self, item: RObject, rows: slice) -> "pd.Series[Any]":
        classes = self._attribute(item, "class")
        if item.info.type is RObjectType.STR:
            return pd.Series([self._string(text) for text in item.value[rows]], dtype=object)
        if "POSIXlt" in classes:
            day, month, year = (
                np.ma.asarray(part.value[rows]).tolist() for part in item.value[3:6]
            )
            dates = zip(year, month, day, strict=True)
            return pd.Series([d and datetime.date(y + 1900, m + 1, d) for y, m, d in dates])
        if item.info.type not in _ATOMIC:
            return pd.Series([], dtype=object)  # which the frame fills with blanks
        if "integer64" in classes:  # long tag numbers, kept in the bits of a double
            tags = np.asarray(item.value[rows]).view(np.int64).tolist()
            return pd.Series([None if n == _MISSING_INTEGER64 else str(n) for n in tags])
        numbers = np.ma.asarray(item.value[rows], dtype=np.float64).filled(np.nan)
        if "factor" in classes:
            levels = [None, *self._attribute(item, "levels")]
            return pd.Series([levels[int(n)] for n in np.nan_to_num(numbers)], dtype="category")
        if "Date" in classes:
            return _moments(np.floor(numbers) * _SECONDS_A_DAY, datetime.UTC)
        if "POSIXct" in classes:
            return _moments(numbers, self._zone(item))
        if item.info.type is RObjectType.LGL:
            return pd.Series(numbers).astype("boolean")
        return pd.Series(numbers)

    def _doubt(self, column: RObject, label: str, table: str) -> str | None:
        classes = self._attribute(column, "class")
        if "POSIXct" in classes and self._zone(column) is None:
            return Caution(
                f"{table}: column '{label}' names no known time zone, so its dates are those of "
                "this computer's, as in R."
            )
        if column.info.type in _ATOMIC or "POSIXlt" in classes or self._is_table(column):
            return None
        return f"{table}: column '{label}' holds lists or the like, and was left blank."

    def _zone(self, item: RObject) -> ZoneInfo | None:
        try:
            return ZoneInfo(self._attribute(item, "tzone")[0])
        except (LookupError, ValueError, OSError):
            return None

    def _attribute(self, item: RObject, name: str) -> list[Any]:
        return self._listed(tagged(item.attributes).get(name))

    def _dimnames(self, matrix: RObject, axis: int) -> list[str]:
        names = tagged(matrix.attributes).get("dimnames")
        return [] if names is None else self._listed(names.value[axis])

    def _listed(self, vector: RObject | None) -> list[Any]:
        if vector is None or vector.info.type not in _ATOMIC:
            return []
        if vector.info.type is RObjectType.STR:
            return [self._string(text) or "" for text in vector.value]
        return vector.value.tolist()

    def _string(self, text: RObject) -> str | None:
        """Decode a string by its own mark. Without one, it is in whatever its source file was."""
        if text.value is None:
            return None
        if text.value.isascii():
            return text.value.decode()
        encoding = "cp1252" if text.info.gp & CharFlags.LATIN1 else self.source.encoding
        native = read_r_file(self.source).parsed.extra.encoding
        if encoding is None and native and native.upper().startswith(("CP", "ISO")):
            encoding = native
        return decode(text.value, source=self.source.name, encoding=encoding)[0]


def _moments(seconds: Any, zone: datetime.tzinfo | None) -> "pd.Series[Any]":
    """Return the times in a ``zone``, or the local one, at some seconds from the start of 1970."""
    return pd.Series(
        [
            (_EPOCH + datetime.timedelta(seconds=s)).astimezone(zone) if np.isfinite(s) else None
            for s in seconds.tolist()
        ],
        dtype=object,
    )
