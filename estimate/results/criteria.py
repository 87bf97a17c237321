"""The figures by which MARK ranks models, by its conventions."""

import math

import numpy as np
import pandas as pd
import scipy.special

from estimate.model.build import Problem
from estimate.model.classes import MOST_GROUPS
from estimate.model.expressions import OF_AGE, OF_SEX
from estimate.model.variables import Variables
from estimate.posterior.parts import Unseen


def criteria(problem: Problem, log_likelihood: float, n_parameters: int) -> dict[str, float]:
    """Return -2lnL, the number of parameters, the effective sample size, AICc and the deviance."""
    catalog, unseen = problem.catalog, problem.population.unseen
    neg2loglik, sample_size = -2 * log_likelihood, int(catalog.seen.sum())
    if unseen == Unseen.IGNORED:  # releases before the last occasion
        lost = catalog.animals["removed"].to_numpy() & ~catalog.seen[:, -1]
        sample_size = int(catalog.seen[:, :-1].sum() - lost.sum())
    if unseen == Unseen.COUNTED:  # the rest of the multinomial coefficient of first captures
        stratum = problem.stratum_of_record[problem.record_of_animal]
        first = np.bincount(stratum * len(catalog.years) + catalog.first_seen)
        neg2loglik += 2 * scipy.special.gammaln(first + 1).sum()
    return {
        "neg2loglik": neg2loglik,
        "n_parameters": n_parameters,
        "sample_size": sample_size,
        "aicc": aicc(neg2loglik, n_parameters, sample_size),
        "deviance": neg2loglik - _saturated(problem),
    }


def aicc(neg2loglik: float, k: float, sample_size: float) -> float:
    """Return Akaike's criterion with its small-sample correction; infinite for too few data."""
    spare = sample_size - k - 1
    return neg2loglik + 2 * k + 2 * k * (k + 1) / spare if spare > 0 else math.inf


def _saturated(problem: Problem) -> float:
    """Return -2lnL with a free probability for each history, in each group and release cohort.

    That is defined only for Cormack-Jolly-Seber data that hold nothing but sightings. The formulas
    have no say in it, so deviances differ between models exactly as -2lnL does.
    """
    catalog = problem.catalog
    last_seen = catalog.last_seen
    knows_more = (catalog.last_alive > last_seen) | (catalog.dead_from < len(catalog.years))
    irregular = knows_more | catalog.animals["removed"] | ~catalog.surveyed.all(axis=1)
    if problem.population.unseen != Unseen.IGNORED or problem.classes.by_sex or irregular.any():
        return math.nan
    cohort = catalog.animals[_grouping(problem)].assign(_first=catalog.first_seen)
    history = pd.Series(map(bytes, np.packbits(catalog.seen, axis=1)))
    keys = [cohort[column] for column in cohort.columns]
    in_cohort, alike = (
        history.groupby(by, dropna=False).transform("size") for by in (keys, [*keys, history])
    )
    return float(-2 * np.log(alike / in_cohort).sum())


def _grouping(problem: Problem) -> list[str]:
    """Return the columns that make groups: the data's factors, and what the model divides by.

    A measurement would put each animal in a group of its own, so it is left out.
    """
    catalog, animals = problem.catalog, problem.catalog.animals
    factors = [
        name
        for name in catalog.covariates
        if not pd.api.types.is_numeric_dtype(animals[name])
        and animals[name].nunique() <= MOST_GROUPS
    ]
    column_of = dict.fromkeys(OF_SEX, "female") | dict.fromkeys(OF_AGE, "birth_year")
    asked = Variables(catalog, problem.model).sources(problem.model.divide_by)
    return sorted({*factors, *(column_of.get(name, name) for name in asked)} & set(animals))
