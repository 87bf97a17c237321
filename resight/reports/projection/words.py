"""A projection in sentences."""

import math

from estimate import Hindcast, Projection
from resight.reports.parts.numbers import count, decimals, fixed, listed
from resight.reports.projection.thresholds import GRAY_WHALE, Thresholds

LAST_ESTIMATE = "last_estimate"
_GROWTH = {
    "independent": "about a constant mean",
    "random-walk": "a random walk",
    "autoregressive": "autoregressive",
}


def answer(result: Projection) -> str:
    """Return the last year's projection, and the years in which it is below a threshold."""
    rows, digits, limits = result.answer, places(result), Thresholds.of(result)
    last, below = rows.iloc[-1], rows["year"][limits.are_crossed(rows)]
    point, lower, upper = (size(last[name], digits) for name in (result.point, "lower", "upper"))
    projected = (
        f"Abundance in {last['year']} is projected at {point} (95% interval {lower} to {upper})"
    )
    if "nmin" in limits.values:
        projected += f", with an Nmin of {size(last['nmin'], digits + 1)}"
    if not limits.values:
        return f"{projected}."
    whose = "gray whale " * (len(limits.borrowed) == len(limits.values))
    thresholds = (
        f"the {whose}threshold{'s' * (len(limits.values) > 1)} of {listed(limits.texts.values())}"
    )
    years = "no projected year" if below.empty else listed(map(str, below))
    if len(below) > 2 and (below.diff()[1:] == 1).all():
        years = f"{below.min()} to {below.max()}"
    if limits.borrowed:
        return f"{projected}; by {thresholds}, {years} {'are' if len(below) > 1 else 'is'} closed."
    if "nmin" not in limits.values:
        chance = f"{last['p_below_threshold']:.0%}"
        return f"{projected}. The chance that it is then below {thresholds} is {chance}."
    return f"{projected}. It falls short of {thresholds} in {years}."


def rule(result: Projection) -> str:
    """Return how the thresholds are applied, and whether they were only a default."""
    limits = Thresholds.of(result)
    if not limits.values:
        return "To set the projection against a number of animals, give --threshold."
    subjects = {"nmin": f"Nmin, the {100 * result.plan.nmin_quantile:g}% quantile,"}
    tests = " or ".join(
        f"its {subjects.get(name, name)} is below {x}" for name, x in limits.texts.items()
    )
    if not limits.borrowed:
        return f"A year falls short if {tests}."
    flags = listed(
        "--nmin-threshold" if name == "nmin" else "--threshold" for name in limits.borrowed
    )
    return (
        f"A year is closed to hunting if {tests}. The rule for Pacific Coast Feeding Group gray "
        f"whales supplies the {listed(limits.texts[name] for name in limits.borrowed)}. "
        f"For another population, set {flags}."
    )


def basis(result: Projection) -> str:
    """Return what was fitted to what, what was skipped, and where the models disagree."""
    series, models = result.series, result.plan.models
    subject = f"average of {len(models)} models" if len(models) > 1 else f"model {min(models)}"
    errors = "taken as independent" if series.covariance is None else "with their covariance"
    taken = listed(f"{animals:g}" for animals in result.harvest)
    harvest = f"harvests of {taken}" if any(result.harvest) else "no harvest"
    parts = [
        f"This is the {subject}, fitted to {len(series.years)} estimates from {series.years[0]} to "
        f"{series.years[-1]}, {errors}. It assumes {harvest}."
    ]
    table, limits = result.table[result.table["model"].isin(models)], Thresholds.of(result)
    for year, rows in table[limits.are_crossed(table)].groupby("year"):
        if len(rows) < len(models):
            verdict = "would close it" if limits.borrowed else "would have it fall short"
            parts.append(f"The models disagree on {year}: only {listed(rows['model'])} {verdict}.")
            break
    if result.skipped and has_own_plan(result):
        lacking = dict.fromkeys(name for names in result.skipped.values() for name in names)
        parts.append(
            f"Skipped for lack of a covariate: {listed(result.skipped)}. "
            f"If the plan {result.plan.name} suits your population, give {listed(lacking)} with "
            "--covariates."
        )
    return " ".join(parts)


def skill(result: Projection, past: Hindcast) -> str:
    """Return the error of past projections beside that of carrying the last estimate forward."""
    summary = past.summary()
    summary = summary[summary["fit"] == "truncated"]
    if summary.empty:
        return (
            "The estimates are too few, or too far apart, to test projections from earlier years."
        )
    rows = summary[summary["horizon"] == summary["horizon"].max()].set_index("model")
    ours, theirs = (rows.loc[name] for name in (result.answer["model"][0], LAST_ESTIMATE))
    errors = [size(math.sqrt(x["mean_squared_error"]), places(result) + 1) for x in (ours, theirs)]
    span = " to ".join(dict.fromkeys(map(str, ours[["first_year", "last_year"]])))
    return (
        f"Projected {count(ours['horizon'], 'year')} ahead, the estimates for {span} were missed "
        f"by {errors[0]} animals (root mean square). Carrying the last estimate forward missed "
        f"them by {errors[1]}."
    )


def describe(result: Projection, model: str) -> str:
    """Return a model's account of growth in a few words."""
    chosen = result.plan.models[model]
    return f"follows {listed(chosen.covariates)}" if chosen.covariates else _GROWTH[chosen.growth]


def long_label(result: Projection, model: str) -> str:
    """Return a model's name with its account of growth, for a figure."""
    if model in result.plan.models:
        return f"Growth: {describe(result, model)} ({model})"
    return (
        "The last estimate, carried forward" if model == LAST_ESTIMATE else "Average of the models"
    )


def label(model: str) -> str:
    return "last estimate" if model == LAST_ESTIMATE else model


def places(result: Projection) -> int:
    """Return the decimal places that the nearest year's uncertainty supports."""
    first = result.answer.iloc[0]
    return decimals((first["upper"] - first["lower"]) / 4)


def size(value: float, digits: int) -> str:
    """Return a number that a few exploding draws may have made astronomical."""
    return fixed(value, digits) if value < 1e9 else f"{value:.0e}"


def has_own_plan(result: Projection) -> bool:
    """Say whether the plan is meant for this population, and is not merely the default."""
    uses_covariates = any(model.covariates for model in result.plan.models.values())
    return result.plan.name != GRAY_WHALE or uses_covariates or bool(Thresholds.of(result).borrowed)
