"""Keeping a whole catalog in one JSON file, from which it comes back exactly."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimate.data.catalog import Catalog
from estimate.data.details import NOT_SURVEYED, Details, Secondary
from estimate.data.wording import Caution
from estimate.errors import InputError
from estimate.files import FilePath

_FILE = "catalog.json"
_PLAIN, _DETAILED = "resight catalog 1", "resight catalog 2"
"""The formats. The second adds `Details`, and is used only if the first would lose sightings."""
_ARRAYS = {
    "years": np.int64,
    "times": np.float64,
    "earliest_entry": np.int64,
    "first_alive": np.int64,
    "last_alive": np.int64,
    "dead_from": np.int64,
    "found_dead": np.bool_,
}
_FIX = "Save it again from the data."


def save_catalog(catalog: Catalog, folder: FilePath) -> Path:
    """Write ``catalog.json`` in a folder, which is made if need be, and return its path."""
    details = catalog.details
    is_plain = details.events is None and details.secondary is None and not details.varying
    content = {
        "format": _PLAIN if is_plain else _DETAILED,
        "source": catalog.source,
        "notes": catalog.notes,
        "warnings": catalog.warnings,
        "details": _stored_details(details),
        "histories": replace(catalog, details=Details()).histories(),
        **{name: getattr(catalog, name).tolist() for name in _ARRAYS},
        "births": None if catalog.births is None else _with_nulls(pd.Series(catalog.births)),
        "animals": {name: _stored(catalog.animals[name]) for name in catalog.animals},
        "yearly": {name: _stored(catalog.yearly[name]) for name in catalog.yearly},
    }
    entries = [f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in content.items()]
    path = Path(folder) / _FILE
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")
    return path


def load_catalog(folder: FilePath) -> Catalog:
    """Return the catalog that `save_catalog` wrote in a folder, checked as any other is."""
    path = Path(folder) / _FILE
    if not path.is_file():
        raise InputError(f"{folder}: has no {_FILE}. Name a folder in which a catalog was saved.")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] not in (_PLAIN, _DETAILED):
            raise ValueError(f"its format is {content['format']!r}, not {_DETAILED!r} or earlier")
        return _catalog(content)
    except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path}: is damaged or of another version ({problem}). {_FIX}") from None


def _catalog(content: dict[str, Any]) -> Catalog:
    letters = np.array([list(history) for history in content["histories"]])
    if not np.isin(letters, ["0", "1", NOT_SURVEYED]).all():
        raise ValueError("a history has an unknown code")
    arrays: dict[str, Any] = {name: np.array(content[name], kind) for name, kind in _ARRAYS.items()}
    return Catalog(
        **arrays,
        seen=letters == "1",
        surveyed=letters != NOT_SURVEYED,
        births=None if content["births"] is None else np.array(content["births"], np.float64),
        animals=_frame(content["animals"], len(letters)),
        yearly=_frame(content["yearly"], len(content["years"])),
        source=content["source"],
        notes=tuple(
            Caution(x) if x in content.get("warnings", ()) else x for x in content["notes"]
        ),
        details=_details(content.get("details", {}), len(letters)),
    )


def _stored_details(details: Details) -> dict[str, object]:
    arrays = {"events": details.events, "encounters": details.encounters, "names": details.names}
    stored: dict[str, object] = {k: x.tolist() for k, x in arrays.items() if x is not None}
    if (nested := details.secondary) is not None:
        stored["primary"] = nested.primary.tolist()
        stored["surveys"] = _with_nulls(pd.Series(nested.sightings.ravel()))
    if details.last_interval is not None:
        stored["last_interval"] = details.last_interval
    varying = {name: _stored(pd.Series(x.ravel())) for name, x in details.varying.items()}
    return stored | {"varying": varying, "time_unit": details.time_unit}


def _details(stored: dict[str, Any], n_animals: int) -> Details:
    def by_animal(values: list[object], kind: type) -> np.ndarray:
        return np.array(values, dtype=kind).reshape(n_animals, -1)

    names = ("events", "encounters", "names")
    arrays: dict[str, Any] = {name: np.array(stored[name]) for name in names if name in stored}
    if "primary" in stored:
        sightings = by_animal(stored["surveys"], float)
        arrays["secondary"] = Secondary(np.array(stored["primary"]), sightings)
    varying = {
        name: by_animal(column["values"], object if column["type"] == "text" else float)
        for name, column in stored.get("varying", {}).items()
    }
    if "last_interval" in stored:
        arrays["last_interval"] = float(stored["last_interval"])
    return Details(**arrays, varying=varying, time_unit=stored.get("time_unit"))


def _stored(column: pd.Series) -> dict[str, object]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {
            "type": "category",
            "values": column.cat.codes.tolist(),
            "levels": column.dtype.categories.tolist(),
            "ordered": column.dtype.ordered,
        }
    if column.dtype.kind not in "biufO":
        raise InputError(
            f"column '{column.name}' is of type {column.dtype}. Make it numbers or text."
        )
    # pandas has changed its type for text, so each version is left to choose its own.
    kind = "text" if column.dtype.kind == "O" else str(column.dtype)
    return {"type": kind, "values": _with_nulls(column)}


def _with_nulls(column: pd.Series) -> list[object]:
    return [None if pd.isna(value) else value for value in column.tolist()]


def _frame(columns: dict[str, dict[str, Any]], n_rows: int) -> pd.DataFrame:
    restored: dict[str, object] = {}
    for name, column in columns.items():
        kind, values = column["type"], column["values"]
        if kind == "category":
            levels = pd.CategoricalDtype(column["levels"], column["ordered"])
            restored[name] = pd.Categorical.from_codes(values, dtype=levels)
        elif kind == "text":
            restored[name] = np.array(values, dtype=object)
        else:
            restored[name] = pd.Series(values, dtype=kind).array
    return pd.DataFrame(restored or None, index=pd.RangeIndex(n_rows))
