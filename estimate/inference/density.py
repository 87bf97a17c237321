"""The log density that inference works on: priors and linear predictors around a likelihood."""

from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

import numpy as np
import scipy.special

from estimate.arrays import Bools, Floats
from estimate.compiled import pin
from estimate.errors import InputError
from estimate.inference.law_priors import LawPrior
from estimate.model import transforms
from estimate.model.blocks import Parameter
from estimate.model.predictors import Predictors
from estimate.model.priors import Prior
from estimate.model.transforms import Priors, SparseRows, Transform, Values


class Integral(NamedTuple):
    """A normal effect that a likelihood integrates out on a grid.

    Attributes
    ----------
    sd_name, sd_predictor
        The parameter that is its SD, and the predictor that holds it.
    n_terms
        The most observations that share one effect. The more there are, the narrower its peak.
    """

    sd_name: str
    sd_predictor: int
    n_terms: int


class LogLikelihood(Protocol):
    """A log likelihood, as a function of linear predictors."""

    integral: Integral | None
    n_nodes: int

    def __call__(self, predictors: Floats) -> tuple[Floats, Floats]:
        """Return its value at each row, or -inf, and its gradient (n_points, n_predictors)."""

    def use_grid(self, n_nodes: int, reach: float) -> None:
        """Work out the `integral` on so many nodes, out to ``reach`` SDs on each side."""


class LogDensity:
    """The log posterior over unbounded coordinates, or without priors the log likelihood.

    One thread may use it at a time. Two things about it are tuned to the data before sampling:
    the likelihood's grid, and the coordinates of random effects (``priors.noncentring``).

    With ``with_priors="effects"`` it is the joint density of the data and the random effects,
    constants included, whose integral over the effects is the marginal likelihood. An effect's
    coordinate is then in units of its SD, so that the density stays regular as that goes to 0.
    """

    def __init__(
        self,
        predictors: Predictors,
        likelihood: LogLikelihood,
        *,
        with_priors: bool | Literal["effects"] = True,
    ) -> None:
        self.predictors, self.likelihood = predictors, likelihood
        self.known_start: Floats | None = None
        self.is_effect = np.array([p.name in predictors.effects for p in predictors.parameters])
        self._is_joint = with_priors == "effects" and bool(self.is_effect.any())
        has_prior = (self.is_effect & self._is_joint) | (with_priors is True)
        self.parameters = [
            p if keeps else replace(p, prior=Prior(lower=p.support[0], upper=p.support[1]))
            for p, keeps in zip(predictors.parameters, has_prior, strict=True)
        ]
        self.names = [parameter.name for parameter in self.parameters]
        self.priors = _as_arrays(self.parameters, bool(has_prior.any()))
        self.priors.noncentring[self.is_effect] = float(self._is_joint)
        self._pooled = [
            (series, np.array([self.names.index(name) for name in series.names]))
            for series in (predictors.pooled if with_priors is True else ())
        ]
        laws = dict.fromkeys(p.law for p in self.parameters if p.law and self.priors.apply)
        self.laws = [LawPrior(law, self.names, predictors, self.priors.noncentring) for law in laws]
        self._heavy = [law for law in self.laws if law.is_heavy]

    @cached_property
    def _transform(self) -> Transform:
        matrix = self.predictors.matrix
        rows = SparseRows(
            first_term=matrix.indptr.astype(np.uint32),
            column=matrix.indices.astype(np.uint32),
            value=matrix.data.astype(float),
            offset=self.predictors.offset,
        )
        return pin(Transform(self.priors, rows))

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log density (n_points,) and its gradient (n_points, n_parameters)."""
        log_density, gradient, values, predictors = self._forward(points)
        for law in self.laws:
            law.add(Values(*values), log_density, gradient)
        stretches = [law.stretch_predictors(Values(*values), predictors) for law in self._heavy]
        log_likelihood, predictor_gradient = self.likelihood(predictors)
        for add_gradient in stretches:
            add_gradient(predictor_gradient, gradient)
        transforms.backward(
            self._transform, values, log_likelihood, predictor_gradient, log_density, gradient
        )
        for series, columns in self._pooled:
            possible = (log_density > -np.inf)[:, None]
            log_prior, slope = series.log_density(np.where(possible, points[:, columns], 0))
            log_density += log_prior
            gradient[:, columns] += slope * possible
        if self._is_joint:
            possible = (log_density > -np.inf)[:, None]
            surplus, slope = self._surplus(np.where(possible, points, 0))
            log_density -= surplus
            gradient -= slope * possible
        return log_density, gradient

    @property
    def is_sd(self) -> Bools:
        """Which parameters are the SDs of random effects."""
        return np.isin(np.arange(len(self.names)), self.priors.sd_index)

    @property
    def is_standardised(self) -> Bools:
        """Which effects stay centred here, because the sampler scales them in `standardised`."""
        return np.array([bool(p.sd) and p.is_standardised for p in self.parameters])

    def at(self, point: Floats) -> tuple[float, Floats]:
        """Return the log density and its gradient at one point."""
        log_density, gradient = self(point[None])
        return float(log_density[0]), gradient[0]

    def values(self, points: Floats) -> Values:
        """Return the parameters at each point, as arrays (n_points, n_parameters)."""
        values = self.normal_values(points)
        for law in self._heavy:
            heavy = law.stretched(values.value)
            values.value[:, law.effects] = values.coefficient[:, law.effects] = heavy
        return values

    def normal_values(self, points: Floats) -> Values:
        """Return `values`, but with heavy-tailed effects as they are before they are stretched."""
        return Values(*self._forward(points, with_predictors=False)[2])

    def predictors_at(self, points: Floats) -> Floats:
        """Return the linear predictors at one point, or at each row."""
        *_, values, predictors = self._forward(np.atleast_2d(points))
        for law in self._heavy:
            law.stretch_predictors(Values(*values), predictors)
        return predictors.reshape(*points.shape[:-1], -1)

    def point_of(self, values: Floats) -> Floats:
        """Return the coordinates at which the parameters have these values."""
        p, values = self.priors, values.copy()
        with np.errstate(all="ignore"):
            for law in self._heavy:
                values[law.effects] = law.unstretched(values[None])[0]
            random = values / values[p.sd_index] ** p.noncentring
            bounded = scipy.special.logit((values - p.lower) / (p.upper - p.lower))
            half_bounded = np.log(values - p.lower)
        kinds = [p.sd_index >= 0, p.upper < np.inf, p.lower > -np.inf]
        return np.select(kinds, [random, bounded, half_bounded], values)

    def start(self) -> Floats:
        """Return a point to start a search from, inside the bounds of every prior."""
        if self.known_start is not None:
            return self.known_start.copy()
        p = self.priors
        values = np.array([parameter.start for parameter in self.parameters])
        margin = np.minimum(0.01 * (p.upper - p.lower), 0.1)
        point = self.point_of(np.clip(values, p.lower + margin, p.upper - margin))
        if self.at(point)[0] == -np.inf:
            raise ImpossibleError(
                "Check the model's fixed values, its priors and its augmentation."
            )
        return point

    def _surplus(self, points: Floats) -> tuple[Floats, Floats]:
        """Return what the log prior holds beyond the effects' own density, and its gradient.

        That is the Jacobian of each bounded parameter, and the constant that each normal lacks.
        """
        p = self.priors
        is_bounded, has_floor = p.upper < np.inf, p.lower > -np.inf
        log_jacobian = points * has_floor + 2 * scipy.special.log_expit(-points) * is_bounded
        slope = has_floor - 2 * scipy.special.expit(points) * is_bounded
        scales = np.where(p.sd_index < 0, p.second, 1.0)[self.is_effect]
        return log_jacobian.sum(axis=1) + np.log(np.sqrt(2 * np.pi) * scales).sum(), slope

    def _forward(
        self, points: Floats, with_predictors: bool = True
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the log prior, its gradient, the three `Values` stacked, and the predictors."""
        n_points, n_predictors = len(points), len(self.predictors.offset) * with_predictors
        filled = (
            np.empty(n_points),
            np.empty(points.shape),
            np.empty((3, *points.shape)),
            np.empty((n_points, n_predictors)),
        )
        transforms.forward(self._transform, np.ascontiguousarray(points), *filled)
        return filled


class ImpossibleError(InputError):
    """The data have no probability even at the start of a search."""


def _as_arrays(parameters: list[Parameter], apply: bool) -> Priors:
    index = {parameter.name: i for i, parameter in enumerate(parameters)}
    priors = [parameter.prior for parameter in parameters]
    return Priors(
        density=np.array([prior.density for prior in priors], dtype=np.int64),
        first=np.array([prior.first for prior in priors], dtype=float),
        second=np.array([prior.second for prior in priors], dtype=float),
        lower=np.array([prior.lower for prior in priors], dtype=float),
        upper=np.array([prior.upper for prior in priors], dtype=float),
        is_probability=np.array([parameter.is_probability for parameter in parameters]),
        sd_index=np.array([index[p.sd] if p.sd else -1 for p in parameters], dtype=np.int64),
        noncentring=np.zeros(len(parameters)),
        apply=apply,
    )
