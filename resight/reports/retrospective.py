"""The report of a retrospective analysis."""

import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimate import Retrospective
from resight import filenames
from resight.notes import note_lines, plain_notes, warning_lines
from resight.reports.parts import drawing
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import count, fixed, listed
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page

_YEARS_BEFORE = 4
_RUN = ["model", "later_sightings"]
_MARKS: drawing.Marks = {
    "First estimate: its interval holds today's": {"color": "#0173b2", "marker": "o"},
    "Its interval misses": {"color": "#d55e00", "marker": "D"},
    "Too recent to score": {"color": "0.55", "marker": "o", "markerfacecolor": "white"},
}


def summarise_retrospective(result: Retrospective) -> str:
    """Return the answer, the scores, one model's revisions and any warnings, for a terminal."""
    catalog, scores = _occasions(result).catalog, _scores(result)
    parts = [
        warning_lines(catalog.warnings),
        paragraph(_answer(result)),
        warning_lines(result.warnings),
        scores.as_text() if scores.rows else "",
        "" if scores.rows and len(result.runs) > 1 else _revisions(result).as_text(),
        note_lines(plain_notes(catalog)),
    ]
    return "\n\n".join(filter(None, parts))


def write_retrospective_report(result: Retrospective, folder: Path) -> list[Picture]:
    """Write report.html in ``folder``, and return its pictures."""
    catalog, noun = _occasions(result).catalog, _occasions(result).noun
    models = listed(dict.fromkeys(run.model for run in result.runs))
    return write_page(
        "table_and_figures.html",
        folder,
        _pictures(result),
        title=f"{models} on earlier {noun}s of {Path(catalog.source).name}",
        answer=_answer(result),
        main_table=_scores(result),
        remarks=_remarks(result),
        last_table=_revisions(result),
        warnings=result.warnings,
        data_warnings=catalog.warnings,
        notes=plain_notes(catalog),
    )


def _pictures(result: Retrospective) -> list[Picture]:
    return [_history(result), _errors(result)]


def _occasions(result: Retrospective) -> Occasions:
    return Occasions(result.fits[max(result.fits)].catalog)


def _label(model: Any, later_sightings: Any) -> str:
    return f"{model} with {later_sightings:.0%} of later sightings" if later_sightings else model


def _answer(result: Retrospective) -> str:
    occasions, scores = _occasions(result), result.scores.dropna(subset="interval_score")
    if len(scores) > 1:
        best = scores.sort_values("interval_score").to_dict("records")[0]
        return (
            f"For {occasions.span(best['first'], best['last'])}, "
            f"{_label(best['model'], best['later_sightings'])} did best, by the interval score. "
            f"Its first estimates {_performance(best)}."
        )
    rho, years = result.mohns_rho, result.revisions["year"]
    whose = f"of {next(iter(result.runs)).model} " if len(result.runs) > 1 else ""
    answer = (
        f"The estimates {whose}first made for {occasions.span(years.min(), years.max())} were on "
        f"average {abs(rho):.1%} {'above' if rho > 0 else 'below'} today's for the same "
        f"{occasions.noun}s (Mohn's rho {rho:+.3f})."
    )
    for row in scores.to_dict("records") if len(result.runs) == 1 else ():
        answer += f" Those for {occasions.span(row['first'], row['last'])} {_performance(row)}."
    return answer


def _performance(score: dict[Hashable, Any]) -> str:
    return (
        f"differ from today's by {score['rmse']:,.0f} animals (root mean square), and today's lies "
        f"within {score['held']} of {count(score['n'], '95% interval')}"
    )


def _remarks(result: Retrospective) -> list[str]:
    noun = _occasions(result).noun
    remarks = [
        f"Each {noun} is scored once it has {count(result.settled_after, noun)} after it. A model "
        "is set against its own estimate today, which is not the truth: a bias that never fades "
        f"goes unseen. Neighbouring {noun}s share most of their data, so their errors are not "
        "independent.",
        "The interval score is the interval's width, plus 40 times the distance by which it misses "
        "(Gneiting and Raftery 2007). The lower the better.",
    ]
    hindsight = (
        "Some of this is hindsight. A rebuilt catalog keeps the sexes and the matches that were "
        f"established later, and the models were written with the later {noun}s known."
    )
    models = (fits[max(fits)].model for fits in result.runs.values())
    definitions = {name: x for model in models for name, x in model.definitions.items()}
    if dated := [f"{name} ({text})" for name, text in definitions.items() if "year" in text]:
        hindsight += f" That holds above all for the date in {listed(dated)}."
    return [*remarks, hindsight]


def _scores(result: Retrospective) -> PageTable:
    rows = [
        [
            _label(row["model"], row["later_sightings"]),
            fixed(row["bias"], 1, signed=True),
            fixed(row["rmse"], 1),
            f"{row['held']} of {row['n']}",
            *(fixed(row[column], 0) for column in ("interval_width", "interval_score")),
        ]
        for row in result.scores.to_dict("records")
    ]
    header = ["Model", "Mean error", "RMSE", "Intervals that held", "Width", "Interval score"]
    return PageTable(header, rows)


def _revisions(result: Retrospective) -> PageTable:
    occasions, has_several = _occasions(result), len(result.runs) > 1
    rows = [
        [
            *[_label(row["model"], row["later_sightings"])] * has_several,
            occasions.name(row["year"]),
            *(fixed(row[column], 0) for column in ("then", "lower", "upper", "now")),
            f"{row['relative_error']:+.1%}",
        ]
        for row in result.revisions.to_dict("records")
    ]
    header = [occasions.heading, "Then", "2.5%", "97.5%", "Now", "Then against now"]
    return PageTable(["Model"] * has_several + header, rows, labels=1 + has_several)


def _history(result: Retrospective) -> Picture:
    occasions, table = _occasions(result), result.abundance
    table = table[table["year"].isin(occasions.catalog.years[-len(result.fits) - _YEARS_BEFORE :])]
    figure, panels = _panels(result, "Animals")
    for axes, (run, rows) in zip(panels, table.groupby(_RUN, sort=False), strict=True):
        today = rows[rows["as_of"] == max(result.fits)]
        axes.fill_between(today["year"], today["lower"], today["upper"], color="0.85", linewidth=0)
        axes.plot(today["year"], today["mean"], color="0.15")
        _draw_first_estimates(axes, _of_run(result, run))
        occasions.mark_axis(axes)
    caption = (
        "The line and its band are today's estimates. Each point is the estimate that would have "
        "been made then, from the data up to then. Bars and bands are 95% intervals."
    )
    title = "Abundance as first estimated, and as estimated today (line)"
    return drawing.picture(figure, "retrospective", title, caption)


def _errors(result: Retrospective) -> Picture:
    figure, panels = _panels(result, "First estimate less today's,\nin animals")
    for axes, run in zip(panels, result.runs, strict=True):
        rows = _of_run(result, run)
        axes.axhline(0, **drawing.REFERENCE)
        _draw_first_estimates(
            axes, rows.assign(**{x: rows[x] - rows["now"] for x in ("then", "lower", "upper")})
        )
        _occasions(result).mark_axis(axes)
    caption = "Above the line, the first estimate was too high. Bars are its 95% interval."
    return drawing.picture(figure, "revisions", "How far each first estimate was revised", caption)


def _of_run(result: Retrospective, run: Any) -> pd.DataFrame:
    return result.revisions.groupby(_RUN).get_group(tuple(run))


def _panels(result: Retrospective, label: str) -> tuple[Figure, list[Axes]]:
    """Return a figure with its legend, and a titled panel for each run."""
    occasions, n_columns = _occasions(result), min(len(result.runs), 2)
    n_rows = math.ceil(len(result.runs) / n_columns)
    figure, grid = drawing.panels(n_rows, n_columns, height=1.6 + 2.9 * n_rows)
    panels = [axes for row in grid for axes in row]
    for spare in panels[len(result.runs) :]:
        spare.remove()
    for axes, run in zip(panels, result.runs, strict=False):
        axes.set(title=_label(*run), xlabel=occasions.heading)
    for row in grid:
        row[0].set_ylabel(label)
    drawing.legend(figure, _MARKS)
    return figure, panels[: len(result.runs)]


def _draw_first_estimates(axes: Axes, rows: pd.DataFrame) -> None:
    kinds = (rows["settled"] & rows["held"], rows["settled"] & ~rows["held"], ~rows["settled"])
    for mark, kind in zip(_MARKS.values(), kinds, strict=True):
        shown = rows[kind]
        axes.vlines(shown["year"], shown["lower"], shown["upper"], color=mark["color"])
        axes.plot(shown["year"], shown["then"], linestyle="", **mark)


RETROSPECTIVE = Kind[Retrospective](
    answer=_answer,
    table=lambda result: _scores(result) if len(result.scores) else _revisions(result),
    pictures=_pictures,
    warnings=lambda result: result.warnings,
    summary=summarise_retrospective,
    writer=Writer(write_retrospective_report, lambda _: filenames.RETROSPECTIVE),
)
