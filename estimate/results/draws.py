"""Posterior draws of the parameters and of the realised counts, and their summaries."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.special
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.inference.diagnostics import mixing
from estimate.model.build import Problem
from estimate.model.classes import MOST_GROUPS, names_by_group
from estimate.posterior.parts import Entry
from estimate.results.estimates import SUMMARY, Count
from estimate.results.rates import reported_rates

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Draws:
    """A posterior sample.

    Attributes
    ----------
    values : (n_chains, n_draws, n_parameters)
    tally : (n_chains, n_draws, 2, n_groups, n_occasions)
        The animals in each group for the first time, and for the last time.
    diagnosed
        The `Mixing` of some quantities, by name. If it is given, the table of
        parameters leaves the others' blank, which saves most of its cost.
    """

    problem: Problem
    values: Floats
    tally: NDArray[np.int32]
    diagnosed: pd.DataFrame | None = None

    @property
    def superpopulation(self) -> NDArray[np.int64]:
        """How many animals were ever alive, (n_chains, n_draws)."""
        return self.tally[:, :, 0, 0].sum(axis=-1)

    def monitored(self) -> tuple[list[str], Floats]:
        """Return the names and the draws of the quantities on which convergence is judged."""
        main = [i for i, parameter in enumerate(self.problem.parameters) if parameter.is_main]
        series = {self.problem.parameters[i].name: self.values[..., i] for i in main}
        if self._counts_animals:
            series["terminal abundance"] = self.superpopulation - self.tally[:, :, 1, 0, :-1].sum(
                -1
            )
        return list(series), np.array(list(series.values()), dtype=float)

    def parameters(self) -> pd.DataFrame:
        series = self._parameters()
        draws = np.array(list(series.values()))
        mixed = self.diagnosed
        if mixed is None:
            mixed = pd.DataFrame(mixing(draws)._asdict(), index=list(series))
        summary = summarise(draws.reshape(len(draws), -1))
        return pd.DataFrame({"parameter": list(series), **summary}).join(mixed, on="parameter")

    def counts(self, count: Count) -> pd.DataFrame:
        if not self._counts_animals:
            return pd.DataFrame(columns=["year", "group", *SUMMARY])
        years, draws = self._count(count)
        groups = self.problem.groups
        labels = {"year": np.tile(years, len(groups)), "group": np.repeat(groups, len(years))}
        return pd.DataFrame(labels | summarise(draws.reshape(-1, len(groups) * len(years)).T))

    def rates(self) -> pd.DataFrame:
        labels, rates = rate_draws(self.problem, self.values)
        return labels.assign(**summarise(rates))

    def posterior(self) -> "xr.Dataset":
        import xarray as xr  # Studies never need it, and it is slow to import.

        axes = ("chain", "draw")
        variables: dict[str, Any] = {name: (axes, x) for name, x in self._parameters().items()}
        coordinates: dict[str, Any] = dict(
            zip(axes, map(np.arange, self.values.shape), strict=False)
        )
        if self._counts_animals:
            coordinates["group"] = self.problem.groups
            timed: dict[Count, str] = {
                "abundance": "year",
                "deaths": "death_year",
                "entries": "entry_year",
            }
            for count, axis in timed.items():
                coordinates[axis], draws = self._count(count)
                variables[count] = ((*axes, "group", axis), draws)
        return xr.Dataset(variables, coordinates)

    @property
    def _counts_animals(self) -> bool:
        return self.problem.population.entry != Entry.GIVEN

    def _count(self, count: Count) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """Return the years, and draws (n_chains, n_draws, n_groups, n_years)."""
        years, first, last = self.problem.catalog.years, self.tally[:, :, 0], self.tally[:, :, 1]
        if count == "deaths":
            return years[:-1], last[..., :-1]
        if count == "entries":
            return years[1:], first[..., 1:]
        return years, np.cumsum(first - last, axis=-1, dtype=np.int32) + last

    def _parameters(self) -> dict[str, Floats]:
        """Return the main parameters, then those derived from them, then the rest."""
        parameters = self.problem.parameters
        series = {p.name: self.values[..., i] for i, p in enumerate(parameters)}
        leading = {p.name: series[p.name] for p in parameters if p.is_main}
        if "calf_recruitment" in series:
            leading["kappa"] = 1 - series["calf_recruitment"]
        if self.problem.population.entry in (Entry.SEQUENTIAL, Entry.BIRTHS):
            leading["inclusion"] = self._inclusion().reshape(self.values.shape[:2])
        if self._counts_animals:
            leading["superpopulation"] = self.superpopulation.astype(float)
            leading |= self._superpopulation_by_group()
        return leading | series

    def _superpopulation_by_group(self) -> dict[str, Floats]:
        """Return those of the groups that have a size of their own."""
        groups = self.problem.classes.group_names
        if not 1 < self.problem.population.n_strata <= MOST_GROUPS:
            return {}
        ever_alive = self.tally[:, :, 0].sum(axis=-1, dtype=float)
        return {
            name: ever_alive[..., self.problem.groups.index(group)]
            for name, group in zip(names_by_group("superpopulation", groups), groups, strict=True)
        }

    def _inclusion(self) -> Floats:
        """Return the probability that one of the M potential animals ever enters."""
        design, population = self.problem.design, self.problem.population
        coefficients = _as_coefficients(self.problem, self.values).T

        def predictors(start: int, stop: int) -> Floats:
            offset = design.offset[start:stop, None]
            return self.problem.matrix[start:stop] @ coefficients + offset

        share = scipy.special.softmax(predictors(design.share, design.size), axis=0)
        chance = scipy.special.expit(predictors(design.entry, design.effect))
        chance = chance.reshape(len(share), len(population.ceiling), -1)
        if population.entry == Entry.BIRTHS:
            return (share * (population.ceiling @ chance)).sum(axis=0)
        return 1 - (share * (1 - chance).prod(axis=1)).sum(axis=0)


def rate_draws(problem: Problem, values: Floats) -> tuple[pd.DataFrame, Floats]:
    """Return the labels of the reported rates, and their draws (n_rates, n_draws)."""
    labels, matrix, offset = reported_rates(problem)
    logits = matrix @ _as_coefficients(problem, values).T + offset[:, None]
    return labels, scipy.special.expit(logits)


def _as_coefficients(problem: Problem, values: Floats) -> Floats:
    """Return draws of the parameters as the design takes them, (n_draws, n_parameters)."""
    coefficients = values.reshape(-1, values.shape[-1]).copy()
    logits = [parameter.is_probability for parameter in problem.parameters]
    coefficients[:, logits] = scipy.special.logit(coefficients[:, logits])
    return coefficients


def summarise(draws: NDArray[Any]) -> dict[str, Floats]:
    """Summarise each row of (n_quantities, n_draws)."""
    draws = np.sort(np.ascontiguousarray(draws), axis=1)
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    columns = (draws.mean(axis=1), draws.std(axis=1, ddof=1), lower, median, upper)
    return dict(zip(SUMMARY, columns, strict=True))
