"""A fit's page and summary, with their tables."""

import math
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimate import Fit, state_probabilities
from estimate.files import save_tables
from resight import filenames
from resight.filenames import USUAL_RATES
from resight.notes import note_lines, plain_notes, warning_lines
from resight.reports.fit import derived, words
from resight.reports.fit.figures import abundance_by_group, abundance_by_state, draw_fit
from resight.reports.fit.findings import findings
from resight.reports.fit.rules import draw_rules, periods_table, rules_table
from resight.reports.parts.estimates import estimable, of_all_animals
from resight.reports.parts.kind import Kind, Writer
from resight.reports.parts.numbers import decimals, fixed, interval
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable, Picture, paragraph, write_page
from resight.reports.parts.rates import rate_name
from resight.reports.states.diagram import draw_states
from resight.reports.states.matrices import transition_matrices

_RECENT_YEARS = 5
_MOST_STATES_PRINTED = 4
_MOST_RATES_PRINTED = 24
_PROBABILITY_DECIMALS = 6


def summarise_fit(fit: Fit) -> str:
    """Return any warnings, the answer, the last few occasions and the notes, for a terminal."""
    counts, rules, misfit = _counts(fit), findings(fit).rules, words.misfit(fit)
    lead = [words.answer(fit), words.deaths(fit), words.unit(fit), words.means(fit)]
    latest = counts.rows if fit.is_closed else counts.rows[-_RECENT_YEARS:]
    has_other_rates = fit.is_closed or not latest or not {*fit.rates["rate"]} <= {*USUAL_RATES}
    parts = [
        warning_lines(fit.data_warnings),
        paragraph(" ".join(filter(None, lead))),
        *map(paragraph, filter(None, [derived.total_answer(fit), *derived.growth_answers(fit)])),
        warning_lines(filter(None, [misfit, *fit.warnings])),
        rules_table(rules).as_text() if rules else "",
        PageTable(counts.header, latest).as_text() if latest else "",
        *(_states_and_rates(fit) if fit.model.states or has_other_rates else ()),
        note_lines(plain_notes(fit.catalog)),
        paragraph(f"Model {fit.model.notation}. {words.sampling(fit)}"),
        *map(paragraph, words.statuses(fit)),
    ]
    return "\n\n".join(filter(None, parts))


def _states_and_rates(fit: Fit) -> list[str]:
    """Return the latest counts by state and the rates, as far as a terminal has room for them."""
    counts, rates, parts = _counts_by_state(fit), _rates(fit), []
    is_narrow = len(fit.model.states) <= _MOST_STATES_PRINTED
    if counts.rows and is_narrow:
        parts.append(PageTable(counts.header, counts.rows[-_RECENT_YEARS:]).as_text())
    if len(rates.rows) <= _MOST_RATES_PRINTED:
        return [*parts, rates.as_text()]
    matrices = transition_matrices(fit) if is_narrow else {}
    parts += [f"{title}\n{table.as_text()}" for title, table in matrices.items()]
    return [*parts, "The report and rates.csv give every rate."]


def write_fit_report(fit: Fit, folder: Path) -> list[Picture]:
    """Write report.html and any tables of rules or states, and return the pictures."""
    rules, has_states = findings(fit).rules, bool(fit.model.states)
    occasions = Occasions(fit.catalog)
    if rules:
        rules.save(folder)
    if has_states:
        states = state_probabilities(fit).round({"probability": _PROBABILITY_DECIMALS})
        save_tables(folder, {"states": states})
    return write_page(
        "fit.html",
        folder,
        _pictures(fit),
        title=f"{fit.model.name} fitted to {Path(fit.catalog.source).name}",
        fit=fit,
        data_warnings=fit.data_warnings,
        notes=plain_notes(fit.catalog),
        occasions=occasions,
        answer=words.answer(fit),
        rules=rules and (rules_table(rules), periods_table(rules)),
        deaths=words.deaths(fit),
        sampling=words.sampling(fit),
        unit=words.unit(fit),
        means=words.means(fit),
        has_growth_rate=words.has_growth_rate(fit),
        formulas=words.formulas(fit),
        counts=_counts(fit),
        counts_by_state=_counts_by_state(fit),
        growth_answers=derived.growth_answers(fit),
        growth=derived.growth_tables(fit),
        total_answer=derived.total_answer(fit),
        totals=derived.total_table(fit),
        matrices=transition_matrices(fit),
        parameters=_parameters(fit),
        rates=_rates(fit),
        checks=_checks(fit),
        misfit=words.misfit(fit),
        statuses=words.statuses(fit),
    )


def _pictures(fit: Fit) -> Iterator[Picture]:
    if rules := findings(fit).rules:
        yield draw_rules(rules, Occasions(fit.catalog))
    yield from draw_fit(fit)
    if fit.model.states:
        yield draw_states(fit.model)


def _main_table(fit: Fit) -> PageTable:
    if rules := findings(fit).rules:
        return rules_table(rules)
    counts = _counts(fit)
    return counts if counts.rows else _rates(fit)


def _counts(fit: Fit) -> PageTable:
    if fit.is_closed:
        sizes = {name: x.to_dict("records") for name, x in abundance_by_group(fit).items()}
        return PageTable(["Group", "Animals"], [[name, _count(x[0])] for name, x in sizes.items()])
    deaths = {} if fit.deaths.empty else {"Deaths": estimable(of_all_animals(fit.deaths))}
    return _by_occasion(fit, abundance_by_group(fit) | deaths)


def _counts_by_state(fit: Fit) -> PageTable:
    return _by_occasion(fit, {f"In {state}": x for state, x in abundance_by_state(fit).items()})


def _by_occasion(fit: Fit, tables: dict[str, pd.DataFrame]) -> PageTable:
    """Tabulate each year's medians and intervals, with a column for each table."""
    columns = [{row["year"]: _count(row) for row in t.to_dict("records")} for t in tables.values()]
    occasions = Occasions(fit.catalog)
    rows = [
        [occasions.name(year), *(column.get(year, "") for column in columns)]
        for year in fit.catalog.years
    ]
    return PageTable([occasions.heading, *tables], [row for row in rows if any(row[1:])])


def _count(row: dict[Hashable, Any]) -> str:
    if row.get("status") == "weak":
        return "weak" + interval(row, ",.0f", to="-")
    if row["upper"] == math.inf:  # The estimate is wherever the search happened to stop.
        return f"{row['lower']:,.0f} or more"
    return f"{row['median']:,.0f}" + interval(row, ",.0f", to="-")


def _parameters(fit: Fit) -> PageTable:
    return _estimates(fit, fit.parameters, ["parameter"])


def _rates(fit: Fit) -> PageTable:
    """Tabulate the rates, with a span of years in one row where they do not change."""
    labels = ["rate", "group"]
    if fit.model.states:
        labels = ["rate", "state", "to", *(["group"] if fit.rates["group"].nunique() > 1 else [])]
    elif fit.rates["state"].nunique() > 1:  # as where emigration is of those present or away
        labels = ["rate", "state", "group"]
    names, values = fit.rates[labels], fit.rates[["mean", "lower", "upper"]].astype(float)
    has_changed = ~np.isclose(values, values.shift(), rtol=1e-9, atol=0, equal_nan=True)
    starts_span = (names != names.shift()).any(axis=1) | np.any(has_changed, axis=1)
    years = fit.rates.groupby(starts_span.cumsum())["year"]
    occasions = Occasions(fit.catalog)
    spans = [*map(occasions.span, years.min(), years.max())]
    rates = fit.rates[starts_span].assign(**{occasions.noun: spans})
    rates["to"] = rates["to"].mask(rates["to"] == rates["state"], "")
    rates["rate"] = [rate_name(fit.model, rate) for rate in rates["rate"]]
    return _estimates(fit, rates, [*labels, occasions.noun])


def _estimates(fit: Fit, table: pd.DataFrame, labels: list[str]) -> PageTable:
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
    return PageTable([*map(str.capitalize, labels), *titles.values()], rows, labels=len(labels))


def _checks(fit: Fit) -> PageTable | None:
    if (checks := findings(fit).checks) is None:
        return None
    rows = []
    for row in checks.to_dict("records"):
        form = words.statistic_form(row)
        predicted = f"{row['median']:{form}}{interval(row, form)}"
        verdict = f"{row['p_value']:.2f}", "misfit" if row["misfit"] else ""
        rows.append([row["statistic"], f"{row['observed']:{form}}", predicted, *verdict])
    return PageTable(["Statistic", "Observed", "Predicted (95%)", "P", "Note"], rows)


FIT = Kind[Fit](
    answer=words.answer,
    table=_main_table,
    pictures=_pictures,
    warnings=lambda fit: filter(None, [*fit.data_warnings, words.misfit(fit), *fit.warnings]),
    summary=summarise_fit,
    writer=Writer(write_fit_report, lambda _: filenames.FIT),
)
