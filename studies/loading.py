"""Finding and running design scripts. A built-in study is one like any other."""

import os
import runpy
import traceback
from pathlib import Path

from studies.design import Design
from studies.errors import StudyError


def study_presets() -> dict[str, Path]:
    """Return the script of each built-in study, by name."""
    scripts = sorted(Path(__file__).with_name("presets").glob("[!_]*.py"))
    return {path.stem.replace("_", "-"): path for path in scripts}


def load_study(name_or_path: str | os.PathLike[str]) -> Design:
    """Return the built-in study of that name, or else run that script and return its ``design``.

    Raises
    ------
    StudyError
        If there is no such study, or the script fails or defines no design.
    """
    presets = study_presets()
    given = os.fspath(name_or_path)
    path = presets.get(given, Path(given))
    if path.suffix != ".py" or not path.is_file():
        raise StudyError(
            f"{given}: not a built-in study or a Python script; "
            f"give the path of a .py file, or one of: {', '.join(presets)}"
        )
    try:
        design = runpy.run_path(str(path)).get("design")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{given}, line {lines[-1]}" if lines else given
        raise StudyError(f"{place}: {type(error).__name__}: {error}") from error
    if not isinstance(design, Design):
        raise StudyError(f"{given}: defines no design; add `design = Design(...)`")
    return design
