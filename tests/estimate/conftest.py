import numpy as np
import pandas as pd
import pytest

from estimate import Catalog


@pytest.fixture(scope="session")
def small_tables():
    """Histories of 2001-2008 with sexes, ages, carcasses and covariates, and the calves counted."""
    rng = np.random.default_rng(2001)
    n, years = 160, np.arange(2001, 2009)
    entry = np.where(rng.random(n) < 0.5, 2001, rng.integers(2002, 2008, n))
    death = entry + rng.geometric(0.15, n) - 1
    seen = (years >= entry[:, None]) & (years <= death[:, None]) & (rng.random((n, 8)) < 0.7)
    histories = pd.DataFrame(
        {
            "id": [f"A{i}" for i in range(n)],
            "sex": rng.choice(["female", "male", "unknown"], n, p=[0.45, 0.45, 0.1]),
            "birth_year": np.where((entry > 2001) & (rng.random(n) < 0.7), entry, np.nan),
            "death_year": np.where((death < 2008) & (rng.random(n) < 0.2), death, np.nan),
            "site": rng.choice(["east", "west"], n),
            "weight": rng.normal(size=n).round(2),
            **{str(year): seen[:, t].astype(int) for t, year in enumerate(years)},
        }
    )
    calves = np.bincount(entry - 2001, minlength=8) + 1
    return histories, pd.DataFrame({"year": years, "calves": np.append(calves[:-1], 12)})


@pytest.fixture(scope="session")
def small_catalog(small_tables):
    return Catalog.from_tables(*small_tables)
