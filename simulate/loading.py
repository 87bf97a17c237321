"""Finding and reading scenario files, the presets among them."""

import codecs
import os
import re
import tomllib
from pathlib import Path

from simulate.errors import ScenarioError, suggest
from simulate.scenario import Scenario

# Another script read as cp1252: a long run without a plain letter, or a sign within a word.
_NOT_WESTERN = re.compile(r"[^\0-\x7f\xa0\u2013\u2014\u2026]{4}|[a-z][\u201a„†‡¹³ŠŽŸ][a-z]|\u02dc")


def scenario_presets() -> dict[str, Path]:
    """List the built-in scenarios.

    Returns
    -------
    dict
        The file of each built-in scenario, by name.

    Examples
    --------
    >>> from simulate import scenario_presets
    >>> "dolphin" in scenario_presets()
    True
    """
    return {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


def load_scenario(name_or_path: str | os.PathLike[str], *, encoding: str | None = None) -> Scenario:
    """Return a built-in scenario, or the scenario in a TOML file.

    Parameters
    ----------
    name_or_path
        A preset's name, such as "dolphin", or a path. A scenario that does not name itself is named
        after its file.
    encoding
        That of a file which is not Unicode, such as "cp1251".

    Returns
    -------
    Scenario
        To vary it, use its ``with_values``.

    Raises
    ------
    ScenarioError
        If there is no such scenario, or it cannot be read, or it is not valid.

    Examples
    --------
    >>> import resight
    >>> resight.load_scenario("dolphin").with_values({"detection.base": 0.5}).detection.base
    0.5
    """
    presets = scenario_presets()
    given = os.fspath(name_or_path)
    path = presets.get(given, Path(given))
    try:
        tables = tomllib.loads(re.sub(r"\r\n?", "\n", _decode(path.read_bytes(), encoding)))
    except (FileNotFoundError, IsADirectoryError):
        fix = "check the path" if path.suffix else suggest(given, presets)
        raise ScenarioError(f"{given}: no such scenario file or preset; {fix}") from None
    except OSError as error:
        raise ScenarioError(f"{given}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise ScenarioError(
            f"{given}: not a text file in {encoding or 'UTF-8 or cp1252'}; save it as UTF-8, or "
            "name its encoding with --encoding (encoding= in Python)"
        ) from None
    except LookupError:
        raise ScenarioError(
            f"--encoding (encoding= in Python) should be a name such as cp1251, got {encoding!r}"
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(f"{given}: not valid TOML: {error}") from None
    return Scenario.from_mapping({"name": path.stem} | tables, source=given)


def _decode(raw: bytes, encoding: str | None) -> str:
    """Return the text of a file saved in any of the encodings that Windows editors offer."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:  # UTF-16 without its mark: TOML starts with an ASCII character
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode(encoding or "cp1252")
    if encoding is None and _NOT_WESTERN.search(text):
        raise UnicodeError
    return text
