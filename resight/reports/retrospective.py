"""The report of a retrospective analysis."""

from pathlib import Path

import seaborn as sns

from estimate import Retrospective
from resight.reports.parts import drawing
from resight.reports.parts.numbers import fixed
from resight.reports.parts.page import Picture, Table, paragraph, write_page

_YEARS_BEFORE = 4


def summarise_retrospective(result: Retrospective) -> str:
    """Return the answer, the revisions and any warnings, as text for a terminal."""
    warnings = (paragraph(f"Warning: {warning}") for warning in result.warnings)
    return "\n\n".join([paragraph(_answer(result)), _revisions(result).as_text(), *warnings])


def write_retrospective_report(result: Retrospective, folder: Path) -> Path:
    """Write report.html and its figure in ``folder``, and return the page's path."""
    latest = result.fits[max(result.fits)]
    with drawing.style():
        picture = _peels(result)
    return write_page(
        "table_and_figures.html",
        folder,
        [picture],
        title=f"{latest.model.name} on earlier years of {Path(latest.catalog.source).name}",
        answer=_answer(result),
        main_table=_revisions(result),
        warnings=result.warnings,
    )


def _answer(result: Retrospective) -> str:
    rho, years = result.mohns_rho, result.revisions["year"]
    span = "-".join(dict.fromkeys(map(str, (years.min(), years.max()))))
    return (
        f"The estimates first made for {span} were on average {abs(rho):.1%} "
        f"{'above' if rho > 0 else 'below'} today's for the same years (Mohn's rho {rho:+.3f})."
    )


def _revisions(result: Retrospective) -> Table:
    rows = [
        [
            str(row["year"]),
            *(fixed(row[column], 0) for column in ("then", "lower", "upper", "now")),
            f"{row['relative_error']:+.1%}",
        ]
        for row in result.revisions.to_dict("records")
    ]
    return Table(["Year", "Then", "2.5%", "97.5%", "Now", "Then against now"], rows)


def _peels(result: Retrospective) -> Picture:
    figure, ((axes,),) = drawing.panels(1, 1, height=4.6)
    table, latest = result.abundance, max(result.fits)
    table = table[table["year"] >= min(result.fits) - _YEARS_BEFORE]
    colours = sns.color_palette("flare", len(result.fits) - 1)
    for last_year, colour in zip(result.fits, [*colours, "0.15"], strict=True):
        rows = table[table["as_of"] == last_year]
        axes.plot(rows["year"], rows["mean"], color=colour, label=f"Data to {last_year}")
        if last_year == latest:
            axes.fill_between(rows["year"], rows["lower"], rows["upper"], color="0.85", linewidth=0)
        else:
            end = rows.tail(1)
            axes.vlines(end["year"], end["lower"], end["upper"], color=colour)
            axes.plot(end["year"], end["mean"], "o", color=colour)
    axes.set(xlabel="Year", ylabel="Animals")
    drawing.year_axis(axes)
    figure.legend(loc="outside right center")
    caption = (
        "Each line is one fit, and ends in the estimate that would have been made that year, with "
        "its 95% interval. The band is today's. Today's last years are themselves still uncertain."
    )
    title = f"Abundance as the years came in (model {result.fits[latest].model.name})"
    return drawing.picture(figure, "retrospective", title, caption)
