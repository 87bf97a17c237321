"""The report of a retrospective analysis."""

from pathlib import Path

import seaborn as sns

from estimate import Retrospective
from resight.notes import note_lines, plain_notes, warning_lines
from resight.reports.parts import drawing
from resight.reports.parts.numbers import fixed
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page

_YEARS_BEFORE = 4


def summarise_retrospective(result: Retrospective) -> str:
    """Return the answer, the revisions and any warnings, as text for a terminal."""
    catalog = _occasions(result).catalog
    parts = [
        warning_lines(catalog.warnings),
        paragraph(_answer(result)),
        warning_lines(result.warnings),
        _revisions(result).as_text(),
        note_lines(plain_notes(catalog)),
    ]
    return "\n\n".join(filter(None, parts))


def write_retrospective_report(result: Retrospective, folder: Path) -> Path:
    """Write report.html and its figure in ``folder``, and return the page's path."""
    latest = result.fits[max(result.fits)]
    earlier = f"earlier {_occasions(result).noun}s"
    with drawing.style():
        picture = _peels(result)
    return write_page(
        "table_and_figures.html",
        folder,
        [picture],
        title=f"{latest.model.name} on {earlier} of {Path(latest.catalog.source).name}",
        answer=_answer(result),
        main_table=_revisions(result),
        warnings=result.warnings,
        data_warnings=latest.catalog.warnings,
        notes=plain_notes(latest.catalog),
    )


def _occasions(result: Retrospective) -> Occasions:
    return Occasions(result.fits[max(result.fits)].catalog)


def _answer(result: Retrospective) -> str:
    rho, years = result.mohns_rho, result.revisions["year"]
    occasions = _occasions(result)
    span = occasions.span(years.min(), years.max())
    return (
        f"The estimates first made for {span} were on average {abs(rho):.1%} "
        f"{'above' if rho > 0 else 'below'} today's for the same {occasions.noun}s "
        f"(Mohn's rho {rho:+.3f})."
    )


def _revisions(result: Retrospective) -> PageTable:
    occasions = _occasions(result)
    rows = [
        [
            occasions.name(row["year"]),
            *(fixed(row[column], 0) for column in ("then", "lower", "upper", "now")),
            f"{row['relative_error']:+.1%}",
        ]
        for row in result.revisions.to_dict("records")
    ]
    return PageTable([occasions.heading, "Then", "2.5%", "97.5%", "Now", "Then against now"], rows)


def _peels(result: Retrospective) -> Picture:
    figure, ((axes,),) = drawing.panels(1, 1, height=4.6)
    occasions = _occasions(result)
    table, latest = result.abundance, max(result.fits)
    table = table[table["year"] >= min(result.fits) - _YEARS_BEFORE]
    colours = sns.color_palette("flare", len(result.fits) - 1)
    for last_year, colour in zip(result.fits, [*colours, "0.15"], strict=True):
        rows = table[table["as_of"] == last_year]
        label = f"Data to {occasions.name(last_year)}"
        axes.plot(rows["year"], rows["mean"], color=colour, label=label)
        if last_year == latest:
            axes.fill_between(rows["year"], rows["lower"], rows["upper"], color="0.85", linewidth=0)
        else:
            end = rows.tail(1)
            axes.vlines(end["year"], end["lower"], end["upper"], color=colour)
            axes.plot(end["year"], end["mean"], "o", color=colour)
    axes.set(xlabel=occasions.heading, ylabel="Animals")
    occasions.mark_axis(axes)
    figure.legend(loc="outside right center")
    caption = (
        "Each line is one fit, and ends in the estimate that would have been made then, with its "
        "95% interval. The band is today's. Today's last estimates are themselves still uncertain."
    )
    title = f"Abundance as the {occasions.noun}s came in (model {result.fits[latest].model.name})"
    return drawing.picture(figure, "retrospective", title, caption)
