"""Finding and reading scenario files, the presets among them."""

import codecs
import os
import re
import tomllib
from pathlib import Path

from simulate.errors import ScenarioError, suggest
from simulate.scenario import Scenario


def scenario_presets() -> dict[str, Path]:
    """Return the file of each built-in scenario, by name."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


def load_scenario(name_or_path: str | os.PathLike[str]) -> Scenario:
    """Return the preset of that name, or else the scenario in that TOML file.

    A scenario that does not name itself is named after its file.

    Raises
    ------
    ScenarioError
        If there is no such scenario, or it cannot be read, or it is not valid.
    """
    presets = scenario_presets()
    given = os.fspath(name_or_path)
    path = presets.get(given, Path(given))
    try:
        tables = tomllib.loads(re.sub(r"\r\n?", "\n", _decode(path.read_bytes())))
    except (FileNotFoundError, IsADirectoryError):
        mend = "check the path" if path.suffix else suggest(given, presets)
        raise ScenarioError(f"{given}: no such scenario file or preset; {mend}") from None
    except OSError as error:
        raise ScenarioError(f"{given}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ScenarioError(f"{given}: not a text file; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(f"{given}: not valid TOML: {error}") from None
    return Scenario.from_mapping({"name": path.stem} | tables, source=given)


def _decode(raw: bytes) -> str:
    """Return the text of a file saved in any of the encodings that Windows editors offer."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:  # UTF-16 without its mark: TOML starts with an ASCII character
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252")
