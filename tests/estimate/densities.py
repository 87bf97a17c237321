"""The log density of a model of a catalog, as a fit would make it."""

from estimate.families import build
from estimate.inference.density import LogDensity


def density_of(catalog, model, *, with_priors=True):
    problem = build(catalog, model)
    likelihood = problem.likelihood(by_record=False)
    return LogDensity(problem.predictors, likelihood, with_priors=with_priors)
