"""A fit in sentences: its answer, its warnings, and what its notes mean."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from estimate import Fit
from resight.reports.fit.findings import findings
from resight.reports.fit.rules import rules_answer
from resight.reports.parts.estimates import estimable, of_all_animals, settled
from resight.reports.parts.numbers import capitalised, count, interval, listed
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.rates import rate_name

_MOST_STATES_QUOTED = 4
_STATUSES = {
    "confounded": "no data from this design could tell the value apart from others in the model, "
    "so the number is arbitrary. Simplify the model, or fix one of them.",
    "boundary": "the best value is at an end of its range, such as a probability of 1 or no new "
    "animals. It has no standard error; the interval shows how far from the end it could be.",
    "weak": "the model could estimate the value, but these data are too few, and others fit about "
    "as well. Read the interval, and not the estimate.",
}


def answer(fit: Fit) -> str:
    """Return the leading sentence: of the rules, or else of abundance, or else of the rates."""
    rules, occasions = findings(fit).rules, Occasions(fit.catalog)
    if rules and len(rules.effects):
        caveat = "" if fit.converged else "The fit has not converged, and cannot be relied on. "
        return caveat + rules_answer(rules)
    doubt = "" if fit.converged else ", but the fit has not converged and cannot be relied on"
    if (last := _latest(fit.abundance)) is not None:
        kind = "confidence" if fit.method == "mle" else "credible"
        when = "the start of " * occasions.are_years + occasions.phrase(last["year"])
        animals = "marked animals" if has_unmarked(fit) else "animals"
        return (
            f"An estimated {last['median']:,.0f} {animals} {fit.counted.format(when=when)}"
            f"{interval(last, ',.0f', f'95% {kind} interval ')}{doubt}."
        )
    if fit.is_closed:
        return "These data do not settle the size of the population under this model."
    return " ".join(filter(None, [_growth(fit), _survival(fit, doubt)]))


def has_unmarked(fit: Fit) -> bool:
    """Say whether the population is known to hold animals that the model cannot count."""
    return bool(fit.model.share_marked) or fit.catalog.details.has_unmarked


def has_growth_rate(fit: Fit) -> bool:
    """Say whether the population's growth is among the rates. A state model's is the user's own."""
    return "growth" in fit.model.reported_rates and not fit.model.states


def _growth(fit: Fit) -> str:
    if not has_growth_rate(fit):
        return ""
    if (rows := settled(fit.rates[fit.rates["rate"] == "growth"])).empty:
        return "These data do not settle the growth rate under this model."
    lowest, highest = rows["median"].min(), rows["median"].max()
    subject = "The growth rate (lambda)"
    if highest - lowest > 1e-9:
        return f"{subject} is estimated at {lowest:.3f} to {highest:.3f}."
    if (rows["lower"] == rows["upper"]).all():
        return f"{subject} is fixed at {lowest:g}."
    limits = interval(rows.iloc[0], ".3f", "95% interval ")
    return f"{subject} is estimated at {lowest:.3f}{limits}."


def _survival(fit: Fit, doubt: str) -> str:
    rows, name = fit.rates[fit.rates["rate"] == "survival"], rate_name(fit.model, "survival")
    if rows.empty:  # A model with states names its own rates.
        rates = listed(fit.model.rate_formulas)
        return f"The model has {count(len(fit.model.states), 'live state')}, with {rates}{doubt}."
    if estimable(rows).empty:
        rival = "detection" if "detection" in fit.model.rate_formulas else "the other rates"
        return f"These data cannot tell survival from {rival} under this model."
    if (survival := settled(rows)).empty:
        return "These data are too weak to estimate survival under this model."
    values, by_state = (
        survival["median"].map("{:.3f}".format),
        survival.groupby("state", sort=False),
    )
    has_all_states = by_state.ngroups == rows["state"].nunique()
    if values.nunique() == 1 and has_all_states:
        if (survival["lower"] == survival["upper"]).all():
            return f"{capitalised(name)} is fixed at {survival['median'].iloc[0]:g}{doubt}."
        limits = interval(survival.iloc[0], ".3f", "95% interval ")
        return f"{capitalised(name)} is estimated at {values.iloc[0]}{limits}{doubt}."
    is_by_state_alone = values.groupby(survival["state"]).nunique().max() == 1
    if is_by_state_alone and by_state.ngroups <= _MOST_STATES_QUOTED:
        each = [
            f"{row['median']:.3f}{interval(row, '.3f', '' if i else '95% interval ')} "
            f"in state {row['state']}"
            for i, row in enumerate(by_state.head(1).to_dict("records"))
        ]
        return f"{capitalised(name)} is estimated at {listed(each)}{doubt}."
    over_time = values.groupby([survival["group"], survival["state"]]).nunique().max() > 1
    varies = {
        f"{Occasions(fit.catalog).noun}s": over_time,
        "groups": survival["group"].nunique() > 1,
        "states": rows["state"].nunique() > 1,
    }
    across = listed(noun for noun, does in varies.items() if does)
    return f"Across {across}, {name} is estimated at {values.min()} to {values.max()}{doubt}."


def unit(fit: Fit) -> str:
    """Return the time over which survival is given, and any rates that are scaled as it is."""
    rates = fit.model.rates_per_time
    if not rates:
        return ""
    names, verb = (
        listed(rate_name(fit.model, rate) for rate in rates),
        "is" if len(rates) == 1 else "are",
    )
    sentence = f"{capitalised(names)} {verb} given {Occasions(fit.catalog).survival_unit}."
    if "apparent" in names:
        sentence += " An animal that leaves for good counts as dead."
    return sentence


def formulas(fit: Fit) -> dict[str, tuple[str, str, str]]:
    """Return, by each rate's name, the words before its formula, the formula, and those after."""
    described = {}
    for rate, formula in fit.model.rate_formulas.items():
        verb, rest = "has the formula", ""
        if formula.strip("~ ") == "1":
            verb, formula = "is constant", ""
        for rule in (rule for rule in fit.model.fixed if rule.rate == rate):
            if rule.where == "TRUE":
                verb, formula, rest = f"is fixed at {rule.value:g}", "", ""
            else:
                rest += f", but fixed at {rule.value:g} where {rule.where}"
        is_of_calves = rate == "entry" and fit.model.births
        name = "the recruitment of calves" if is_of_calves else rate_name(fit.model, rate)
        described[name] = verb, formula, rest
    return described


def means(fit: Fit) -> str:
    """Return a sentence on each rate that is given for a typical animal, and not for all."""
    among = "" if fit.is_closed else f", taken afresh for each {Occasions(fit.catalog).noun}"
    sentences = [
        f"{capitalised(rate)} is given at the mean of {listed(names)}{among}."
        for rate, names in fit.rates_at_mean_of.items()
    ]
    for rate in fit.model.rate_formulas:
        if fit.parameters["parameter"].eq(f"{rate}_class_2").any():
            sentences.append(f"{capitalised(rate)} is given for the lowest class of the mixture.")
    return " ".join(sentences)


def deaths(fit: Fit) -> str:
    """Return the latest deaths, or why there is no count."""
    if fit.abundance.empty:
        return "This fit estimates neither abundance nor deaths."
    if fit.is_closed:
        return ""
    occasions = Occasions(fit.catalog)
    if _latest(fit.abundance) is None:
        ever = "in any year" if occasions.are_years else "on any occasion"
        return f"These data do not settle abundance {ever} under this model."
    if (last := _latest(fit.deaths)) is None:
        return ""
    limit = fit.model.removal_limit
    against = "" if limit is None else f", against a Potential Biological Removal of {limit:g}"
    start = occasions.phrase(last["year"])
    when = f"during {start}" if occasions.are_years else f"between {start} and the next"
    return f"An estimated {last['median']:,.0f}{interval(last, ',.0f')} died {when}{against}."


def misfit(fit: Fit) -> str:
    """Return a warning of the predictive checks that failed, or nothing."""
    checks = findings(fit).checks
    if checks is None or not checks["misfit"].any():
        return ""
    failures = []
    for row in checks[checks["misfit"]].to_dict("records"):
        seen, low, high = (
            f"{row[x]:{statistic_form(row)}}" for x in ("observed", "lower", "upper")
        )
        failures.append(f"{row['statistic']} ({seen} observed, {low} to {high} predicted)")
    return (
        f"The model fails a predictive check on {listed(failures)}. It misses something in these "
        "data, so its estimates may be biased and its intervals too narrow. Run resight check to "
        "test for the usual causes."
    )


def statuses(fit: Fit) -> list[str]:
    """Return the meaning of each status that the fit's tables hold."""
    tables = (fit.parameters, fit.rates, fit.abundance, fit.deaths)
    found = {status for table in tables for status in table.get("status", ())}
    return [f"{name.capitalize()}: {text}" for name, text in _STATUSES.items() if name in found]


def sampling(fit: Fit) -> str:
    """Return the method and its diagnostics."""
    forms = {
        "draws": "{:,.0f} draws",
        "min_ess": "smallest effective size {:,.0f}",
        "min_tail_ess": "in the tails {:,.0f}",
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


def statistic_form(check: dict[Hashable, Any]) -> str:
    """Return the format for a predictive check's numbers."""
    return ",.0f" if check["observed"] % 1 == 0 else ".3g"


def _latest(table: pd.DataFrame) -> pd.Series | None:
    rows = settled(of_all_animals(table))
    return None if rows.empty else rows.sort_values("year").iloc[-1]
