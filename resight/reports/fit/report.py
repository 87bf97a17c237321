"""A fit's page and summary, with their tables."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd

from estimate import Fit, RuleEffects, predictive_checks, rule_effects
from resight.reports.fit.figures import abundance_by_group, draw_fit, estimable
from resight.reports.fit.rules import draw_rules, periods_table, rules_answer, rules_table
from resight.reports.parts.numbers import decimals, fixed
from resight.reports.parts.page import Table, paragraph, write_page

_RECENT_YEARS = 5


def summarise_fit(fit: Fit) -> str:
    """Return the answer, the last few years and any warnings, as text for a terminal."""
    counts, rules = _counts(fit), _rules(fit)
    parts = [
        paragraph(f"{_answer(fit, rules)} {_deaths(fit)}"),
        rules_table(rules).as_text() if rules else "",
        Table(counts.header, counts.rows[-_RECENT_YEARS:]).as_text() if counts.rows else "",
        paragraph(" ".join(fit.catalog.notes)),
        paragraph(_sampling(fit)),
        *(paragraph(f"Warning: {warning}") for warning in fit.warnings),
    ]
    return "\n\n".join(filter(None, parts))


def write_fit_report(fit: Fit, folder: Path) -> Path:
    """Write report.html, its figures and any rules' tables in ``folder``, and return its path."""
    rules, adult_age = _rules(fit), fit.model.adult_age
    if rules:
        rules.save(folder)
    return write_page(
        "fit.html",
        folder,
        [*([draw_rules(rules, adult_age)] if rules else []), *draw_fit(fit)],
        title=f"{fit.model.name} fitted to {Path(fit.catalog.source).name}",
        fit=fit,
        answer=_answer(fit, rules),
        rules=rules and (rules_table(rules), periods_table(rules, adult_age)),
        deaths=_deaths(fit),
        sampling=_sampling(fit),
        counts=_counts(fit),
        parameters=_parameters(fit),
        rates=_rates(fit),
        checks=None if fit.method == "mle" else _checks(fit),
    )


def _rules(fit: Fit) -> RuleEffects | None:
    return rule_effects(fit) if fit.model.rules and fit.method != "mle" else None


def _answer(fit: Fit, rules: RuleEffects | None) -> str:
    doubt = "" if fit.converged else ", but the fit has not converged and cannot be relied on"
    if rules and len(rules.effects):
        caveat = "" if fit.converged else "The fit has not converged, and cannot be relied on. "
        return caveat + rules_answer(rules)
    if (last := _latest(fit.abundance)) is not None:
        kind = "confidence" if fit.method == "mle" else "credible"
        return (
            f"An estimated {last['median']:,.0f} animals were alive at the start of {last['year']}"
            f"{_interval(last, ',.0f', f'95% {kind} interval ')}{doubt}."
        )
    survival = estimable(fit.rates[fit.rates["rate"] == "survival"])
    if survival.empty:
        return "These data cannot tell survival from detection under this model."
    lowest, highest = (f"{x:.3f}" for x in survival["median"].agg(["min", "max"]))
    if lowest == highest:
        interval = _interval(survival.iloc[0], ".3f", "95% interval ")
        return f"Survival is estimated at {lowest}{interval}{doubt}."
    return f"Across years and groups, survival is estimated at {lowest} to {highest}{doubt}."


def _deaths(fit: Fit) -> str:
    if (last := _latest(fit.deaths)) is None:
        return "This fit estimates neither abundance nor deaths." if fit.abundance.empty else ""
    limit = fit.model.removal_limit
    against = "" if limit is None else f", against a Potential Biological Removal of {limit:g}"
    return (
        f"An estimated {last['median']:,.0f}{_interval(last, ',.0f')} "
        f"died during {last['year']}{against}."
    )


def _latest(table: pd.DataFrame) -> pd.Series | None:
    rows = estimable(table[table["group"] == "all"])
    return None if rows.empty else rows.sort_values("year").iloc[-1]


def _interval(
    row: "pd.Series | dict[Hashable, Any]", form: str, lead: str = "", to: str = " to "
) -> str:
    """Return " (lower to upper)", or nothing for an estimate that has no interval."""
    return (
        "" if pd.isna(row["lower"]) else f" ({lead}{row['lower']:{form}}{to}{row['upper']:{form}})"
    )


def _sampling(fit: Fit) -> str:
    forms = {
        "draws": "{:,.0f} draws",
        "min_ess": "smallest effective size {:,.0f}",
        "max_rhat": "largest R-hat {:.3f}",
        "divergences": "divergences {:,.0f}",
        "neg2loglik": "-2lnL {:.4f}",
        "n_parameters": "{:.0f} parameters",
        "aicc": "AICc {:.4f}",
        "deviance": "deviance {:.4f}",
    }
    known = {name: value for name in forms if pd.notna(value := fit.diagnostics.get(name))}
    facts = ", ".join(forms[name].format(value) for name, value in known.items())
    return f"Method {fit.method}: {facts}."


def _counts(fit: Fit) -> Table:
    """Tabulate each year's medians and intervals."""
    tables = abundance_by_group(fit)
    tables["Deaths"] = estimable(fit.deaths[fit.deaths["group"] == "all"])
    columns = [
        {
            row["year"]: f"{row['median']:,.0f}{_interval(row, ',.0f', to='-')}"
            for row in rows.to_dict("records")
        }
        for rows in tables.values()
    ]
    rows = [
        [str(year), *(column.get(year, "") for column in columns)] for year in fit.catalog.years
    ]
    return Table(["Year", *tables], [row for row in rows if any(row[1:])])


def _parameters(fit: Fit) -> Table:
    return _estimates(fit, fit.parameters, ["parameter"])


def _rates(fit: Fit) -> Table:
    """Tabulate the rates, with a span of years in one row where they do not change."""
    same = ["rate", "group", "mean"]
    years = fit.rates.groupby(same, sort=False)["year"]
    first, last = (years.transform(end).astype(str) for end in ("min", "max"))
    rates = fit.rates.assign(year=first.where(first == last, first + "-" + last))
    return _estimates(fit, rates.drop_duplicates(same), ["rate", "group", "year"])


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
        titles |= {"rhat": "R-hat", "ess": "Effective draws"} if "ess" in table else {}

    def cell(row: dict[Hashable, Any], column: str) -> str:
        usual = decimals(row["sd"] / 10) if row["sd"] > 1e-9 else 4
        digits = {"rhat": 3, "ess": 0}.get(column, usual)
        return row[column] if column == "status" else fixed(row[column], digits)

    rows = [
        [*(row[label] for label in labels), *(cell(row, column) for column in titles)]
        for row in table.to_dict("records")
    ]
    return Table([*map(str.capitalize, labels), *titles.values()], rows, labels=len(labels))


def _checks(fit: Fit) -> Table:
    rows = []
    for row in predictive_checks(fit, seed=fit.seed).to_dict("records"):
        form = ",.0f" if row["observed"] % 1 == 0 else ".3g"
        misfit = min(row["p_value"], 1 - row["p_value"]) < 0.025
        predicted = f"{row['median']:{form}}{_interval(row, form)}"
        verdict = f"{row['p_value']:.2f}", "misfit" if misfit else ""
        rows.append([row["statistic"], f"{row['observed']:{form}}", predicted, *verdict])
    return Table(["Statistic", "Observed", "Predicted (95%)", "P", "Note"], rows)
