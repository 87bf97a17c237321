"""Retrospective analysis: how past terminal estimates were revised as more years came in."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from estimate.data import Catalog
from estimate.data.naming import occasion_name
from estimate.errors import InputError
from estimate.files import save_tables
from estimate.fitting import Method, as_seed, fit
from estimate.model.reported import ALL
from estimate.model.spec import Model
from estimate.results.fit import Fit

_FEWEST_OCCASIONS = 3


@dataclass(frozen=True, eq=False)
class Retrospective:
    """One model, fitted to the catalog as it stood in each of the last years.

    Attributes
    ----------
    fits
        By the last year of their data, ascending.
    """

    fits: dict[int, Fit]

    @property
    def abundance(self) -> pd.DataFrame:
        """Each fit's abundance of all animals, by ``as_of`` and ``year``."""
        tables = {year: fit.abundance for year, fit in self.fits.items()}
        stacked = pd.concat(tables, names=["as_of"]).reset_index(level="as_of")
        is_total = (stacked["group"] == ALL) & (stacked["state"] == ALL)
        return stacked[is_total].drop(columns=["group", "state"]).reset_index(drop=True)

    @property
    def revisions(self) -> pd.DataFrame:
        """For each earlier ``year``: the estimate ``then``, its interval, and that ``now``."""
        table = self.abundance
        now = table[table["as_of"] == max(self.fits)].set_index("year")["mean"]
        then = table[(table["as_of"] == table["year"]) & (table["as_of"] < max(self.fits))]
        then = then[["year", "mean", "lower", "upper"]].rename(columns={"mean": "then"})
        then = then.assign(now=now[then["year"]].to_numpy()).reset_index(drop=True)
        return then.assign(relative_error=then["then"] / then["now"] - 1)

    @property
    def mohns_rho(self) -> float:
        """The mean relative error of the terminal estimates, against today's (Mohn 1999)."""
        return float(self.revisions["relative_error"].mean())

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"As of {occasion_name(fit.catalog, year)}: {text}"
            for year, fit in self.fits.items()
            for text in fit.warnings
        )

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write abundance.csv and revisions.csv.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        tables = {"abundance": self.abundance, "revisions": self.revisions}
        save_tables(folder, tables, overwrite=overwrite)


def retrospective(
    catalog: Catalog,
    model: Model | str,
    *,
    years: int = 5,
    method: Method = "mcmc",
    seed: int | np.random.SeedSequence | None = None,
    draws: int | None = None,
) -> Retrospective:
    """Drop each of the last ``years`` in turn, rebuild the catalog with `as_of`, and refit."""
    most = len(catalog.years) - _FEWEST_OCCASIONS
    if not 1 <= years <= most:
        raise InputError(
            f"{catalog.source} has {len(catalog.years)} occasions, and each fit needs "
            f"{_FEWEST_OCCASIONS}, so years must be from 1 to {most}, not {years}."
        )
    seed, fits = as_seed(seed), {}
    for dropped, year in enumerate(catalog.years[::-1][: years + 1].tolist()):
        then = as_of(catalog, year) if dropped else catalog
        fits[year] = fit(then, model, method=method, seed=seed + dropped, draws=draws)
        if fits[year].abundance.empty:
            raise InputError(f"{fits[year].model.name} gives no abundance to follow through time.")
    return Retrospective(dict(reversed(fits.items())))


def as_of(catalog: Catalog, year: int) -> Catalog:
    """Return the catalog as it would have stood at the end of an earlier year.

    Later sightings, carcasses and calvings are forgotten. So are the calves that had yet to be
    identified, unless the catalog holds calves of its own last year. What it cannot undo is a sex
    or a match that was established later.
    """
    n_kept = int(np.searchsorted(catalog.years, year, side="right"))
    seen, born = catalog.seen[:, :n_kept], catalog.animals["birth_year"].to_numpy()
    last_seen = n_kept - 1 - seen[:, ::-1].argmax(axis=1)
    seen_later = catalog.seen[:, n_kept:].sum(axis=1) > 0
    listed = seen.sum(axis=1) > 0
    if not (born == catalog.years[-1]).any():
        listed &= (born != catalog.years[last_seen]) | ~(seen_later | (born == year))

    past, last_seen = catalog.select(listed), last_seen[listed]
    has_died = (past.dead_from <= n_kept) & past.found_dead
    calved = past.animals["first_calving_year"]
    return replace(
        past,
        years=past.years[:n_kept],
        times=past.times[:n_kept],
        seen=past.seen[:, :n_kept],
        surveyed=past.surveyed[:, :n_kept],
        animals=past.animals.assign(
            first_calving_year=calved.where(calved <= year),
            removed=past.animals["removed"] & ~seen_later[listed],
        ),
        last_alive=np.where(has_died, past.last_alive, last_seen),
        dead_from=np.minimum(past.dead_from, n_kept),
        found_dead=has_died,
        births=None if past.births is None else past.births[:n_kept],
        yearly=past.yearly.iloc[:n_kept],
        details=past.details.of_occasions(np.arange(n_kept)),
        source=f"{past.source} as of {occasion_name(catalog, year)}",
    )
