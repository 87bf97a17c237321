"""A fit as a folder of files."""

import json
import math
import platform
import tempfile
from importlib.metadata import version
from pathlib import Path

from estimate.results.fit import Fit
from estimate.results.spreadsheet import write_csv

FORMAT = 1
TABLES = ("parameters", "abundance", "deaths", "entries", "rates")


def save_fit(fit: Fit, folder: Path) -> None:
    """Write every file beside the folder's contents, and move them in once all are whole."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".saving-") as name:
        staging = Path(name)
        for kind in TABLES:
            table = getattr(fit, kind)
            write_csv(staging / f"{kind}.csv", table.columns, table.itertuples(index=False))
        (staging / "model.toml").write_text(fit.model.to_toml(), encoding="utf-8")
        (staging / "fit.json").write_text(json.dumps(_record(fit), indent=2) + "\n", "utf-8")
        if fit.posterior is not None:
            compressed = {name: {"zlib": True} for name, x in fit.posterior.items() if x.ndim > 2}
            fit.posterior.to_netcdf(
                staging / "posterior.nc", group="posterior", engine="h5netcdf", encoding=compressed
            )
        for file in staging.iterdir():
            file.replace(folder / file.name)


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
