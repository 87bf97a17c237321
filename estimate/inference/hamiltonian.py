"""Hamiltonian Monte Carlo (Neal 2011, arXiv:1206.1901) as an emcee move.

Under a normal posterior a trajectory is a rotation. The move turns exactly as it would under a
normal approximation, and is kicked only by the difference between that and the true gradient (split
Hamiltonian Monte Carlo: Shahbaba, Lan, Johnson and Neal 2014, Statistics and Computing 24:339).
Steps can then be longer than leapfrog's, and the draws are exact however poor the approximation.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import emcee
import numpy as np
import scipy.linalg

from estimate.arrays import Bools, Floats
from estimate.compiled import compiled, compiled_part

DensityAndGradient = Callable[[Floats], tuple[Floats, Floats]]

_FEWEST_STEPS, _MOST_STEPS = 3, 64

_STEP_QUANTILES = ((0.0, 0.1, 1.0), (0.1, 0.8, 1.2))
"""Steps vary about the tuned size, and one in ten is much shorter, to get out of narrow places."""

_DIVERGENCE = 1000.0
"""The gain in energy past which a trajectory has left the posterior behind, as in Stan."""


class _Walkers(NamedTuple):
    """Where the walkers are, with a row for each.

    ``position`` and ``force`` are in coordinates that make the approximation standard normal. The
    force is the part of the gradient that the approximation lacks.
    """

    point: Floats
    gradient: Floats
    position: Floats
    force: Floats
    log_density: Floats


class _Chance(NamedTuple):
    """The random numbers of some trajectories: (n_trajectories, n_walkers, ...)."""

    velocity: Floats
    relative_step: Floats
    allowance: Floats  # the most energy that may be gained
    rounding: Floats  # of the number of steps, which the walkers share


class HamiltonianMove(emcee.moves.Move):  # type: ignore[misc]
    """Move every walker along its own trajectories. Walkers are independent chains.

    Gradients travel between steps as the state's blobs.

    Parameters
    ----------
    density
        Gives log densities and gradients for an array of points; -inf where there is no mass.
    centre, covariance
        A normal approximation to the posterior, whose covariance is the inverse mass matrix. The
        better it is, the longer the steps can be.
    integration_time
        A trajectory's mean angle. On a normal posterior pi / 2 gives independent draws. More gives
        draws that alternate sides, which sharpens means and explores long tails, at a cost to SDs.

    Attributes
    ----------
    n_trajectories
        How many follow each other in one of emcee's steps, which can cost more than a trajectory.
    visited : (2, n_walkers, n_trajectories, n_parameters)
        The points and the gradients after each of those in the last step.
    is_tuning
        Whether each trajectory nudges the step size towards the wanted ``acceptance`` rate.
    """

    def __init__(
        self,
        density: DensityAndGradient,
        centre: Floats,
        covariance: Floats,
        integration_time: float,
    ) -> None:
        self.density, self.integration_time = density, integration_time
        self.step_size, self.acceptance = integration_time / _FEWEST_STEPS, 0.8
        self.n_trajectories, self.is_tuning = 1, False
        self.divergences = self.gradients = 0
        self.use_mass_matrix(centre, covariance)

    def use_mass_matrix(self, centre: Floats, covariance: Floats) -> None:
        """Change the normal approximation, and tune the step size afresh."""
        self.centre = np.array(centre, dtype=float)
        self.root = np.ascontiguousarray(scipy.linalg.cholesky(covariance, lower=True))
        self.inverse_root = scipy.linalg.solve_triangular(
            self.root, np.eye(len(centre)), lower=True
        )
        self._times_tuned = 0

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Bools]:
        random: np.random.RandomState = model.random
        (n_walkers, size), n = state.coords.shape, self.n_trajectories
        chance = _Chance(
            velocity=random.standard_normal((n, n_walkers, size)),
            relative_step=np.interp(random.random_sample((n, n_walkers)), *_STEP_QUANTILES),
            allowance=random.standard_exponential((n, n_walkers)),
            rounding=random.random_sample(n),
        )
        position = (state.coords - self.centre) @ self.inverse_root.T
        parts = state.coords, state.blobs, position, state.blobs @ self.root + position
        now, trial = (
            _Walkers._make(np.array(x, dtype=float, order="C") for x in (*parts, state.log_prob))
            for _ in range(2)
        )
        gains = 1.5 / (3 + self._times_tuned + np.arange(n)) ** 0.6 * self.is_tuning
        step_size, log_ratios = np.array([self.step_size]), np.empty((n, n_walkers))
        self.visited = np.empty((2, n_walkers, n, size))

        density, (points, gradient, _, _, log_density) = self.density, trial
        settings = float(self.integration_time), float(self.acceptance), gains, step_size
        n_steps = 0
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in _travel(
                self.centre, self.root, *settings, chance, now, trial, log_ratios, self.visited
            ):
                log_density[:], gradient[:] = density(points)
                n_steps += 1

        self.step_size = float(step_size[0])
        self._times_tuned += n * self.is_tuning
        self.gradients += n_steps * n_walkers
        self.divergences += int(np.count_nonzero(log_ratios < -_DIVERGENCE))
        state.coords, state.blobs, state.log_prob = now.point, now.gradient, now.log_density
        return state, np.asarray((chance.allowance > -log_ratios).any(axis=0))


@compiled
def _travel(
    centre: Floats,
    root: Floats,
    integration_time: float,
    acceptance: float,
    gains: Floats,
    step_size: Floats,
    chance: _Chance,
    now: _Walkers,
    trial: _Walkers,
    log_ratios: Floats,
    visited: Floats,
) -> Iterator[int]:
    """Follow the trajectories. At each yield, the caller must evaluate the density at ``trial``."""
    n_walkers, size = now.point.shape
    for t in range(len(gains)):
        velocity, relative_step = chance.velocity[t], chance.relative_step[t]
        for w in range(n_walkers):
            _copy(now, trial, w)
            log_ratios[t, w] = -_log_joint(trial, velocity, w)
        n_steps = int(integration_time / step_size[0] + chance.rounding[t])
        for _ in range(n_steps if n_steps < _MOST_STEPS else _MOST_STEPS):
            _kick_and_turn(trial, velocity, step_size[0], relative_step, centre, root)
            yield t
            _kick_again(trial, velocity, step_size[0], relative_step, root)

        surplus = -acceptance
        for w in range(n_walkers):
            log_ratio = log_ratios[t, w] + _log_joint(trial, velocity, w)
            log_ratios[t, w] = log_ratio = log_ratio if log_ratio > -math.inf else -math.inf
            surplus += (math.exp(log_ratio) if log_ratio < 0 else 1.0) / n_walkers
            if chance.allowance[t, w] > -log_ratio:
                _copy(trial, now, w)
            for i in range(size):
                visited[0, w, t, i] = now.point[w, i]
                visited[1, w, t, i] = now.gradient[w, i]
        if gains[t] > 0:
            tuned = step_size[0] * math.exp(gains[t] * surplus)
            longest = integration_time / _FEWEST_STEPS
            step_size[0] = tuned if tuned < longest else longest


@compiled_part
def _kick_and_turn(
    walkers: _Walkers, velocity: Floats, step: float, relative: Floats, centre: Floats, root: Floats
) -> None:
    position, (n_walkers, size) = walkers.position, velocity.shape
    for w in range(n_walkers):
        angle = step * relative[w]
        cos, sin = math.cos(angle), math.sin(angle)
        for i in range(size):
            kicked = velocity[w, i] + angle / 2 * walkers.force[w, i]
            velocity[w, i] = cos * kicked - sin * position[w, i]
            position[w, i] = cos * position[w, i] + sin * kicked
    for i in range(size):
        for w in range(n_walkers):
            offset = 0.0
            for j in range(i + 1):
                offset += root[i, j] * position[w, j]
            walkers.point[w, i] = centre[i] + offset


@compiled_part
def _kick_again(
    walkers: _Walkers, velocity: Floats, step: float, relative: Floats, root: Floats
) -> None:
    force, (n_walkers, size) = walkers.force, velocity.shape
    for i in range(size):
        for w in range(n_walkers):
            force[w, i], slope = walkers.position[w, i], walkers.gradient[w, i]
            for j in range(i + 1):
                force[w, j] += root[i, j] * slope
    for w in range(n_walkers):
        for i in range(size):
            velocity[w, i] += step * relative[w] / 2 * force[w, i]


@compiled_part
def _log_joint(walkers: _Walkers, velocity: Floats, w: int) -> float:
    """Return minus a walker's energy."""
    squares = 0.0
    for i in range(velocity.shape[1]):
        squares += velocity[w, i] * velocity[w, i]
    return float(walkers.log_density[w] - squares / 2)


@compiled_part
def _copy(source: _Walkers, target: _Walkers, w: int) -> None:
    target.log_density[w] = source.log_density[w]
    for i in range(source.point.shape[1]):
        target.point[w, i] = source.point[w, i]
        target.gradient[w, i] = source.gradient[w, i]
        target.position[w, i] = source.position[w, i]
        target.force[w, i] = source.force[w, i]
