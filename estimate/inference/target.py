"""A problem's density as a Python object: points in, log densities and gradients out."""

from dataclasses import replace

import numpy as np
import scipy.special
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.errors import InputError
from estimate.model.blocks import Parameter
from estimate.model.build import Problem
from estimate.model.formula import parse_formula
from estimate.model.priors import Prior
from estimate.posterior import density
from estimate.posterior.cohort_lives import Assignment
from estimate.posterior.density import Machine, Scratch
from estimate.posterior.links import Arrivals
from estimate.posterior.parameters import Values
from estimate.posterior.parts import Priors
from estimate.solvers.lanes import WIDTH
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.one_state.layout import arrange
from estimate.solvers.one_state.tables import allocate
from estimate.solvers.quadrature import REACH, nodes_needed, normal_grid

_TYPICAL_SD = 1.4


class Target:
    """The log posterior over unbounded coordinates, or without priors the log likelihood.

    It owns working memory, so one thread may use it at a time. Two things about it are tuned to
    the data before sampling: the grid for the animal effect, and the coordinates of year effects.
    """

    def __init__(self, problem: Problem, *, with_priors: bool = True, pooled: bool = True) -> None:
        self.problem = problem
        self.parameters = problem.parameters
        if not with_priors:
            self.parameters = [
                replace(p, prior=Prior(lower=p.support[0], upper=p.support[1]))
                for p in problem.parameters
            ]
        self.names = [parameter.name for parameter in self.parameters]
        self.priors = _priors(self.parameters, with_priors)
        self._pooled = [
            (series, np.array([self.names.index(name) for name in series.names]))
            for series in (problem.pooled if with_priors else ())
        ]
        self.has_animal_effect = parse_formula(problem.model.detection).animal_effect

        design, population = problem.design, problem.population
        self._n_cells = (
            (design.effect - design.entry) * (3 if problem.model.cohorts else 1),
            design.detection,
            design.entry - design.detection,
        )
        pool = population.animals * pooled
        pool[len(pool) - len(population.caught) :] = 0
        self._layout = arrange(problem.histories, self._n_cells, pool)
        self.use_grid(nodes_needed(_TYPICAL_SD, len(population.ceiling)))

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log density (n_points,) and its gradient (n_points, n_parameters)."""
        points = np.ascontiguousarray(points)
        log_density, gradient = np.empty(len(points)), np.empty_like(points)
        density.evaluate(self._held, points, log_density, gradient)
        if self._pooled:
            self._add_pooled_priors(points, log_density, gradient)
        return log_density, gradient

    def _add_pooled_priors(self, points: Floats, log_density: Floats, gradient: Floats) -> None:
        possible = (log_density > -np.inf)[:, None]
        for series, columns in self._pooled:
            log_prior, slope = series.log_density(np.where(possible, points[:, columns], 0))
            log_density += log_prior
            gradient[:, columns] += slope * possible

    def at(self, point: Floats) -> tuple[float, Floats]:
        """Return the log density and its gradient at one point."""
        log_density, gradient = self(point[None])
        return float(log_density[0]), gradient[0]

    def values(self, points: Floats) -> Values:
        """Return the parameters at each point, as arrays (n_points, n_parameters)."""
        points = np.ascontiguousarray(points)
        values = Values(*np.empty((3, *points.shape)))
        density.constrain(self.priors, points, *values)
        return values

    def point_of(self, values: Floats) -> Floats:
        """Return the coordinates at which the parameters have these values."""
        p = self.priors
        with np.errstate(all="ignore"):
            bounded = scipy.special.logit((values - p.lower) / (p.upper - p.lower))
            choices = [
                values / values[p.sd_index] ** p.noncentring,
                bounded,
                np.log(values - p.lower),
            ]
        return np.select([p.sd_index >= 0, p.upper < np.inf, p.lower > -np.inf], choices, values)

    def start(self) -> Floats:
        """Return a point to start a search from, inside the bounds of every prior."""
        p = self.priors
        values = np.array([parameter.start for parameter in self.parameters])
        margin = np.minimum(0.01 * (p.upper - p.lower), 0.1)
        point = self.point_of(np.clip(values, p.lower + margin, p.upper - margin))
        if self.at(point)[0] == -np.inf:
            raise InputError(
                f"{self.problem.catalog.source} is impossible under {self.problem.model.name}. "
                "Check the model's fixed values, its priors and its augmentation."
            )
        return point

    def log_records(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the log probability of each record seen, and in each stratum of being seen.

        The target must be unpooled. The machine's tables are left at this point.
        """
        problem, machine = self.problem, self.machine
        if problem.model.cohorts:
            raise InputError(
                f"Under {problem.model.name} the animals of a cohort are not independent, so it "
                "can be neither fitted by mle nor cross-validated."
            )
        self.at(point)
        log_record, unseen = np.split(
            machine.tables.log_record.copy(), [len(problem.stratum_of_record)]
        )
        for log_odds_of_finding in machine.scratch.predictor[problem.design.recovery :]:
            found = problem.catalog.dead_from < len(problem.catalog.years)
            log_record[problem.record_of_animal[found]] += log_odds_of_finding
        missed = np.exp(unseen) + machine.arrivals.waiting if len(unseen) else np.zeros(1)
        return log_record, np.log1p(-missed)

    def realise(self, points: Floats, rng: np.random.Generator) -> NDArray[np.int32]:
        """Return a tally (n_points, 2, n_groups, n_occasions) of first and last years alive."""
        problem = self.problem
        shape = (len(points), 2, len(problem.groups), len(problem.catalog.years))
        tally = np.zeros(shape, dtype=np.int32)
        density.realise(self._held, np.ascontiguousarray(points), problem.counted_from, rng, tally)
        return tally

    def use_grid(self, n_nodes: int, reach: float = REACH) -> None:
        """Integrate over the animal effect, if the model has one, with this grid."""
        design, population = self.problem.design, self.problem.population
        if self.has_animal_effect:
            grid, weight = normal_grid(n_nodes, reach)
            population = population._replace(grid=grid, grid_weight=weight)
        else:
            n_nodes = WIDTH
        self.n_nodes, self.reach = n_nodes, reach

        n_entry, n_survival, n_detection = self._n_cells
        sizes = (n_entry, n_survival, n_survival, n_detection, n_nodes, n_nodes)
        rates, by_rate = (Rates(*map(np.zeros, sizes)) for _ in range(2))
        n_occasions, n_classes = len(population.ceiling), design.size - design.share
        tables, flows = allocate(self._layout, rates, n_occasions)
        self.machine = Machine(
            priors=self.priors,
            design=design,
            population=population,
            cohorts=self.problem.cohorts,
            assignment=Assignment(
                lives=np.zeros((len(self.problem.cohorts.record), 4), dtype=np.int64),
                room=np.zeros((n_occasions, 5)),
            ),
            layout=self._layout,
            values=Values(*np.zeros((3, len(self.names)))),
            arrivals=Arrivals(
                share=np.zeros(n_classes),
                timing=np.zeros((n_classes, n_occasions + 1)),
                waiting=np.zeros(population.n_strata),
                by_waiting=np.zeros(population.n_strata),
            ),
            rates=rates,
            by_rate=by_rate,
            tables=tables,
            flows=flows,
            scratch=Scratch(
                predictor=np.zeros_like(design.offset),
                by_record=np.zeros_like(population.animals),
                by_predictor=np.zeros_like(design.offset),
                by_coefficient=np.zeros(len(self.names)),
                animals=population.animals.astype(np.int64),
            ),
        )
        self._held = density.hold(self.machine)


def _priors(parameters: list[Parameter], apply: bool) -> Priors:
    index = {parameter.name: i for i, parameter in enumerate(parameters)}
    priors = [parameter.prior for parameter in parameters]
    return Priors(
        density=np.array([prior.density for prior in priors], dtype=np.int64),
        first=np.array([prior.first for prior in priors]),
        second=np.array([prior.second for prior in priors]),
        lower=np.array([prior.lower for prior in priors]),
        upper=np.array([prior.upper for prior in priors]),
        is_probability=np.array([parameter.is_probability for parameter in parameters]),
        sd_index=np.array([index[p.sd] if p.sd else -1 for p in parameters], dtype=np.int64),
        noncentring=np.zeros(len(parameters)),
        apply=apply,
    )
