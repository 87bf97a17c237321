"""The report of a fit."""

import os
from pathlib import Path

import pandas as pd

from estimate import Fit
from resight.reports.fit_figures import abundance_by_group, draw_fit
from resight.reports.numbers import decimals, fixed
from resight.reports.page import Table, paragraph, write_page

_RECENT_YEARS = 5


def summarise_fit(fit: Fit) -> str:
    """Return the answer, the last few years and any warnings, as text for a terminal."""
    counts = _counts(fit)
    parts = [
        paragraph(f"{_answer(fit)} {_deaths(fit)}"),
        Table(counts.header, counts.rows[-_RECENT_YEARS:]).as_text() if counts.rows else "",
        paragraph(" ".join(fit.catalog.notes)),
        paragraph(_sampling(fit)),
        *(paragraph(f"Warning: {warning}") for warning in fit.warnings),
    ]
    return "\n\n".join(filter(None, parts))


def write_fit_report(fit: Fit, folder: str | os.PathLike[str]) -> Path:
    """Write report.html and its figures in ``folder``, and return the page's path."""
    return write_page(
        "fit.html",
        folder,
        draw_fit(fit),
        title=f"{fit.model.name} fitted to {Path(fit.catalog.source).name}",
        fit=fit,
        answer=_answer(fit),
        deaths=_deaths(fit),
        sampling=_sampling(fit),
        counts=_counts(fit),
        parameters=_parameters(fit),
    )


def _answer(fit: Fit) -> str:
    doubt = "" if fit.converged else ", but the fit has not converged and cannot be relied on"
    if fit.abundance.empty:  # a model of survival alone
        medians = fit.rates.loc[fit.rates["rate"] == "survival", "median"]
        span = " to ".join(dict.fromkeys(f"{end:.3f}" for end in (medians.min(), medians.max())))
        return f"Across years and groups, yearly survival is estimated at {span}{doubt}."
    last = _latest(fit.abundance)
    return (
        f"An estimated {last['median']:,.0f} animals were alive at the start of {last['year']} "
        f"(95% credible interval {last['lower']:,.0f} to {last['upper']:,.0f}){doubt}."
    )


def _deaths(fit: Fit) -> str:
    if fit.deaths.empty:
        return "This model estimates neither abundance nor deaths."
    last, limit = _latest(fit.deaths), fit.model.removal_limit
    against = "" if limit is None else f", against a Potential Biological Removal of {limit:g}"
    return (
        f"An estimated {last['median']:,.0f} ({last['lower']:,.0f} to {last['upper']:,.0f}) "
        f"died during {last['year']}{against}."
    )


def _latest(table: pd.DataFrame) -> pd.Series:
    return table[table["group"] == "all"].sort_values("year").iloc[-1]


def _sampling(fit: Fit) -> str:
    forms = {
        "draws": "{:,.0f} draws",
        "min_ess": "smallest effective size {:,.0f}",
        "max_rhat": "largest R-hat {:.3f}",
        "divergences": "divergences {:,.0f}",
    }
    known = {name: value for name in forms if pd.notna(value := fit.diagnostics.get(name))}
    facts = ", ".join(forms[name].format(value) for name, value in known.items())
    return f"Method {fit.method}: {facts}."


def _counts(fit: Fit) -> Table:
    """Tabulate each year's medians and intervals."""
    tables = abundance_by_group(fit)
    tables["Deaths"] = fit.deaths[fit.deaths["group"] == "all"]
    columns = [
        {
            year: f"{median:,.0f} ({lower:,.0f}-{upper:,.0f})"
            for year, median, lower, upper in rows[["year", "median", "lower", "upper"]].to_numpy()
        }
        for rows in tables.values()
    ]
    rows = [
        [str(year), *(column.get(year, "") for column in columns)] for year in fit.catalog.years
    ]
    return Table(["Year", *tables], [row for row in rows if any(row[1:])])


def _parameters(fit: Fit) -> Table:
    rows = [
        [
            row["parameter"],
            *(
                fixed(row[column], decimals(row["sd"] / 10))
                for column in ("mean", "sd", "lower", "median", "upper")
            ),
            fixed(row["rhat"], 3),
            fixed(row["ess"], 0),
        ]
        for row in fit.parameters.to_dict("records")
    ]
    header = ["Parameter", "Mean", "SD", "2.5%", "Median", "97.5%", "R-hat", "Effective draws"]
    return Table(header, rows)
