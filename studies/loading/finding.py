"""Finding designs, in TOML or in Python. A built-in study is a script like any other."""

import os
from pathlib import Path

from studies.design import Design
from studies.errors import StudyError
from studies.itself import study_of_fit
from studies.loading.design_file import read_design
from studies.loading.scripts import run_script


def study_presets() -> dict[str, Path]:
    """List the built-in studies.

    Returns
    -------
    dict
        The file of each built-in study, by name.

    Examples
    --------
    >>> from studies import study_presets
    >>> "terminal-year" in study_presets()
    True
    """
    scripts = sorted((Path(__file__).parents[1] / "presets").glob("[!_]*.py"))
    return {path.stem.replace("_", "-"): path for path in scripts}


def load_study(name_or_path: str | os.PathLike[str], *, encoding: str | None = None) -> Design:
    """Return a built-in study, that of a TOML file, or the ``design`` that a script defines.

    Parameters
    ----------
    name_or_path
        A preset's name or a path. The folder of a saved fit gives the study of that model at its
        own estimates.
    encoding
        That of any of its TOML files which is not Unicode, such as "cp1251".

    Returns
    -------
    Design
        To give to `run_study`.

    Raises
    ------
    StudyError
        If there is no such study, the file is not valid, or the script fails or defines no design.

    Examples
    --------
    >>> import resight
    >>> list(resight.load_study("terminal-year").estimators)
    ['noaa-standard', 'noaa-births', 'cohort']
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
