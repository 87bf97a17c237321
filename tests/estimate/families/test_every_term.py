"""Each kind of term on each rate of each family has a true gradient, or a reason to be refused."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from estimate import InputError, load_model, read_catalog
from estimate.families import FAMILIES, build
from estimate.inference.density import LogDensity

N_ANIMALS, N_OCCASIONS = 30, 5
OPEN, ROBUST = {"popan", "jolly-seber"}, {"robust", "robust-huggins"}
RECOVERIES = {"seber", "brownie", "burnham"}
PRESETS = sorted({"cjs", "multistate", "closed", "huggins", "pradel"} | OPEN | ROBUST | RECOVERIES)
RATES = [(preset, rate) for preset in PRESETS for rate in load_model(preset).rate_formulas]
RATES += [("pradel", "growth"), ("pradel", "seniority")]
OF_ANIMAL = ("(1|animal)", "mixture(2)")
TERMS = [
    *("ar1(year)", "rw(year)", "student(year)", "ns(trend, df = 2)", "s(trend)", "(1|site)"),
    *(*OF_ANIMAL, "mass", "cohort"),
]
"""``mass`` changes with time."""
IMPOSSIBLE = {("brownie", "recovery", 20), ("pradel", "growth", -20)}
"""More animals are recovered than are left, or more survive than there are next year."""


def reason_to_refuse(preset, rate, term):
    """Return some words of it, or None."""
    if term == "mass" and (
        preset in OPEN or (preset in ("closed", "robust") and rate == "detection")
    ):
        return "never seen"
    if term == "cohort" and preset == "pradel":
        return "reads each history backwards"
    if term == "cohort" and (
        preset in {*OPEN, "closed", "huggins"} or (preset in ROBUST and rate == "detection")
    ):
        return "animals that have not been caught"
    if term in OF_ANIMAL and rate == "entry":
        return "can only stand in"
    if term in OF_ANIMAL and rate in ("recruitment", "growth", "seniority"):
        return "a rate of the population"
    if (preset, rate, term) == ("pradel", "survival", "(1|animal)"):
        return "recruitment would be negative"
    return None


@cache
def catalog_for(preset):
    rng, n_surveys = np.random.default_rng(16), N_OCCASIONS * (1 + (preset in ROBUST))
    seen = rng.random((N_ANIMALS, n_surveys)) < 0.5
    seen[np.arange(N_ANIMALS), np.arange(N_ANIMALS) % n_surveys] = True
    codes = np.where(
        seen, rng.choice([*"AB"] if preset == "multistate" else ["1"], seen.shape), "0"
    )
    if preset in RECOVERIES:
        is_last = seen & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
        found = np.where(is_last & (rng.random((N_ANIMALS, 1)) < 0.3), "1", "0")
        codes = np.stack([codes, found], axis=2).reshape(N_ANIMALS, -1)
    table = {"history": ["".join(x) for x in codes], "site": rng.choice([*"abc"], N_ANIMALS)}
    secondary = [2] * N_OCCASIONS if preset in ROBUST else None
    catalog = read_catalog(pd.DataFrame(table), live_dead=preset in RECOVERIES, secondary=secondary)
    varying = {"mass": rng.normal(size=catalog.seen.shape).round(1)}
    return replace(catalog, details=replace(catalog.details, varying=varying))


def problem_with(preset, rate, term):
    return build(catalog_for(preset), load_model(preset).with_formulas(**{rate: term}))


def test_every_family_is_among_the_presets():
    assert {load_model(preset).family for preset in PRESETS} == {*FAMILIES}


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize(("preset", "rate"), RATES)
def test_term_bears_on_the_likelihood_or_is_refused_with_a_reason(preset, rate, term):
    if reason := reason_to_refuse(preset, rate, term):
        with pytest.raises(InputError, match=reason):
            problem_with(preset, rate, term)
        return
    problem, rng = problem_with(preset, rate, term), np.random.default_rng(0)
    density = LogDensity(problem.predictors, problem.likelihood(), with_priors=False)
    point = density.start() + rng.normal(0, 0.05, len(density.names))
    is_of_term = np.array([rate in x and "intercept" not in x for x in density.names])
    direction = rng.normal(size=len(point)) * is_of_term

    values, gradients = density(point + 1e-5 * np.outer([-1, 0, 1], direction))[:2]

    slope = (values[2] - values[0]) / 2e-5
    assert abs(slope) > 1e-6
    assert gradients[1] @ direction == pytest.approx(slope, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("logit", [-20, 20])
@pytest.mark.parametrize(("preset", "rate"), RATES)
def test_gradient_keeps_its_digits_on_a_boundary(preset, rate, logit):
    """Curvature comes from differences of gradients, so rounding noise can hide a flat direction.

    Over such short steps, the fourth difference of a smooth function is its rounding error alone.
    """
    problem, rng = problem_with(preset, rate, "1"), np.random.default_rng(0)
    density = LogDensity(problem.predictors, problem.likelihood(), with_priors=False)
    point = np.where([x.startswith(rate) for x in density.names], logit, density.start())

    values, gradients = density(point + 1e-4 * np.outer(range(12), rng.normal(size=len(point))))

    assert np.isfinite(values).all() != ((preset, rate, logit) in IMPOSSIBLE)
    assert np.abs(np.diff(gradients, 4, axis=0)).max() < 1e-9


@pytest.mark.parametrize("preset", PRESETS)
def test_other_histories_are_possible_and_leave_the_real_ones_as_they_were(preset):
    rate = "detection" if preset in ("closed", "huggins") else "survival"
    problem = problem_with(preset, rate, "mixture(2)")
    values = np.array([parameter.start for parameter in problem.parameters])

    wider = problem.with_other_histories(values, np.random.default_rng(0))

    real, both = (
        x.likelihood().pointwise(x.predictors.at(values))[x.record_of_animal]
        for x in (problem, wider)
    )
    assert both[:N_ANIMALS] == pytest.approx(real)
    assert np.isfinite(both).all()
    assert wider.record_of_animal.max() > problem.record_of_animal.max()
