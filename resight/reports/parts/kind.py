"""What each kind of result gives, from which it is printed, shown in a notebook and written up."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from matplotlib.figure import Figure

from estimate import InputError
from resight.filenames import Files
from resight.reports.parts import drawing
from resight.reports.parts.page import PageTable, Picture, paragraph, render

Result = TypeVar("Result")

_MOST_ROWS = 24


@dataclass(frozen=True)
class Writer(Generic[Result]):
    """How a result gets a page: ``write`` fills a folder, and returns the pictures that it used."""

    write: Callable[[Result, Path], list[Picture]]
    files: Callable[[Result], Files]


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[Result]):
    """The parts of one kind of result's report.

    Attributes
    ----------
    answer, table, pictures
        The leading sentence, the main table, and the figures with the main one first.
    summary
        The text for a terminal, if it has more than the answer, the warnings and the table.
    writer
        None for a small result, which has no page of its own.
    """

    answer: Callable[[Result], str]
    table: Callable[[Result], PageTable]
    pictures: Callable[[Result], Iterable[Picture]]
    warnings: Callable[[Result], Iterable[str]] = lambda result: ()
    summary: Callable[[Result], str] | None = None
    writer: Writer[Result] | None = None

    def headline(self, result: Result) -> str:
        return " ".join(self.answer(result).split())

    def as_text(self, result: Result) -> str:
        if self.summary:
            return self.summary(result)
        warnings = (paragraph(f"Warning: {text}") for text in self.warnings(result))
        table = self.table(result)
        tables = [table.as_text()] if table.rows else []
        return "\n\n".join([paragraph(self.answer(result)), *warnings, *tables])

    def as_html(self, result: Result) -> str:
        with drawing.style():
            picture = next(iter(self.pictures(result)), None)
        return render(
            "notebook.html",
            answer=self.answer(result),
            warnings=list(self.warnings(result)),
            content=self.table(result),
            most_rows=_MOST_ROWS,
            picture=picture,
        )

    def figure(self, result: Result, name: str | None) -> Figure:
        names = []
        with drawing.style():
            for picture in self.pictures(result):
                if name in (None, picture.name):
                    return picture.figure
                names.append(picture.name)
        if not names:
            raise InputError(f"There is nothing to draw. {self.headline(result)}")
        raise InputError(f"There is no figure {name!r}. Choose from {', '.join(names)}.")
