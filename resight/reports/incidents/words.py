"""What an analysis of reported cases found, in sentences."""

import math

from estimate import Incidents
from resight.reports.parts.numbers import LEVEL, count, decimals, fixed, p_phrase

RATES = {"per_capita": "Per capita", "per_observed": "Per observed individual"}
PER = 1000
"""Rates are shown for this many animals, which spares the reader their leading zeros."""


def answer(result: Incidents) -> str:
    """Say how the rate per capita changed from the first rule on, by the count model."""
    effects = result.effects.set_index(["rate", "method", "contrast"]).to_dict("index")
    row, year = effects["per_capita", "count", "before_after"], min(result.rules.values())
    if math.isnan(row["p_value"]):
        return f"These data cannot tell whether cases became rarer from {year} on."
    if row["effect"] == math.inf:
        finding = f"No case counted before {year}, and some did from then on"
    else:
        size = math.expm1(row["effect"])
        finding = (
            f"Reported cases per capita were {abs(size):.0%} {'higher' if size > 0 else 'lower'} "
            f"from {year} on than before"
        )
    verdict = "is more than chance explains" if row["p_value"] < LEVEL else "may be chance"
    interval = f"{change(row['lower'])} to {change(row['upper'])}"
    return f"{finding}, which {verdict} (95% interval {interval}, {p_phrase(row['p_value'])})."


def change(log_ratio: float) -> str:
    """Return the logarithm of a ratio as a percentage change."""
    return "no limit" if log_ratio > math.log(1e6) else f"{math.expm1(log_ratio):+z,.0%}"


def per_thousand(result: Incidents, rate: float, *, signed: bool = False) -> str:
    """Return a rate for `PER` animals, with the decimals that this population's rates need."""
    typical = PER * result.yearly_rates["per_capita"].mean()
    return fixed(PER * rate, max(1, decimals(typical / 5)), signed=signed)


def extent(result: Incidents) -> str:
    """Say how many cases there were, and what they came to."""
    table = result.yearly_rates
    return (
        f"From {table['year'].min()} to {table['year'].max()} the list has "
        f"{count(table['reported'].sum(), 'case')}, with {table['excluded'].sum():,} excluded for "
        f"the gear. The weights of the rest add up to {table['weighted'].sum():,.1f}."
    )


def weighting(result: Incidents) -> str:
    """Say how the cases were weighted."""
    criteria = result.criteria
    exemption = "has weight 1" if criteria.exempt_matched else "is weighted like any other"
    return (
        "A weight is the chance that the animal belongs to the population: "
        f"{criteria.in_season_weight:.3g} in the core area from {' to '.join(criteria.season)}, "
        f"{criteria.off_season_weight:.3g} there in the rest of the year, and "
        f"{criteria.outside_weight:.3g} outside it. An animal matched to the catalog {exemption}."
    )


def regression(result: Incidents) -> str:
    """Say whether years with more animals had more cases."""
    (row,) = result.regression.to_dict("records")
    if math.isnan(row["p_value"]):
        return "The years are too few, or too alike, to test whether cases follow abundance."
    slope, lower, upper = (
        per_thousand(result, row[key], signed=True) for key in ("slope", "lower", "upper")
    )
    return (
        f"For each {PER:,} more animals, a year's weighted cases changed by {slope} (95% interval "
        f"{lower} to {upper}, {p_phrase(row['p_value'])}). Abundance accounts for "
        f"{row['r_squared']:.0%} of their variance. The line takes no account of the rules."
    )
