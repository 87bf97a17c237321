"""Hamiltonian Monte Carlo (Neal 2011, arXiv:1206.1901) as an emcee move.

Under a normal posterior a trajectory is a rotation. The move turns exactly as it would under a
normal approximation, and is kicked only by the difference between that and the true gradient (split
Hamiltonian Monte Carlo: Shahbaba, Lan, Johnson and Neal 2014, Statistics and Computing 24:339).
Steps can then be longer than leapfrog's, and the draws are exact however poor the approximation.
"""

from collections.abc import Callable
from typing import Any

import emcee
import numpy as np
import scipy.linalg

from estimate.arrays import Bools, Floats

DensityAndGradient = Callable[[Floats], tuple[Floats, Floats]]

_FEWEST_STEPS, _MOST_STEPS = 3, 64

_STEP_QUANTILES = ((0.0, 0.1, 1.0), (0.1, 0.8, 1.2))
"""Steps vary about the tuned size, and one in ten is much shorter, to get out of narrow places."""

_DIVERGENCE = 1000.0
"""The gain in energy past which a trajectory has left the posterior behind, as in Stan."""


class HamiltonianMove(emcee.moves.Move):  # type: ignore[misc]
    """Move every walker along its own trajectory. Walkers are independent chains.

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
        self.divergences = self.gradients = 0
        self.use_mass_matrix(centre, covariance)

    def use_mass_matrix(self, centre: Floats, covariance: Floats) -> None:
        """Change the normal approximation, and tune the step size afresh."""
        self.centre, self.covariance = centre, covariance
        self.root = scipy.linalg.cholesky(covariance, lower=True)
        self.inverse_root = scipy.linalg.solve_triangular(
            self.root, np.eye(len(centre)), lower=True
        )
        self._times_tuned = 0

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Bools]:
        random: np.random.RandomState = model.random
        n_walkers = len(state.coords)
        n_steps = min(
            int(self.integration_time / self.step_size + random.random_sample()), _MOST_STEPS
        )
        step = self.step_size * np.interp(random.random_sample((n_walkers, 1)), *_STEP_QUANTILES)
        cos, sin = np.cos(step), np.sin(step)

        noise = random.standard_normal(state.coords.shape)
        offset, velocity = state.coords - self.centre, noise @ self.root.T
        with np.errstate(over="ignore", invalid="ignore"):
            kick = step / 2 * (state.blobs @ self.covariance + offset)
            for _ in range(n_steps):
                velocity += kick
                offset, velocity = cos * offset + sin * velocity, cos * velocity - sin * offset
                points = self.centre + offset
                log_density, gradient = self.density(points)
                kick = step / 2 * (gradient @ self.covariance + offset)
                velocity += kick
            kinetic_gain = ((velocity @ self.inverse_root.T) ** 2 - noise**2).sum(axis=1) / 2
            self._log_ratio = np.fmax(log_density - state.log_prob - kinetic_gain, -np.inf)

        self.gradients += n_steps * n_walkers
        self.divergences += int(np.count_nonzero(self._log_ratio < -_DIVERGENCE))
        accepted = random.standard_exponential(n_walkers) > -self._log_ratio
        np.copyto(state.coords, points, where=accepted[:, None])
        np.copyto(state.blobs, gradient, where=accepted[:, None])
        np.copyto(state.log_prob, log_density, where=accepted)
        return state, accepted

    def tune(self, state: emcee.State, accepted: Bools) -> None:
        """Nudge the step size towards the wanted acceptance rate, by less each time."""
        self._times_tuned += 1
        gain = 1.5 / (2 + self._times_tuned) ** 0.6
        surplus = np.exp(np.minimum(self._log_ratio, 0)).mean() - self.acceptance
        self.step_size = min(
            self.step_size * np.exp(gain * surplus), self.integration_time / _FEWEST_STEPS
        )
