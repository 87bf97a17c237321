"""The parts that reports are made of, and their rendering as one HTML file."""

import base64
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from importlib.metadata import version
from pathlib import Path

import jinja2

_TERMINAL_WIDTH = 100


@dataclass(frozen=True, slots=True, kw_only=True)
class Picture:
    """A drawn figure. ``name`` is the stem of its file."""

    name: str
    title: str
    caption: str
    png: bytes

    @property
    def uri(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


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


def write_page(template: str, folder: Path, pictures: Iterable[Picture], **content: object) -> Path:
    """Write report.html and each picture's PNG in ``folder``, and return the page's path.

    All text is escaped, whoever wrote it.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("resight.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pictures = list(pictures)
    html = environment.get_template(template).render(
        pictures=pictures, version=version("resight"), **content
    )
    html = html.replace(" ± ", "&nbsp;±&nbsp;")  # a number stays on one line with its error
    page = folder / "report.html"
    for picture in pictures:
        page.with_name(f"{picture.name}.png").write_bytes(picture.png)
    page.write_text(html, encoding="utf-8")
    return page
