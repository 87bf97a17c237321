"""A scenario simple enough for closed forms, and checks that allow for Monte Carlo error."""

import numpy as np

from simulate import Scenario

# A right simulator fails one such check in 16,000, whatever the seed.
Z_LIMIT = 4

PLAIN = Scenario.from_mapping(
    {
        "name": "plain",
        "first_year": 2000,
        "last_year": 2005,
        "population": {"founders": 20_000},
        "survival": {"base": 1.0},
        "births": {"per_capita": 0.0},
        "detection": {"base": 1.0},
    }
)
"""Immortal, childless and always seen, until a test says otherwise."""


def assert_binomial(successes, trials, probability):
    trials = np.asarray(trials)
    assert np.all(trials >= 100), "too few trials to tell"
    error = np.abs(np.asarray(successes) - trials * probability)
    assert np.all(error <= Z_LIMIT * np.sqrt(trials * probability * (1 - probability)))


def assert_share(outcomes, probability):
    assert_binomial(np.sum(np.asarray(outcomes)), np.size(outcomes), probability)


def assert_mean(sample, expected):
    standard_error = np.std(sample, ddof=1) / np.sqrt(len(sample))
    assert abs(np.mean(sample) - expected) <= Z_LIMIT * standard_error


def sightings(histories):
    """Return the year columns as booleans, labelled by whole-number years."""
    return histories.filter(regex=r"^\d+$").eq(1).rename(columns=int)
