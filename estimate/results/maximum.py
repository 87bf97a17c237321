"""Tables of maximum-likelihood estimates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.special

from estimate.arrays import Floats
from estimate.data.naming import occasion_name
from estimate.inference.likelihood import Transform
from estimate.inference.profile import Profile
from estimate.inference.target import Target
from estimate.model.build import Problem
from estimate.model.classes import MOST_GROUPS, names_by_group
from estimate.model.expressions import OF_AGE, OF_HISTORY
from estimate.posterior.parts import Unseen
from estimate.results.criteria import criteria
from estimate.results.estimates import SUMMARY, Count, Outcome
from estimate.results.expected import ExpectedCounts, stratum_sizes
from estimate.results.rates import reported_rates
from estimate.results.search import maximise
from estimate.results.uncertainty import Quantities

_TINY = 1e-12
_MOST_PROFILED = 80
"""A model with more parameters than this gets no profiles, whose cost grows as the fourth power."""
_MOST_WORK = 5e7
"""The limit for counts, on parameters squared x rows x occasions: their slopes are numerical."""
_WIDEST_ERROR = 1.5
"""Of a count's log. A normal interval would then reach 19 times the estimate."""
_MOST_NAMED = 8


def mle(problem: Problem, rng: np.random.Generator) -> Outcome:
    """Fit by maximum likelihood. Priors are ignored, except those that fix a parameter."""
    target = Target(problem, with_priors=False, pooled=False)
    maximum = maximise(target, rng)
    estimates = Estimated(target, Profile(maximum))
    figures = criteria(problem, maximum.log_likelihood, maximum.n_parameters)
    warnings = estimates.warnings()
    if not maximum.converged:
        warnings.append("The search for the maximum has not converged. Try a simpler model.")
    return Outcome("mle", estimates, maximum.converged, warnings, figures)


@dataclass(frozen=True, eq=False)
class Estimated:
    """Estimates in ``mean`` and ``median``, their standard errors in ``sd``, and a ``status``.

    That is "confounded", "boundary", "weak" or blank. The first has no interval, and the next two
    have that of the profile likelihood.
    """

    target: Target
    profile: Profile

    def parameters(self) -> pd.DataFrame:
        table = self._parameters.table().assign(parameter=self.target.names)
        if self.target.problem.population.unseen != Unseen.IGNORED:
            table = pd.concat([table, self._superpopulations()], ignore_index=True)
        return table.assign(rhat=np.nan, ess=np.nan)[
            ["parameter", *SUMMARY, "rhat", "ess", "status"]
        ]

    def rates(self) -> pd.DataFrame:
        labels, rates = self._rates
        return labels.join(rates.table())

    def counts(self, count: Count) -> pd.DataFrame:
        if not self._counts_animals:
            return pd.DataFrame(columns=["year", "group", *SUMMARY, "status"])
        problem, expected = self.target.problem, ExpectedCounts(self.target)
        years = {"abundance": slice(None), "deaths": slice(-1), "entries": slice(1, None)}[count]
        groups = [i for i, name in enumerate(problem.groups) if name != "mothers"]

        def by_stratum(point: Floats) -> Floats:
            counts = expected(count, point)[:, groups, years]
            return counts.reshape(len(counts), -1)

        labels = pd.MultiIndex.from_product(
            [[problem.groups[i] for i in groups], problem.catalog.years[years]],
            names=["group", "year"],
        ).to_frame(index=False)
        return labels[["year", "group"]].join(self._totals(by_stratum, floor=0).table())

    def posterior(self) -> None:
        return None

    def warnings(self) -> list[str]:
        """Return what a reader must know of parameters that are not ordinary estimates."""
        maximum, (labels, rates) = self.profile.maximum, self._rates
        when = [occasion_name(self.target.problem.catalog, year) for year in labels["year"]]
        rate_names = labels["rate"] + " in " + pd.Series(when, index=labels.index, dtype=str)
        names = pd.Series(self.target.names)
        is_of_rate = names.str.match("(survival|detection)_(?!class_)")
        intervals = (
            "Their intervals are from the profile likelihood."
            if self._may_profile
            else f"With over {_MOST_PROFILED} parameters, they get no profile-likelihood interval."
        )
        texts = {
            "confounded": "These are confounded, so their values are arbitrary: {}. The model has "
            f"{len(maximum.point)} parameters, and is counted as having {maximum.n_parameters}.",
            "boundary": "These are estimated on a boundary, and have no standard error: {}. "
            + intervals,
            "weak": "The data are too weak to settle these, and other values fit about as well: "
            "{}. " + intervals,
        }
        warnings = []
        if self.target.problem.catalog.seen.sum(axis=1).max() == 1:
            warnings.append(
                "No animal was seen twice, so the data are too weak to tell deaths from animals "
                "missed. Rely on none of these estimates."
            )
        for status, text in texts.items():
            found = [*rate_names[rates.status == status].unique()]
            # A rate's coefficients are named only if no rate shows what is the matter with them.
            is_shown = (rates.status != "").any() if status == "weak" else bool(found)
            found += [*names[(self._parameters.status == status) & ~(is_of_rate & is_shown)]]
            if found:
                more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
                warnings.append(text.format(", ".join(found[:_MOST_NAMED]) + more))
        if self.target.problem.population.unseen != Unseen.IGNORED and not self._counts_animals:
            warnings.append(
                "Survival depends on age or on past sightings, so maximum likelihood gives no "
                "abundance on each occasion. The method mcmc does."
            )
        return warnings

    @property
    def _counts_animals(self) -> bool:
        problem = self.target.problem
        follows_cohorts = not {*OF_AGE, *OF_HISTORY} & set(problem.survival.table.columns)
        return problem.population.unseen != Unseen.IGNORED and follows_cohorts

    @property
    def _may_profile(self) -> bool:
        return len(self.target.names) <= _MOST_PROFILED

    @cached_property
    def _parameters(self) -> Quantities:
        target = self.target
        has_range = target.priors.lower > -np.inf
        # A coefficient is measured by the most that it adds to any predictor.
        reach = abs(target.problem.matrix).max(axis=0).toarray().ravel()
        unit = np.where(has_range | (reach == 0), 1, reach)

        def values(scaled: Floats) -> Floats:
            bounded = target.values(scaled.clip(-700, 700)[None]).value[0]
            at_ends = [target.priors.lower, target.priors.upper, bounded]
            return np.select(
                [scaled == -np.inf, scaled == np.inf, has_range], at_ends, scaled / unit
            )

        is_count = np.char.startswith(target.names, "never_seen")
        return Quantities(
            profile=self.profile,
            unbounded=lambda point: point * unit,
            back=values,
            is_linear=True,
            may_profile=self._may_profile,
            log_size=np.where(is_count, self._log_caught, 0.0),
            has_range=has_range,
        )

    @property
    def _log_caught(self) -> float:
        return float(np.log(len(self.target.problem.record_of_animal)))

    @cached_property
    def _rates(self) -> tuple[pd.DataFrame, Quantities]:
        labels, matrix, offset = reported_rates(self.target.problem)
        return labels, Quantities(
            profile=self.profile,
            unbounded=lambda point: matrix @ point + offset,
            back=scipy.special.expit,
            is_linear=True,
            may_profile=self._may_profile,
        )

    def _superpopulations(self) -> pd.DataFrame:
        """Return a row for all the animals that ever entered, and one for each stratum's."""
        target, population = self.target, self.target.problem.population
        names, member = ["superpopulation"], np.ones((population.n_strata, 1))
        if 1 < population.n_strata <= MOST_GROUPS:
            names += names_by_group("superpopulation", target.problem.classes.group_names)
            member = np.hstack([member, np.eye(population.n_strata)])

        def by_stratum(point: Floats) -> Floats:
            sizes, _ = stratum_sizes(target, point)
            return (sizes * (1 - target.machine.arrivals.waiting))[:, None] * member

        floor = 0 if population.unseen == Unseen.AUGMENTED else population.caught @ member
        return self._totals(by_stratum, floor).table().assign(parameter=names)

    def _totals(self, by_stratum: Transform, floor: Floats | float) -> Quantities:
        """Return sums over strata, with intervals that stay above ``floor``."""

        def log_excess(point: Floats) -> Floats:
            return np.log(np.maximum(by_stratum(point).sum(axis=0) - floor, _TINY))

        problem, point = self.target.problem, self.profile.maximum.point
        variance: Floats | float = 0.0
        if problem.population.unseen == Unseen.CONDITIONED:
            # Horvitz and Thompson's term, for the chance in how many animals were seen at all.
            missed = 1 - stratum_sizes(self.target, point)[1]
            variance = missed / problem.population.caught @ by_stratum(point) ** 2
            variance = variance / np.exp(2 * log_excess(point))
        return Quantities(
            profile=self.profile,
            unbounded=log_excess,
            back=lambda x: floor + np.exp(x),
            is_linear=False,
            may_profile=len(point) ** 2 * problem.histories.seen.size <= _MOST_WORK,
            log_size=self._log_caught,
            extra_variance=variance,
            widest_error=_WIDEST_ERROR,
            witnesses=self._rates[1].extremes,
        )
