"""Running a user's Python script."""

import runpy
import traceback
from pathlib import Path
from typing import Any

from studies.errors import StudyError


def run_script(path: Path) -> dict[str, Any]:
    """Run a script and return what it defines. If it fails, the error names the line."""
    try:
        return runpy.run_path(str(path))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise StudyError(f"{place}: {type(error).__name__}: {error}") from error
