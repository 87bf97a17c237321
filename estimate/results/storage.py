"""A fit as a folder of files."""

import json
import math
import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from estimate.data import load_catalog, save_catalog
from estimate.errors import InputError
from estimate.families.protocol import Count
from estimate.files import save_tables, staged, unguarded
from estimate.model.reported import ALL
from estimate.model.spec import parse_model
from estimate.results.fit import Fit
from estimate.results.growth import EstimatedSizes
from estimate.results.tables import SUMMARY

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
TABLES = ("parameters", "abundance", "deaths", "entries", "rates")
_SIZES = "abundance_errors.npz"
_OF_SOME_FITS = ("posterior.nc", "growth.csv", "total_abundance.csv", _SIZES)
_TEXT_COLUMNS = ("parameter", "group", "rate", "status", "state", "to")
_NOT_DIAGNOSTICS = (
    "format",
    "model",
    "data",
    "method",
    "seed",
    "converged",
    "warnings",
    "versions",
)


def save_fit(fit: Fit, folder: Path, *, overwrite: bool = False) -> None:
    """Write every file beside the folder's contents, and move them in once all are whole."""
    with staged(folder, overwrite=overwrite, replacing=_OF_SOME_FITS) as staging:
        save_tables(staging, {kind: getattr(fit, kind) for kind in TABLES})
        save_tables(staging, _derived_tables(fit))
        if isinstance(fit._sizes, EstimatedSizes):
            _write_sizes(fit._sizes, staging / _SIZES)
        save_catalog(fit.catalog, staging)
        (staging / "model.toml").write_bytes(fit.model.to_toml().encode())
        (staging / "fit.json").write_text(json.dumps(_record(fit), indent=2) + "\n", "utf-8")
        if fit.posterior is not None:
            compressed = {name: {"zlib": True} for name, x in fit.posterior.items() if x.ndim > 2}
            fit.posterior.to_netcdf(
                staging / "posterior.nc", group="posterior", engine="h5netcdf", encoding=compressed
            )


def load_fit(folder: str | Path) -> Fit:
    """Read back a saved fit.

    Parameters
    ----------
    folder
        One that `Fit.save` or ``resight fit`` wrote.

    Returns
    -------
    Fit
        With its model, its data and any posterior draws.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> resight.fit(birds, "cjs", method="mle").save("out/birds")
    >>> resight.load_fit("out/birds").model.notation
    'phi(.) p(.)'
    """
    folder = Path(folder)
    with _reading(folder / "fit.json") as file:
        record = json.loads(file.read_text("utf-8"))
        if record["format"] != FORMAT:
            raise InputError(f"{file} has format {record['format']}. Upgrade resight to read it.")
        facts = {name: record[name] for name in ("method", "seed", "converged")}
        warnings = tuple(record["warnings"])
    with _reading(folder / "model.toml") as file:
        model = parse_model(file.read_text("utf-8"), file)
    tables = {kind: _read_table(folder / f"{kind}.csv") for kind in TABLES}
    draws = None if facts["method"] == "mle" else _read_draws(folder / "posterior.nc")
    return Fit(
        catalog=load_catalog(folder),
        model=model,
        warnings=warnings,
        diagnostics={
            name: math.nan if value is None else value
            for name, value in record.items()
            if name not in _NOT_DIAGNOSTICS
        },
        _tables=_Saved(tables, draws, _read_sizes(folder / _SIZES) if draws is None else None),
        **facts,
    )


def detached(fit: Fit) -> Fit:
    """Return the fit with its tables made and its likelihood dropped, so that it can be pickled."""
    tables = {kind: getattr(fit, kind) for kind in TABLES}
    return replace(fit, _tables=_Saved(tables, fit.posterior, fit._tables.estimated_sizes()))


@dataclass(frozen=True, eq=False)
class _Saved:
    tables: dict[str, pd.DataFrame]
    draws: "xr.Dataset | None"
    sizes: EstimatedSizes | None

    def parameters(self) -> pd.DataFrame:
        return self.tables["parameters"]

    def counts(self, count: Count) -> pd.DataFrame:
        return self.tables[count]

    def rates(self) -> pd.DataFrame:
        return self.tables["rates"]

    def posterior(self) -> "xr.Dataset | None":
        return self.draws

    def estimated_sizes(self) -> EstimatedSizes | None:
        return self.sizes


def _derived_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return those that are for readers only: a fit that is loaded works them out again."""
    tables = {} if fit.growth.empty else {"growth": fit.growth}
    if fit.model.share_marked:
        tables["total_abundance"] = fit.total_abundance()
    return tables


def _write_sizes(sizes: EstimatedSizes, file: Path) -> None:
    arrays = {field.name: getattr(sizes, field.name) for field in fields(sizes)}
    arrays["labels"] = json.dumps(sizes.labels.to_dict("list"))
    np.savez_compressed(file, **arrays)


def _read_sizes(file: Path) -> EstimatedSizes | None:
    if not file.exists():
        return None
    with _reading(file), file.open("rb") as stream:
        arrays = dict(np.load(stream))
        labels = pd.DataFrame(json.loads(arrays.pop("labels").item()))
        return EstimatedSizes(labels=labels, **arrays)


@contextmanager
def _reading(file: Path) -> Iterator[Path]:
    try:
        yield file
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        problem = f"is damaged ({error})" if file.exists() else "is missing"
        raise InputError(f"{file} {problem}. Name a folder as `resight fit` wrote it.") from None


def _read_table(file: Path) -> pd.DataFrame:
    with _reading(file):
        text = pd.read_csv(file, dtype=str, keep_default_na=False)
        if not set(SUMMARY) <= set(text.columns):
            raise ValueError("it lacks columns")
        readers: dict[str, Callable[[str], object]] = {"year": int}
        readers |= dict.fromkeys(_TEXT_COLUMNS, unguarded)
        table = pd.DataFrame({x: text[x].map(readers.get(x, _number)) for x in text.columns})
        if "group" in table and "state" not in table:  # It was saved before models had states.
            table["state"] = ALL
            if "rate" in table:
                table["to"] = ""
        return table


def _number(text: str) -> float:
    return float(text or "nan")


def _read_draws(file: Path) -> "xr.Dataset":
    import xarray as xr  # Studies never need it, and it is slow to import.

    with _reading(file):
        return xr.load_dataset(file, group="posterior", engine="h5netcdf")


def _record(fit: Fit) -> dict[str, object]:
    packages = ("resight", "numpy", "scipy", "numba", "emcee")
    return {
        "format": FORMAT,
        "model": fit.model.name,
        "data": fit.catalog.source,
        "method": fit.method,
        "seed": fit.seed,
        "converged": fit.converged,
        "warnings": fit.warnings,
        **{name: x if math.isfinite(x) else None for name, x in fit.diagnostics.items()},
        "versions": {"python": platform.python_version()} | {p: version(p) for p in packages},
    }
