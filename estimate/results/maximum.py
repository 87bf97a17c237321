"""Tables of maximum-likelihood estimates.

Standard errors come from the delta method. Intervals are normal on the scale on which a quantity
is unbounded, logit or log, and are carried back, as in MARK.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.special

from estimate.arrays import Bools, Floats
from estimate.inference.likelihood import Maximum, maximise, slopes
from estimate.inference.target import Target
from estimate.model.build import Problem
from estimate.model.expressions import OF_AGE, OF_HISTORY
from estimate.posterior.parts import Unseen
from estimate.results.criteria import criteria
from estimate.results.estimates import SUMMARY, Count, Outcome, Z
from estimate.results.expected import expected_counts, stratum_sizes
from estimate.results.rates import reported_rates

_TINY = 1e-12
Transform = Callable[[Floats], Floats]


def mle(problem: Problem, rng: np.random.Generator) -> Outcome:
    """Fit by maximum likelihood. Priors are ignored, except those that fix a parameter."""
    maximum = maximise(Target(problem, with_priors=False, pooled=False), rng)
    estimates = Estimated(maximum)
    figures = criteria(problem, maximum.log_likelihood, maximum.n_parameters)
    warnings = estimates.warnings()
    if not maximum.converged:
        warnings.append("The search for the maximum has not converged. Try a simpler model.")
    return Outcome("mle", estimates, maximum.converged, warnings, figures)


@dataclass(frozen=True, eq=False)
class Estimated:
    """Estimates in ``mean`` and ``median``, their standard errors in ``sd``, and a ``status``.

    That is "confounded", "boundary" or blank. The first two have no standard error or interval.
    """

    maximum: Maximum

    def parameters(self) -> pd.DataFrame:
        target = self.maximum.target

        def values(points: Floats) -> Floats:
            return target.values(points[None]).value[0]

        table = self._summarise(lambda point: point, values)
        table.insert(0, "parameter", target.names)
        if target.problem.population.unseen != Unseen.IGNORED:
            table.loc[len(table)] = {"parameter": "superpopulation", **self._superpopulation()}
        return table.assign(rhat=np.nan, ess=np.nan)[
            ["parameter", *SUMMARY, "rhat", "ess", "status"]
        ]

    def rates(self) -> pd.DataFrame:
        return self._rates.copy()

    def counts(self, count: Count) -> pd.DataFrame:
        if not self._counts_animals:
            return pd.DataFrame(columns=["year", "group", *SUMMARY, "status"])
        table, years = self._counts, self.maximum.target.problem.catalog.years
        undefined = {"abundance": years[:0], "deaths": years[-1:], "entries": years[:1]}[count]
        keep = (table["count"] == count) & ~table["year"].isin(undefined)
        return (
            table[keep & (table["group"] != "mothers")].drop(columns="count").reset_index(drop=True)
        )

    def posterior(self) -> None:
        return None

    def warnings(self) -> list[str]:
        """Return what a reader must know of parameters that are not ordinary estimates."""
        rates, parameters = self._rates, self.parameters()
        names = rates["rate"] + " in " + rates["year"].astype(str)
        others = ~parameters["parameter"].str.match("(survival|detection)_(?!class_)")
        texts = {
            "confounded": "These are confounded, so their values are arbitrary: {}. The model has "
            f"{len(self.maximum.point)} parameters, and is counted as having "
            f"{self.maximum.n_parameters}.",
            "boundary": "These are estimated on a boundary, and have no standard error: {}.",
        }
        warnings = []
        for status, text in texts.items():
            found = [*names[rates["status"] == status].unique()]
            flagged = parameters["status"] == status
            found += [*parameters["parameter"][flagged & (others | (not found))]]
            if found:
                more = f" and {len(found) - 8} more" if len(found) > 8 else ""
                warnings.append(text.format(", ".join(found[:8]) + more))
        if (
            self.maximum.target.problem.population.unseen != Unseen.IGNORED
            and not self._counts_animals
        ):
            warnings.append(
                "Survival depends on age or on past sightings, so maximum likelihood gives no "
                "yearly abundance. The method mcmc does."
            )
        return warnings

    @property
    def _counts_animals(self) -> bool:
        problem = self.maximum.target.problem
        follows_cohorts = not {*OF_AGE, *OF_HISTORY} & set(problem.survival.table.columns)
        return problem.population.unseen != Unseen.IGNORED and follows_cohorts

    @cached_property
    def _rates(self) -> pd.DataFrame:
        target = self.maximum.target
        labels, matrix, offset = reported_rates(target.problem)

        def logits(point: Floats) -> Floats:
            return matrix @ target.values(point[None]).coefficient[0] + offset

        return labels.join(self._summarise(logits, scipy.special.expit))

    @cached_property
    def _counts(self) -> pd.DataFrame:
        target, problem = self.maximum.target, self.maximum.target.problem

        def by_stratum(point: Floats) -> Floats:
            counts = expected_counts(target, point).swapaxes(0, 1)
            return counts.reshape(len(counts), -1)

        labels = pd.MultiIndex.from_product(
            [["abundance", "deaths", "entries"], problem.groups, problem.catalog.years],
            names=["count", "group", "year"],
        ).to_frame(index=False)
        return labels[["count", "year", "group"]].join(self._summarise_totals(by_stratum, floor=0))

    def _superpopulation(self) -> dict[str, Any]:
        target = self.maximum.target

        def by_stratum(point: Floats) -> Floats:
            sizes, _ = stratum_sizes(target, point)
            return (sizes * (1 - target.machine.arrivals.waiting))[:, None]

        population = target.problem.population
        floor = 0 if population.unseen == Unseen.AUGMENTED else population.caught.sum()
        row = self._summarise_totals(by_stratum, floor).iloc[0]
        return {str(column): value for column, value in row.items()}

    def _summarise_totals(self, by_stratum: Transform, floor: float) -> pd.DataFrame:
        """Summarise sums over strata, with intervals that stay above ``floor``."""

        def log_excess(point: Floats) -> Floats:
            return np.log(np.maximum(by_stratum(point).sum(axis=0) - floor, _TINY))

        target, point = self.maximum.target, self.maximum.point
        variance: Floats | float = 0.0
        if target.problem.population.unseen == Unseen.CONDITIONED:
            # Horvitz and Thompson's term, for the chance in how many animals were seen at all.
            missed = 1 - stratum_sizes(target, point)[1]
            variance = missed / target.problem.population.caught @ by_stratum(point) ** 2
            variance = variance / np.exp(2 * log_excess(point))
        return self._summarise(log_excess, lambda x: floor + np.exp(x), variance)

    def _summarise(
        self, unbounded: Transform, back: Transform, extra_variance: Floats | float = 0.0
    ) -> pd.DataFrame:
        """Summarise ``back(unbounded(point))``, where ``back`` acts on each element and rises."""
        m = self.maximum
        centre, gradient = unbounded(m.point), slopes(unbounded, m.point, m.basis)
        status = np.where(_leans(gradient, m.flat), "boundary", "").astype(object)
        if m.confounded.size:
            elsewhere = slopes(unbounded, m.ordinary_point, m.basis)
            status[_leans(elsewhere, m.confounded, 1e-5)] = "confounded"
        variance = (gradient @ m.covariance * gradient).sum(axis=1) + extra_variance
        error = np.sqrt(variance.clip(0))  # Along a flat direction it is 0, up to rounding.
        stretch = (back(centre + 1e-5) - back(centre - 1e-5)) / 2e-5
        with np.errstate(over="ignore"):
            spread = [stretch * error, back(centre - Z * error), back(centre + Z * error)]
        sd, lower, upper = np.where(status == "", spread, np.nan)
        columns = (back(centre), sd, lower, back(centre), upper, status)
        return pd.DataFrame(dict(zip([*SUMMARY, "status"], columns, strict=True)))


def _leans(gradient: Floats, directions: Floats, least: float = 1e-2) -> Bools:
    """Return whether each quantity changes along any of the directions."""
    along = np.linalg.norm(gradient @ directions, axis=1)
    return along > least * np.linalg.norm(gradient, axis=1) + 1e-7
