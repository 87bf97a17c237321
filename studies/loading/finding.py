"""Finding designs, in TOML or in Python. A built-in study is a script like any other."""

import os
from pathlib import Path

from studies.design import Design
from studies.errors import StudyError
from studies.itself import study_of_fit
from studies.loading.design_file import read_design
from studies.loading.scripts import run_script


def study_presets() -> dict[str, Path]:
    """Return the script of each built-in study, by name."""
    scripts = sorted((Path(__file__).parents[1] / "presets").glob("[!_]*.py"))
    return {path.stem.replace("_", "-"): path for path in scripts}


def load_study(name_or_path: str | os.PathLike[str], *, encoding: str | None = None) -> Design:
    """Return a built-in study, that of a TOML file, or the ``design`` that a script defines.

    Given the folder of a saved fit, it returns the study of that model at its own estimates.
    ``encoding``, such as ``"cp1251"``, is that of any of its TOML files which is not Unicode.

    Raises
    ------
    StudyError
        If there is no such study, the file is not valid, or the script fails or defines no design.
    """
    presets = study_presets()
    given = os.fspath(name_or_path)
    path = presets.get(given, Path(given))
    if (path / "fit.json").is_file():
        return study_of_fit(path)
    if path.suffix.lower() not in (".toml", ".py") or not path.is_file():
        raise StudyError(
            f"{given}: not a built-in study or a design's file; "
            f"give the path of a .toml or .py file, the folder of a saved fit, or one of: "
            f"{', '.join(presets)}"
        )
    if path.suffix.lower() == ".toml":
        return read_design(path, encoding)
    design = run_script(path).get("design")
    if not isinstance(design, Design):
        raise StudyError(f"{given}: defines no design; add `design = Design(...)`")
    return design
