"""Recovery with a formula, against a sum over each animal's possible years of death."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from estimate import Catalog, Model, fit
from tests.estimate.densities import density_of

YEARS = [2001, 2002, 2003, 2004, 2005]
PHI, P, BASELINE, FEMALE_SHARE = 0.7, 0.6, 0.3, 0.4
EFFECTS = {
    "recovery_time_2002": 0.9,
    "recovery_time_2003": -0.6,
    "recovery_time_2004": 1.4,
    "recovery_female": -1.1,
    "recovery_sex_male": 0.8,
    "recovery_weight": 0.5,
}
SHIFTS = {
    "1": lambda year, female, weight: 0,
    "time": lambda year, female, weight: EFFECTS.get(f"recovery_time_{year}", 0),
    "sex": lambda year, female, weight: 0.8 * (not female),
    "time + female + weight": lambda year, female, weight: (
        EFFECTS.get(f"recovery_time_{year}", 0) - 1.1 * female + 0.5 * weight
    ),
}


@pytest.fixture(scope="module")
def histories():
    rng, n = np.random.default_rng(7), 60
    first = rng.integers(0, 4, n)
    last, t = first + rng.geometric(0.35, n) - 1, np.arange(len(YEARS))
    is_alive = (t >= first[:, None]) & (t <= last[:, None])
    seen = (t == first[:, None]) | (is_alive & (rng.random(is_alive.shape) < P))
    traits = {
        "sex": rng.choice(["female", "male", "unknown"], n),
        "weight": rng.normal(size=n).round(1),
        "death_year": np.where((last < 4) & (rng.random(n) < 0.5), YEARS[0] + last, np.nan),
    }
    return pd.DataFrame(traits | dict(zip(YEARS, 1 * seen.T, strict=True)))


def chance_of_history(animal, female, shift):
    """Given its first sighting.

    A carcass died in its ``death_year`` or earlier, and a sighting in that year may be of it.
    """
    seen = [year for year in YEARS if animal[year]]
    is_found = not np.isnan(animal["death_year"])
    latest = int(animal["death_year"]) if is_found else YEARS[-1]
    total = 0.0
    for last in range(seen[-1], latest + 1):
        chance = PHI ** (last - seen[0])
        for year in range(seen[0] + 1, last + 1):
            if year != animal["death_year"]:
                chance *= P if year in seen else 1 - P
        if last < YEARS[-1]:
            recovery = expit(logit(BASELINE) + shift(last, female, animal["weight"]))
            chance *= (1 - PHI) * (recovery if is_found else 1 - recovery)
        total += chance
    return total


@pytest.mark.parametrize("formula", SHIFTS)
def test_likelihood_is_the_sum_over_years_of_death(histories, formula):
    model = Model(family="cjs", divide_by=["sex"], formulas={"recovery": formula})
    density = density_of(Catalog.from_tables(histories), model, with_priors=False)
    values = EFFECTS | {
        "survival_intercept": logit(PHI),
        "detection_intercept": logit(P),
        "recovery": BASELINE,
        "female_share": FEMALE_SHARE,
    }
    shares = {"female": (0, FEMALE_SHARE), "male": (1 - FEMALE_SHARE, 0)}
    shares["unknown"] = (1 - FEMALE_SHARE, FEMALE_SHARE)
    chances = [
        sum(
            share * chance_of_history(animal, female, SHIFTS[formula])
            for female, share in enumerate(shares[animal["sex"]])
        )
        for _, animal in histories.iterrows()
    ]

    ours = density.at(density.point_of(np.array([values[name] for name in density.names])))[0]

    assert ours == pytest.approx(np.log(chances).sum(), abs=1e-9)


def test_recovery_is_reported_for_each_year_as_its_coefficients_give_it(histories):
    model = Model(family="cjs", formulas={"recovery": "time"})

    result = fit(Catalog.from_tables(histories), model, method="mle")

    means = result.parameters.set_index("parameter")["mean"]
    shifts = np.append(0, means.filter(like="recovery_time"))
    reported = result.rates.query("rate == 'recovery'")
    assert reported["year"].tolist() == YEARS[:-1]
    assert reported["mean"].tolist() == pytest.approx(expit(logit(means["recovery"]) + shifts))
