"""Retrospective analysis: how past terminal estimates were revised as more years came in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimate.arrays import Bools
from estimate.assess.many import compiled_problem, run_all
from estimate.data import Catalog
from estimate.data.naming import occasion_name
from estimate.errors import InputError
from estimate.files import save_tables
from estimate.fitting import Method, as_seed, check_method, fit
from estimate.model.reported import ALL
from estimate.model.spec import Model, load_model
from estimate.results.fit import Fit
from resight.shown import Shown

_FEWEST_OCCASIONS = 3
_MISS_PENALTY = 2 / 0.05
"""In the score of a 95% interval, for each animal by which it misses."""
_RUN = ["model", "later_sightings"]


class Run(NamedTuple):
    """A model, and the share of each next year's sightings that its rebuilt catalogs have."""

    model: str
    later_sightings: float


@dataclass(frozen=True, eq=False, repr=False)
class Retrospective(Shown):
    """One or more models, each fitted to the catalog as it stood in each of the last years.

    Every table says whose rows they are, in the columns ``model`` and ``later_sightings``.

    Attributes
    ----------
    runs
        For each model's name and share of later sightings, the fits by the last year of their data.
    settled_after
        The later occasions that an estimate needs before today's is taken as its answer.
    """

    runs: dict[Run, dict[int, Fit]]
    settled_after: int

    @property
    def fits(self) -> dict[int, Fit]:
        """The first model's, without later sightings, by the last year of their data."""
        return next(iter(self.runs.values()))

    @property
    def abundance(self) -> pd.DataFrame:
        """Each fit's abundance of all animals, by ``as_of`` and ``year``."""
        tables = {
            (year, *run): fit.abundance
            for run, fits in self.runs.items()
            for year, fit in fits.items()
        }
        stacked = pd.concat(tables, names=["as_of", *_RUN]).reset_index(level=["as_of", *_RUN])
        is_total = (stacked["group"] == ALL) & (stacked["state"] == ALL)
        columns = stacked.columns.drop(["group", "state", *_RUN]).tolist()
        return stacked[is_total][columns + _RUN].reset_index(drop=True)

    @property
    def revisions(self) -> pd.DataFrame:
        """For each earlier ``year``: the estimate ``then``, its interval, and that ``now``.

        Each model is set against its own estimate today. ``held`` says whether the interval holds
        that, and ``settled`` whether the year is among those that are scored.
        """
        table, years = self.abundance, self.fits[max(self.fits)].catalog.years
        is_today = table["as_of"] == years[-1]
        now = table[is_today][[*_RUN, "year", "mean"]].rename(columns={"mean": "now"})
        then = table[(table["as_of"] == table["year"]) & ~is_today].rename(columns={"mean": "then"})
        both = then.merge(now, on=[*_RUN, "year"])
        both = both.assign(relative_error=both["then"] / both["now"] - 1)
        return both[["year", "then", "lower", "upper", "now", "relative_error", *_RUN]].assign(
            held=both["now"].between(both["lower"], both["upper"]),
            settled=both["year"].isin(years[: -self.settled_after]),
        )

    @property
    def scores(self) -> pd.DataFrame:
        """How each model's first estimates of the settled years compare with today's.

        ``bias``, ``rmse``, ``interval_width`` and ``interval_score`` are in animals. The score is
        the width, plus 40 times the distance by which the interval misses (Gneiting and Raftery
        2007), so the lower the better. ``held`` counts the intervals that hold, of ``n``. A year
        without an estimate or an interval makes the measures that need it NaN.
        """
        rows = self.revisions.query("settled")
        error, width = rows["then"] - rows["now"], rows["upper"] - rows["lower"]
        miss = (rows["now"].clip(rows["lower"], rows["upper"]) - rows["now"]).abs()
        yearly = {
            "bias": error,
            "rmse": error**2,
            "coverage": rows["held"].astype(float).where(width.notna()),
            "interval_width": width,
            "interval_score": width + _MISS_PENALTY * miss,
            "mohns_rho": rows["relative_error"],
        }
        by_run = rows.assign(**yearly).groupby(_RUN, sort=False)
        counts = by_run.agg(
            first=("year", "min"), last=("year", "max"), n=("year", "size"), held=("held", "sum")
        )
        is_whole = by_run[[*yearly]].count().eq(counts["n"], axis=0)
        means = by_run[[*yearly]].mean().where(is_whole)
        return counts.join(means.assign(rmse=means["rmse"] ** 0.5)).reset_index()

    @property
    def mohns_rho(self) -> float:
        """The mean relative error of the first model's terminal estimates (Mohn 1999).

        It is over all the years that were dropped, settled or not.
        """
        return float(self.revisions["relative_error"].head(len(self.fits) - 1).mean())

    @property
    def warnings(self) -> tuple[str, ...]:
        whose = {run: f"{run.model}, as" if len(self.runs) > 1 else "As" for run in self.runs}
        texts = (
            f"{whose[run]} of {occasion_name(fit.catalog, year)}: {text}"
            for run, fits in self.runs.items()
            for year, fit in fits.items()
            for text in fit.warnings
        )
        return tuple(dict.fromkeys(texts))

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write abundance.csv, revisions.csv and scores.csv.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        tables = {"abundance": self.abundance, "revisions": self.revisions, "scores": self.scores}
        save_tables(folder, tables, overwrite=overwrite)


def retrospective(
    catalog: Catalog,
    model: Model | str | Sequence[Model | str],
    *,
    years: int = 5,
    method: Method = "mcmc",
    seed: int | np.random.SeedSequence | None = None,
    draws: int | None = None,
    later_sightings: float = 0.0,
    settled_after: int = 3,
    jobs: int | None = 1,
) -> Retrospective:
    """Drop each of the last years in turn, rebuild the catalog as it stood then, and refit.

    Parameters
    ----------
    catalog
        The capture histories, from `read_catalog`.
    model
        One that gives abundance, or several to compare.
    years
        How many occasions to drop.
    method, seed, draws
        As for `fit`.
    later_sightings
        A share of each next year's sightings that had arrived when a catalog was compiled. Each
        model that uses such sightings is then run twice: without any, and with this share.
    settled_after
        A year is scored once it has so many occasions after it.
    jobs
        The processes to use. With None, all cores are used if the fits take long enough.

    Returns
    -------
    Retrospective
        With ``revisions`` by year, and ``scores`` by model.

    Examples
    --------
    >>> import resight
    >>> birds = resight.read_catalog(resight.simulate("songbird", seed=1).records().histories)
    >>> model = resight.load_model("popan").with_formulas(entry="1")
    >>> resight.retrospective(birds, model, years=2, method="mle").revisions["year"].tolist()
    [2022, 2023]
    """
    _check(catalog, years, later_sightings, settled_after)
    check_method(method, draws)
    seed, models = as_seed(seed), _by_name(model)
    for each in models.values():
        if not compiled_problem(catalog, each).groups:
            raise InputError(f"{each.name} gives no abundance to follow through time.")
    runs = dict.fromkeys(
        Run(name, share * each.later_sightings)
        for name, each in models.items()
        for share in (0.0, later_sightings)
    )

    def task(run: Run, dropped: int) -> partial[Fit]:
        # Every model is given the same later sightings.
        chance = np.random.default_rng([seed, dropped]).random(len(catalog.animals))
        year = int(catalog.years[-1 - dropped])
        then = as_of(catalog, year, chance < run.later_sightings) if dropped else catalog
        return partial(
            fit, then, models[run.model], method=method, seed=seed + dropped, draws=draws
        )

    def source(run: Run, dropped: int) -> tuple[Run, int]:
        """Today's catalog is not rebuilt, so a model's runs share its fit."""
        return (run if dropped else Run(run.model, 0.0)), dropped

    needed = dict.fromkeys(source(run, dropped) for dropped in range(years + 1) for run in runs)
    fits = dict(zip(needed, run_all([task(*key) for key in needed], jobs), strict=True))
    for fitted in (x for x in fits.values() if x.abundance.empty):
        raise InputError(f"{fitted.model.name} gives no abundance to follow through time.")
    labels = {int(catalog.years[-1 - dropped]): dropped for dropped in range(years, -1, -1)}
    return Retrospective(
        {run: {year: fits[source(run, n)] for year, n in labels.items()} for run in runs},
        settled_after,
    )


def _check(catalog: Catalog, years: int, later_sightings: float, settled_after: int) -> None:
    most = len(catalog.years) - _FEWEST_OCCASIONS
    if not 1 <= years <= most:
        raise InputError(
            f"{catalog.source} has {len(catalog.years)} occasions, and each fit needs "
            f"{_FEWEST_OCCASIONS}, so years must be from 1 to {most}, not {years}."
        )
    if not 0 <= later_sightings <= 1:
        raise InputError(f"later_sightings is a share from 0 to 1, not {later_sightings}.")
    if settled_after < 1:
        raise InputError(f"settled_after must be 1 or more, not {settled_after}.")


def _by_name(given: Model | str | Sequence[Model | str]) -> dict[str, Model]:
    models: dict[str, Model] = {}
    for each in [given] if isinstance(given, Model | str | Path) else given:
        model = each if isinstance(each, Model) else load_model(each)
        if models.setdefault(model.name, model) != model:
            raise InputError(f"Two different models are called {model.name}. Rename one.")
    if not models:
        raise InputError("A retrospective analysis needs at least one model.")
    return models


def as_of(catalog: Catalog, year: int, arrives_early: Bools | bool = False) -> Catalog:
    """Return the catalog as it would have stood at the end of an earlier year.

    Later sightings, carcasses and calvings are forgotten. So are the calves that had yet to be
    identified, unless the catalog holds calves of its own last year. What it cannot undo is a sex
    or a match that was established later. An animal whose sighting on the next occasion
    ``arrives_early`` is known to have lived to the end.
    """
    n_kept = int(np.searchsorted(catalog.years, year, side="right"))
    seen, born = catalog.seen[:, :n_kept], catalog.animals["birth_year"].to_numpy()
    last_seen = n_kept - 1 - seen[:, ::-1].argmax(axis=1)
    seen_later = catalog.seen[:, n_kept:].sum(axis=1) > 0
    listed = seen.sum(axis=1) > 0
    if not (born == catalog.years[-1]).any():
        listed &= (born != catalog.years[last_seen]) | ~(seen_later | (born == year))

    seen_next = catalog.seen[:, n_kept : n_kept + 1].sum(axis=1) > 0
    known_alive = np.where(seen_next & arrives_early, n_kept - 1, last_seen)

    past = catalog.select(listed)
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
        last_alive=np.where(has_died, past.last_alive, known_alive[listed]),
        dead_from=np.minimum(past.dead_from, n_kept),
        found_dead=has_died,
        births=None if past.births is None else past.births[:n_kept],
        yearly=past.yearly.iloc[:n_kept],
        details=past.details.of_occasions(np.arange(n_kept)),
        source=f"{past.source} as of {occasion_name(catalog, year)}",
    )
