"""A projection in sentences."""

import math

from estimate import Hindcast, Projection, load_plan
from resight.reports.parts.numbers import count, decimals, fixed, listed

LAST_ESTIMATE = "last_estimate"
_GROWTH = {
    "independent": "about a constant mean",
    "random-walk": "a random walk",
    "autoregressive": "autoregressive",
}


def answer(result: Projection) -> str:
    """Return the last year's projection and the decision for every year."""
    rows, digits = result.answer, places(result)
    last, closed = rows.iloc[-1], rows["year"][rows["closed"]]
    point, lower, upper = (size(last[name], digits) for name in (result.point, "lower", "upper"))
    projected = (
        f"Abundance in {last['year']} is projected at {point} (95% interval {lower} to {upper}), "
        f"with an Nmin of {size(last['nmin'], digits + 1)}"
    )
    if not (limits := _limits(result)):
        return f"{projected}."
    whose = "gray whale " * (len(_borrowed(result)) == len(limits))
    thresholds = f"the {whose}threshold{'s' * (len(limits) > 1)} of {listed(limits.values())}"
    years = "no projected year" if closed.empty else listed(map(str, closed))
    if len(closed) > 2 and (closed.diff()[1:] == 1).all():
        years = f"{closed.min()} to {closed.max()}"
    return f"{projected}; by {thresholds}, {years} {'are' if len(closed) > 1 else 'is'} closed."


def rule(result: Projection) -> str:
    """Return the closure rule, and whether its thresholds were only a default."""
    nmin = f"Nmin, the {100 * result.plan.nmin_quantile:g}% quantile,"
    subjects = {"threshold": result.point, "nmin_threshold": nmin}
    if not (limits := _limits(result)):
        return f"No threshold is set, so {nmin} is reported but decides nothing."
    tests = " or ".join(f"its {subjects[name]} is below {x}" for name, x in limits.items())
    if not (borrowed := _borrowed(result)):
        return f"A year is closed if {tests}."
    flags = listed(f"--{name.replace('_', '-')}" for name in borrowed)
    return (
        f"A year is closed if {tests}. The rule for Pacific Coast Feeding Group gray whales "
        f"supplies the {listed(limits[name] for name in borrowed)}. For another population, "
        f"set {flags}."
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
    table = result.table[result.table["model"].isin(models)]
    for year, rows in table[table["closed"]].groupby("year"):
        if len(rows) < len(models):
            parts.append(
                f"The models disagree on {year}: only {listed(rows['model'])} would close it."
            )
            break
    if result.skipped:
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


def label(model: str) -> str:
    return "last estimate" if model == LAST_ESTIMATE else model


def places(result: Projection) -> int:
    """Return the decimal places that the nearest year's uncertainty supports."""
    first = result.answer.iloc[0]
    return decimals((first["upper"] - first["lower"]) / 4)


def size(value: float, digits: int) -> str:
    """Return a number that a few exploding draws may have made astronomical."""
    return fixed(value, digits) if value < 1e9 else f"{value:.0e}"


def _limits(result: Projection) -> dict[str, str]:
    given = result.plan.model_dump(include={"threshold", "nmin_threshold"})
    return {name: f"{value:,.10g}" for name, value in given.items() if value}


def _borrowed(result: Projection) -> list[str]:
    """Return the thresholds that are the gray whales'."""
    preset = load_plan("gray-whale")
    return [name for name in _limits(result) if getattr(result.plan, name) == getattr(preset, name)]
