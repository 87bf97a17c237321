"""Knowing a simulation's files by their contents, where no manifest lists them.

The first release wrote no manifest. Its records are known by their exact form, and by agreeing with
the truth.csv beside them, which no real study has.
"""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path

import tomli_w

_WRITTEN_TOGETHER = 300  # seconds. A file that is younger than the truth by more was edited.
_TRUTH = re.compile(
    r"year,abundance,females,males,mothers,deaths,entries,births,recruits,immigrants,emigrants,"
    r"away,birth_rate,survival_female,survival_male,detection_female,detection_male"
    r"(,entanglements,incidence)?\n(-?\d+(,\d+){11}(,[-+.e\d]*)+\n)+"
)
_BIRTHS_COLUMN = 7


def recognise(folder: Path, unlisted: Collection[str]) -> set[str]:
    """Return those of the ``unlisted`` files that a simulation wrote, to judge by their form."""
    truth = _text(folder / "truth.csv")
    if "truth.csv" not in unlisted or not _TRUTH.fullmatch(truth):
        return set()
    years = [line.partition(",")[0] for line in truth.splitlines()[1:]]
    forms = {
        "histories.csv": (
            "id,sex,birth_year,death_year,first_calving_year,alive_from,alive_until,"
            rf"{','.join(years)}\n(\d+,(female|male|unknown)(,-?\d*){{5}}(,[01.])+\n)*"
        ),
        "births.csv": "year,calves\n" + "".join(rf"{year},\d+\n" for year in years),
        # These two may be left from an earlier simulation, of other years.
        "identified.csv": r"year,identified\n(-?\d+,\d+\n)+",
        "cases.csv": (
            r"date,area,gear,matched,found_by_survey,sex,age_class\n"
            r"(\d+-\d\d-\d\d(,[\w -]*){6}\n)*"
        ),
    }
    found = {name for name, form in forms.items() if re.fullmatch(form, _text(folder / name))}
    if "births.csv" in found and _counts_unborn_calves(_text(folder / "births.csv"), truth):
        found.remove("births.csv")
    if not {"cases.csv", "identified.csv"} <= found and ",entanglements," not in truth:
        found -= {"cases.csv", "identified.csv"}
    if _is_laid_out_by_machine(_text(folder / "scenario.toml")):
        found.add("scenario.toml")
    latest = (folder / "truth.csv").stat().st_mtime + _WRITTEN_TOGETHER
    unedited = {name for name in found if (folder / name).stat().st_mtime <= latest}
    return {"truth.csv", *unedited}.intersection(unlisted)


def _counts_unborn_calves(births: str, truth: str) -> bool:
    rows = zip(births.splitlines()[1:], truth.splitlines()[1:], strict=True)
    return any(
        int(counted.split(",")[1]) > int(true.split(",")[_BIRTHS_COLUMN]) for counted, true in rows
    )


def _is_laid_out_by_machine(toml: str) -> bool:
    try:
        return toml.startswith("format = 1\n") and tomli_w.dumps(tomllib.loads(toml)) == toml
    except tomllib.TOMLDecodeError:
        return False


def _text(path: Path) -> str:
    """Return the text of a plain file with its line endings, and of anything else nothing."""
    try:
        return path.read_bytes().decode() if path.is_file() and not path.is_symlink() else ""
    except (OSError, UnicodeDecodeError):
        return ""
