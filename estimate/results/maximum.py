"""Tables of maximum-likelihood estimates."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.data.naming import occasion_name
from estimate.errors import InputError
from estimate.families.protocol import Count, Estimable, Findings, Problem, Totals
from estimate.inference.density import LogDensity
from estimate.inference.exact import Differentiable, LinearDensity
from estimate.inference.likelihood import Surface, unchanging
from estimate.inference.marginal import MarginalSurface
from estimate.inference.profile import Profile
from estimate.inference.search import maximise
from estimate.results.criteria import criteria
from estimate.results.growth import EstimatedSizes
from estimate.results.tables import SUMMARY, Fitted, log_normal_limits
from estimate.results.uncertainty import Quantities
from estimate.threads import single_threaded

_TINY = 1e-12
_MOST_PROFILED = 80
"""A model with more parameters than this gets no profiles, whose cost grows as the fourth power."""
_MOST_WORK = 5e7
"""The limit for counts, on parameters squared x records x occasions: their slopes are numerical."""
_WIDEST_ERROR = 1.5
"""Of a log or a logit. A normal interval would then reach 19 times the count or the odds."""
_MOST_NAMED = 8
_MOST_EFFECTS = 200
_LAPLACE_ERROR = 0.5
"""In -2lnL. More than this could matter to a choice between models."""


def mle(problem: Problem, rng: np.random.Generator) -> Fitted:
    """Fit by maximum likelihood, with random effects integrated out by Laplace's approximation.

    The priors of other parameters are ignored, except those that fix one.
    """
    _refuse_unsound(problem)
    likelihood, density = _to_maximise(problem)

    def confounded(surface: Surface) -> Floats:
        """Return the directions that no history could tell of. Those in hand often rule out all."""
        directions = _unobservable(surface, density.names, likelihood, density)
        if not directions.size:
            return directions
        values = density.values(surface.ordinary_point[None]).value[0]
        try:
            wider = problem.with_other_histories(values, rng)
        except InputError:  # The model has no value for them, as where a covariate has gaps.
            return directions
        return _unobservable(surface, density.names, *_to_maximise(wider))

    maximum = maximise(density, rng, problem.n_starts, confounded)
    estimates = Estimated(problem, likelihood, density, Profile(maximum))
    figures = criteria(problem.conventions(), maximum)
    values = density.values(maximum.point[None]).value
    abundance = partial(estimates.counts, "abundance")
    doubts = problem.doubts(Findings(values, None, estimates.rates, abundance))
    warnings = [*doubts, *estimates.warnings()]
    if not maximum.converged:
        warnings.append("The search for the maximum has not converged. Try a simpler model.")
    return Fitted("mle", estimates, maximum.converged, warnings, figures)


def _to_maximise(problem: Problem) -> tuple[Estimable, LogDensity]:
    likelihood = problem.likelihood_to_maximise()
    if isinstance(likelihood, Differentiable):
        return likelihood, LinearDensity(problem.predictors, likelihood)
    return likelihood, LogDensity(problem.predictors, likelihood, with_priors="effects")


def _unobservable(
    surface: Surface, names: list[str], likelihood: Estimable, density: LogDensity
) -> Floats:
    """Return the directions of a surface, with these parameters, that no record tells of."""
    # New histories can bring new levels of a factor. Their coefficients stay at 0.
    source = pd.Index(names).get_indexer(pd.Index(density.names))

    def predictors(point: Floats) -> Floats:
        return density.predictors_at(np.append(point, 0.0)[source])

    if isinstance(likelihood, Differentiable):
        basis = np.pad(surface.basis, ((0, 1), (0, 0)))[source]
        return unchanging(likelihood.observable_slopes(predictors(surface.ordinary_point)) @ basis)
    return surface.unobservable(lambda point: likelihood.observables(predictors(point)))


def _refuse_unsound(problem: Problem) -> None:
    """Refuse random effects that Laplace's approximation cannot integrate out."""
    if (n_effects := len(problem.predictors.effects)) > _MOST_EFFECTS:
        raise InputError(
            f"{problem.model.name} has {n_effects:,} random effects, and mle can integrate out "
            f"{_MOST_EFFECTS}. Use fewer groups, or the method mcmc."
        )


@dataclass(frozen=True, eq=False)
class Estimated:
    """Estimates in ``mean`` and ``median``, their standard errors in ``sd``, and a ``status``.

    That is "confounded", "boundary", "weak" or blank. The first has no interval, and the next two
    have that of the profile likelihood.
    """

    problem: Problem
    likelihood: Estimable
    density: LogDensity
    profile: Profile

    @single_threaded()
    def parameters(self) -> pd.DataFrame:
        table = self._parameters.table().assign(parameter=self.density.names)
        if (derived := self.likelihood.derived()) is not None:
            table = pd.concat([table, self._totals(derived)], ignore_index=True)
        return table.assign(rhat=np.nan, ess=np.nan)[
            ["parameter", *SUMMARY, "rhat", "ess", "status"]
        ]

    @single_threaded()
    def rates(self) -> pd.DataFrame:
        return self.problem.rates.labels.join(self._rates.table())

    @single_threaded()
    def counts(self, count: Count) -> pd.DataFrame:
        if isinstance(totals := self.likelihood.expected(count), Totals):
            return self._totals(totals)
        return pd.DataFrame(columns=[*self.problem.count_labels(count), *SUMMARY, "status"])

    def posterior(self) -> None:
        return None

    @single_threaded()
    def estimated_sizes(self) -> EstimatedSizes | None:
        totals = self.problem.relative_abundance() or self.likelihood.expected("abundance")
        if self.problem.is_closed or not isinstance(totals, Totals):
            return None
        return EstimatedSizes.of(totals, self.profile.maximum, self.density.predictors_at)

    def warnings(self) -> list[str]:
        """Return what a reader must know of parameters that are not ordinary estimates."""
        maximum, labels, rates = self.profile.maximum, self.problem.rates.labels, self._rates
        when = [occasion_name(self.problem.catalog, year) for year in labels["year"]]
        titles, statuses = self.problem.rates.titles, pd.Series(rates.status)
        is_alike = statuses.groupby(titles).transform("nunique") == 1
        is_throughout = is_alike & (labels["year"].groupby(titles).transform("nunique") > 1)
        rate_names = titles + (" in " + pd.Series(when, dtype=str)).mask(
            is_throughout, " throughout"
        )
        names = pd.Series(self.density.names)
        is_of_rate = abs(self.problem.rates.matrix).sum(axis=0) > 0
        intervals = (
            "Their intervals are from the profile likelihood."
            if self._may_profile
            else f"With over {_MOST_PROFILED} parameters, they get no profile-likelihood interval."
        )
        texts = {
            "confounded": "These are confounded, so their values are arbitrary: {}. The model has "
            f"{maximum.n_stated} parameters, and is counted as having {maximum.n_parameters}.",
            "boundary": "These are estimated on a boundary, and have no standard error: {}. "
            + intervals,
            "weak": "The data are too weak to settle these, and other values fit about as well: "
            "{}. " + intervals,
        }
        warnings = []
        if not self.problem.has_second_encounters:
            warnings.append(
                "No animal was seen twice, so the data are too weak to tell deaths from animals "
                "missed. Rely on none of these estimates."
            )
        for status, text in texts.items():
            found = [*rate_names[rates.status == status].unique()]
            # A rate's coefficients are named only if no rate shows what is the matter with them.
            is_shown = (rates.status != "").any() if status == "weak" else bool(found)
            is_named = ~(is_of_rate & is_shown) & ~self.density.is_effect
            found += [*names[self._parameters.having(status, among=is_named)]]
            if found:
                more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
                warnings.append(text.format(", ".join(found[:_MOST_NAMED]) + more))
        if isinstance(surface := maximum.surface, MarginalSurface):
            error = 2 * abs(surface.approximation_error(maximum.point))
            if error > _LAPLACE_ERROR:
                warnings.append(
                    f"Laplace's approximation misses -2lnL by about {error:.1f}, as each random "
                    "effect rests on few data. Its SD and AICc are in doubt: use the method mcmc."
                )
        if isinstance(reason := self.likelihood.expected("abundance"), str) and reason:
            warnings.append(reason)
        return warnings

    @property
    def _may_profile(self) -> bool:
        return len(self.density.names) <= _MOST_PROFILED

    def _coefficients(self, point: Floats) -> Floats:
        """Return the point with each random effect in its own units, and not its SD's."""
        if not (is_effect := self.density.is_effect).any():
            return point
        return np.where(is_effect, self.density.values(point[None]).coefficient[0], point)

    @cached_property
    def _parameters(self) -> Quantities:
        density = self.density
        has_range = density.priors.lower > -np.inf
        # A coefficient is measured by the most that it adds to any predictor.
        reach = abs(density.predictors.matrix).max(axis=0).toarray().ravel()
        unit = np.where(has_range | (reach == 0), 1, reach)

        def values(scaled: Floats) -> Floats:
            bounded = density.values(scaled.clip(-700, 700)[None]).value[0]
            at_ends = [density.priors.lower, density.priors.upper, bounded]
            return np.select(
                [scaled == -np.inf, scaled == np.inf, has_range], at_ends, scaled / unit
            )

        is_count = [parameter.already_counted > 0 for parameter in density.parameters]
        profile = self.profile
        # Without random effects, intervals stay normal for as long as MARK's do.
        widest = np.where(has_range & density.is_effect.any(), _WIDEST_ERROR, np.inf)
        if isinstance(surface := profile.maximum.surface, MarginalSurface):
            profile = Profile(replace(profile.maximum, surface=surface.of_parameters()))
        return Quantities(
            profile=profile,
            unbounded=lambda point: self._coefficients(point) * unit,
            back=values,
            is_linear=not density.is_effect.any(),
            may_profile=self._may_profile,
            log_size=np.where(is_count, self._log_caught, 0.0),
            has_range=has_range,
            is_predicted=density.is_effect,
            widest_error=np.where(density.is_sd, 0.0, widest),  # An SD's likelihood is skewed.
        )

    @property
    def _log_caught(self) -> float:
        return float(np.log(len(self.problem.record_of_animal)))

    @cached_property
    def _rates(self) -> Quantities:
        reported = self.problem.rates
        return Quantities(
            profile=self.profile,
            unbounded=lambda point: reported.linked(self._coefficients(point)[:, None])[:, 0],
            back=reported.unlinked,
            is_linear=reported.is_linear and not self.density.is_effect.any(),
            may_profile=self._may_profile,
        )

    def _totals(self, totals: Totals) -> pd.DataFrame:
        """Return a table of expected numbers, with intervals that stay above their floor."""

        def log_excess(point: Floats) -> Floats:
            expected = totals.expected(self.density.predictors_at(point))
            return np.log(np.maximum(expected - totals.floor, _TINY))

        point, problem = self.profile.maximum.point, self.problem
        variance = totals.variance(self.density.predictors_at(point)) if totals.variance else 0.0
        size = (problem.record_of_animal.max() + 1) * len(problem.catalog.years)
        quantities = Quantities(
            profile=self.profile,
            unbounded=log_excess,
            back=lambda x: totals.floor + np.exp(x),
            is_linear=False,
            may_profile=len(point) ** 2 * size <= _MOST_WORK,
            log_size=self._log_caught,
            extra_variance=variance / np.exp(2 * log_excess(point)),
            widest_error=_WIDEST_ERROR,
            witnesses=self._rates.extremes,
        )
        table = quantities.table()
        return totals.labels.join(_lognormal(table, totals.floor) if totals.is_lognormal else table)


def _lognormal(table: pd.DataFrame, floor: Floats | float) -> pd.DataFrame:
    """Give ordinary estimates the interval of a log-normal excess with their standard error."""
    excess, is_ordinary = table["mean"].to_numpy() - floor, table["status"] == ""
    lower, upper = log_normal_limits(excess, table["sd"].to_numpy())
    return table.assign(
        lower=table["lower"].mask(is_ordinary, floor + lower),
        upper=table["upper"].mask(is_ordinary, floor + upper),
    )
