"""What it takes to draw a fit's catalog again: its model, its estimates and its survey."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from estimate.assess.plug_in import generator_without_priors, given_as
from estimate.families import build
from estimate.families.protocol import Problem
from estimate.model.expressions import OF_AGE
from estimate.model.spec import Model
from estimate.model.survey import Survey
from estimate.model.variables import underlying, variables_used
from estimate.results.fit import Fit


class AsFitted(NamedTuple):
    """The arguments of `PriorPredictive.at`, and how its catalogs will differ from the real one."""

    model: Model
    values: dict[str, float]
    survey: dict[str, Any]
    notes: list[str]


def as_fitted(fitted: Fit) -> AsFitted:
    """Return the fit's estimates (a posterior's medians), with the survey of its catalog."""
    problem, model = build(fitted.catalog, fitted.model), fitted.model
    table = fitted.parameters
    estimates = dict(zip(table["parameter"], table["median"].tolist(), strict=True))
    estimates |= {x.replace("population_size", "superpopulation"): y for x, y in estimates.items()}
    estimates |= problem.predictors.given
    if potential := int(problem.fixed_size()):  # A generator reads augmentation as all of M.
        model = model.with_values(augmentation=potential + len(problem.catalog.animals))

    used = variables_used(model, *model.rate_formulas) | underlying(model, model.divide_by)
    survey = _survey(problem, used)
    if problem.states and not model.initial:
        survey["first_states"] = _first_states(problem, estimates)
    parameters = generator_without_priors(model, Survey(**survey)).parameters
    names = [given_as(p) for p in parameters if p.sd is None]
    values = {name: estimates[name] for name in names if name in estimates}
    return AsFitted(model, values, survey, [*_notes(fitted, problem, used, survey)])


def _survey(problem: Problem, used: set[str]) -> dict[str, Any]:
    catalog = problem.catalog
    animals, intervals = catalog.animals, np.diff(catalog.times)
    unknown_sex = float(animals["female"].isna().mean())
    survey = {
        "years": catalog.years.tolist(),
        "marked": np.bincount(catalog.first_seen, minlength=len(catalog.years)).tolist(),
        "unknown_sex": unknown_sex if unknown_sex < 1 else Survey.unknown_sex,
        "covariates": {
            name: sorted(set(animals[name].dropna().tolist()))
            for name in catalog.covariates
            if name in used
        },
        "yearly": {name: x.tolist() for name, x in catalog.yearly.items() if name in used},
    }
    if not np.array_equal(intervals, np.diff(catalog.years)):
        survey["intervals"] = intervals.tolist()
    if (secondary := catalog.details.secondary) is not None:
        survey["secondary"] = np.bincount(secondary.primary).clip(1).tolist()
    if problem.model.births and catalog.births is not None:
        survey["calves"] = catalog.births[1:].round().astype(int).tolist()
    return survey


def _first_states(problem: Problem, estimates: dict[str, float]) -> dict[str, float]:
    """Return the share of the animals that were in each state when they were marked."""
    predictor = problem.predictors.at(np.array([estimates[p.name] for p in problem.parameters]))
    chances = problem.likelihood().state_probabilities(predictor)
    shares = chances[problem.record_of_animal, problem.catalog.first_seen].mean(axis=0)
    return dict(zip(problem.states, shares.round(10).tolist(), strict=False))


def _notes(fitted: Fit, problem: Problem, used: set[str], survey: dict[str, Any]) -> Iterator[str]:
    catalog = problem.catalog
    has_groups = bool(survey["covariates"]) or not used.isdisjoint(("sex", "female"))
    remarks = {
        "The fit had not converged, so its estimates may be far off.": not fitted.converged,
        "Some estimates are confounded, weak or on a boundary, and are taken as they stand.": (
            "status" in fitted.parameters and (fitted.parameters["status"].fillna("") != "").any()
        ),
        "Year effects are drawn anew from their SD.": any(p.sd for p in problem.parameters),
        "Groups without an estimated share are equally common.": has_groups and not problem.groups,
        "Half the animals are marked as calves.": not (problem.groups or used.isdisjoint(OF_AGE)),
        "Every animal is looked for on every occasion, unlike in the data.": (
            not catalog.surveyed.all()
        ),
        "Losses on capture are not simulated.": catalog.animals["removed"].any(),
        "Carcasses are found only if the model has recovery.": catalog.found_dead.any(),
    }
    return (remark for remark, applies in remarks.items() if applies)
