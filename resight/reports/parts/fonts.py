"""Fonts for the letters that matplotlib's own font lacks, such as those of Chinese."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def find_fonts(figure: Figure) -> str:
    """Let the figure's texts fall back on installed fonts. Return any letters that none has."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        if not (letters := {x for x in text.get_text() if x > "~" and x.isprintable()}):
            continue
        letters -= _letters(font_manager.findfont(text.get_fontproperties()))
        families = list(text.get_fontfamily())
        while letters and (path := _font_with(min(letters))):
            families.append(_registered(path))
            letters -= _letters(path)
        text.set_fontfamily(families)
        lacking |= letters
    return "".join(sorted(lacking))


@cache
def _font_with(letter: str) -> str | None:
    return next((path for path in _installed() if letter in _letters(path)), None)


@cache
def _installed() -> list[str]:
    """Return the system's fonts, plain ones first. matplotlib's list misses any newer than it."""

    def preference(path: str) -> tuple[bool, bool, str]:
        name = path.lower()
        return any(x in name for x in ("bold", "italic", "light", "thin")), "sans" not in name, name

    paths = font_manager.findSystemFonts()
    return sorted((path for path in paths if "lastresort" not in path.lower()), key=preference)


@cache
def _letters(path: str) -> frozenset[str]:
    with suppress(OSError, RuntimeError):  # a damaged font
        if (font := FT2Font(path)).scalable:
            return frozenset(map(chr, font.get_charmap()))
    return frozenset()


@cache
def _registered(path: str) -> str:
    """Return a font's family, having made sure that matplotlib can find it by that name."""
    entry = font_manager.ttfFontProperty(FT2Font(path))
    # It stands for the bold face too, for want of which matplotlib would log a warning.
    font_manager.fontManager.ttflist += [replace(entry, weight=weight) for weight in (400, 700)]
    return entry.name
