"""The estimators that need no fitting, against which models are often compared."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from estimate import Catalog, jolly_seber, lincoln_petersen


def minimum_alive(catalog: Catalog) -> pd.DataFrame:
    """Count the animals known to be alive in each year: seen then, or both before and after."""
    occasions = np.arange(len(catalog.years))
    alive = (catalog.first_alive[:, None] <= occasions) & (occasions <= catalog.last_alive[:, None])
    sexes = catalog.sexes()
    groups = {
        "abundance": alive,
        "females": alive[sexes == "female"],
        "males": alive[sexes == "male"],
    }
    return pd.concat(
        pd.DataFrame({"variable": name, "year": catalog.years, "estimate": known.sum(axis=0)})
        for name, known in groups.items()
    )


def closed_form(catalog: Catalog) -> pd.DataFrame:
    """Return Jolly and Seber's estimates, named and dated as the simulator's truth is.

    They give no abundance in the first year or the last, and one rate serves both sexes.
    """
    table = jolly_seber(catalog).dropna(subset="estimate")
    of = {name: table[table["quantity"] == name] for name in ("survival", "detection", "entries")}
    next_year = dict(zip(catalog.years[:-1], catalog.years[1:], strict=True))
    return pd.concat(
        [
            table[table["quantity"] == "abundance"].assign(variable="abundance"),
            of["entries"].assign(variable="entries", year=of["entries"]["year"].map(next_year)),
            *(
                of[rate].assign(variable=f"{rate}_{sex}")
                for rate in ("survival", "detection")
                for sex in ("female", "male")
            ),
        ]
    ).drop(columns="quantity")


def two_samples(estimator: str, catalog: Catalog) -> pd.DataFrame:
    """Return each year's abundance from its sample and the next, so not the last's."""
    table = lincoln_petersen(catalog).dropna(subset="estimate")
    columns = ["year", "estimate", "se", "lower", "upper"]
    return table.loc[table["estimator"] == estimator, columns].assign(variable="abundance")


SIMPLE: Mapping[str, Callable[[Catalog], pd.DataFrame]] = {
    "minimum-alive": minimum_alive,
    "closed-form": closed_form,
    "lincoln-petersen": partial(two_samples, "lincoln-petersen"),
    "chapman": partial(two_samples, "chapman"),
}
