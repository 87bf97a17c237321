"""A fit's page and summary, with their tables."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd

from estimate import Fit
from resight.notes import note_lines, plain_notes, warning_lines
from resight.reports.fit import words
from resight.reports.fit.figures import abundance_by_group, draw_fit, estimable
from resight.reports.fit.findings import findings
from resight.reports.fit.rules import draw_rules, periods_table, rules_table
from resight.reports.parts.numbers import decimals, fixed
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import Table, paragraph, write_page

_RECENT_YEARS = 5


def summarise_fit(fit: Fit) -> str:
    """Return any warnings, the answer, the last few occasions and the notes, for a terminal."""
    counts, rules, misfit = _counts(fit), findings(fit).rules, words.misfit(fit)
    unit = Occasions(fit.catalog).survival_sentence
    parts = [
        warning_lines(fit.catalog.warnings),
        paragraph(" ".join(filter(None, [words.answer(fit), words.deaths(fit), unit]))),
        warning_lines(filter(None, [misfit, *fit.warnings])),
        rules_table(rules).as_text() if rules else "",
        Table(counts.header, counts.rows[-_RECENT_YEARS:]).as_text() if counts.rows else "",
        note_lines(plain_notes(fit.catalog)),
        paragraph(words.sampling(fit)),
        *map(paragraph, words.statuses(fit)),
    ]
    return "\n\n".join(filter(None, parts))


def write_fit_report(fit: Fit, folder: Path) -> Path:
    """Write report.html, its figures and any rules' tables in ``folder``, and return its path."""
    rules, adult_age = findings(fit).rules, fit.model.adult_age
    occasions = Occasions(fit.catalog)
    if rules:
        rules.save(folder)
    return write_page(
        "fit.html",
        folder,
        [*([draw_rules(rules, adult_age, occasions)] if rules else []), *draw_fit(fit)],
        title=f"{fit.model.name} fitted to {Path(fit.catalog.source).name}",
        fit=fit,
        data_warnings=fit.catalog.warnings,
        notes=plain_notes(fit.catalog),
        occasions=occasions,
        answer=words.answer(fit),
        rules=rules and (rules_table(rules), periods_table(rules, adult_age)),
        deaths=words.deaths(fit),
        sampling=words.sampling(fit),
        counts=_counts(fit),
        parameters=_parameters(fit),
        rates=_rates(fit),
        checks=_checks(fit),
        misfit=words.misfit(fit),
        statuses=words.statuses(fit),
    )


def _counts(fit: Fit) -> Table:
    """Tabulate each year's medians and intervals."""

    def cell(row: dict[Hashable, Any]) -> str:
        value = "weak" if row.get("status") == "weak" else f"{row['median']:,.0f}"
        return value + words.interval(row, ",.0f", to="-")

    tables = abundance_by_group(fit)
    tables["Deaths"] = estimable(fit.deaths[fit.deaths["group"] == "all"])
    columns = [{row["year"]: cell(row) for row in t.to_dict("records")} for t in tables.values()]
    occasions = Occasions(fit.catalog)
    rows = [
        [occasions.name(year), *(column.get(year, "") for column in columns)]
        for year in fit.catalog.years
    ]
    return Table([occasions.heading, *tables], [row for row in rows if any(row[1:])])


def _parameters(fit: Fit) -> Table:
    return _estimates(fit, fit.parameters, ["parameter"])


def _rates(fit: Fit) -> Table:
    """Tabulate the rates, with a span of years in one row where they do not change."""
    same = fit.rates[["rate", "group"]].join(fit.rates[["mean", "lower", "upper"]].astype(str))
    starts_span = (same != same.shift()).any(axis=1)
    years = fit.rates.groupby(starts_span.cumsum())["year"]
    occasions = Occasions(fit.catalog)
    spans = [*map(occasions.span, years.min(), years.max())]
    rates = fit.rates[starts_span].assign(**{occasions.noun: spans})
    return _estimates(fit, rates, ["rate", "group", occasions.noun])


def _estimates(fit: Fit, table: pd.DataFrame, labels: list[str]) -> Table:
    if fit.method == "mle":
        titles = {
            "mean": "Estimate",
            "sd": "SE",
            "lower": "2.5%",
            "upper": "97.5%",
            "status": "Note",
        }
    else:
        titles = {"mean": "Mean", "sd": "SD", "lower": "2.5%", "median": "Median", "upper": "97.5%"}
        mixing = {"rhat": "R-hat", "ess": "Effective draws", "ess_tail": "In the tails"}
        titles |= {column: title for column, title in mixing.items() if column in table}

    def cell(row: dict[Hashable, Any], column: str) -> str:
        usual = decimals(row["sd"] / 10) if row["sd"] > 1e-9 else 4
        digits = {"rhat": 3, "ess": 0, "ess_tail": 0}.get(column, usual)
        return row[column] if column == "status" else fixed(row[column], digits)

    rows = [
        [*(row[label] for label in labels), *(cell(row, column) for column in titles)]
        for row in table.to_dict("records")
    ]
    return Table([*map(str.capitalize, labels), *titles.values()], rows, labels=len(labels))


def _checks(fit: Fit) -> Table | None:
    if (checks := findings(fit).checks) is None:
        return None
    rows = []
    for row in checks.to_dict("records"):
        form = words.statistic_form(row)
        predicted = f"{row['median']:{form}}{words.interval(row, form)}"
        verdict = f"{row['p_value']:.2f}", "misfit" if row["misfit"] else ""
        rows.append([row["statistic"], f"{row['observed']:{form}}", predicted, *verdict])
    return Table(["Statistic", "Observed", "Predicted (95%)", "P", "Note"], rows)
