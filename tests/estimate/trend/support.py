"""Made-up series, with gaps, covariates and correlated errors."""

import numpy as np
import pandas as pd

YEARS = np.arange(2001, 2015)


def series(seed=0, *, without=(), cv=0.06):
    rng = np.random.default_rng(seed)
    truth = 300 * np.exp(np.cumsum(rng.normal(0.01, 0.05, len(YEARS))))
    se = truth * cv * rng.uniform(0.7, 1.3, len(YEARS))
    table = pd.DataFrame({"year": YEARS, "estimate": rng.normal(truth, se), "se": se})
    return table[~table["year"].isin(without)].reset_index(drop=True)


def covariates():
    """Ice is known exactly, and prey with an error. Both run a year past the series."""
    rng, years = np.random.default_rng(1), np.append(YEARS, 2015)
    ice, prey = rng.normal(size=(2, len(years)))
    return pd.DataFrame({"year": years, "ice": ice, "prey": prey, "prey_se": 0.6})


def correlation(table, rho=0.6):
    years = table["year"].to_numpy()
    return rho ** abs(years - years[:, None])
