"""The parts that reports are made of, and their rendering as one HTML file."""

import base64
import io
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

PAGE = "report.html"

_TERMINAL_WIDTH = 100
_TIMELESS = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@dataclass(frozen=True, kw_only=True, eq=False)
class Picture:
    """A drawn figure. ``name`` is the stem of its file.

    If it ``lacks_font`` for some letters, a page and an SVG file leave its text to the browser.
    """

    name: str
    title: str
    caption: str
    figure: Figure
    lacks_font: bool = False

    @property
    def uri(self) -> str:
        kind, data = ("svg+xml", self._as("svg")) if self.lacks_font else ("png", self.png)
        return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"

    @cached_property
    def png(self) -> bytes:
        return self._as("png")

    def save(self, folder: Path, formats: Iterable[str]) -> None:
        for form in formats:
            data = self.png if form == "png" else self._as(form)
            (folder / f"{self.name}.{form}").write_bytes(data)

    def _as(self, form: str) -> bytes:
        """Return the contents of a file, which are the same whenever the figure is."""
        buffer, letters = io.BytesIO(), "none" if self.lacks_font else "path"
        with mpl.rc_context({"svg.fonttype": letters, "svg.hashsalt": self.name}):
            self.figure.savefig(buffer, format=form, dpi=150, metadata=_TIMELESS[form])
        return buffer.getvalue()


@dataclass(frozen=True, slots=True)
class PageTable:
    """Cells of text. The first ``labels`` columns are words, and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    _: KW_ONLY
    labels: int = 1

    def as_text(self) -> str:
        """Return the table in aligned columns, for a terminal."""
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if place < self.labels else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(line, widths, strict=True))
            )
            for line in lines
        )


def paragraph(text: str) -> str:
    """Return ``text`` wrapped for a terminal. A no-break space holds, and is then made plain."""
    lines = textwrap.fill(text, _TERMINAL_WIDTH, break_on_hyphens=False, break_long_words=False)
    return lines.replace("\N{NO-BREAK SPACE}", " ")


def write_page(
    template: str, folder: Path, pictures: Iterable[Picture], **content: object
) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    pictures = list(pictures)
    html = render(template, pictures=pictures, version=version("resight"), **content)
    (folder / PAGE).write_text(html, encoding="utf-8")
    return pictures


def render(template: str, **content: object) -> str:
    """Return a filled template. All text is escaped, whoever wrote it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("resight.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template(template).render(**content)
    return html.replace(" ± ", "&nbsp;±&nbsp;")  # a number stays on one line with its error
