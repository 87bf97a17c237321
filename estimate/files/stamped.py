"""TOML files that carry the version of their layout."""

import tomllib
from typing import Any

from estimate.errors import InputError


def parse_stamped(text: str, version: int) -> dict[str, Any]:
    """Return the settings in ``text`` less its ``format``, which must be ``version`` if given.

    The stamp is checked before all else, as the unknown keys of a newer file are no mistake.
    """
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}.") from None
    stamp = settings.pop("format", version)
    if type(stamp) is not int or stamp != version:
        is_newer = type(stamp) is int and stamp > version
        fix = "upgrade resight" if is_newer else f"set it to {version}"
        raise InputError(f"format is {stamp!r}, and this version reads format {version}; {fix}.")
    return settings
