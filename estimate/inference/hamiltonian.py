"""Hamiltonian Monte Carlo (Neal 2011, arXiv:1206.1901) as an emcee move."""

from collections.abc import Callable
from typing import Any

import emcee
import numpy as np
import scipy.linalg

from estimate.arrays import Bools, Floats

DensityAndGradient = Callable[[Floats], tuple[Floats, Floats]]

_DIVERGENCE = 1000.0
"""The gain in energy past which a trajectory has left the posterior behind, as in Stan."""

_STEP_QUANTILES = ((0.0, 0.1, 1.0), (0.1, 0.8, 1.25))
"""Steps vary about the tuned size, and one in ten is much shorter, to get out of narrow places."""


class HamiltonianMove(emcee.moves.Move):  # type: ignore[misc]
    """Move every walker along its own trajectory. Walkers are independent chains.

    Gradients travel between steps as the state's blobs.

    Parameters
    ----------
    density
        Gives log densities and gradients for an array of points; -inf where there is no mass.
    covariance
        A guess at the posterior's. The better it is, the longer the steps can be.
    duration
        The mean length of a trajectory. On a normal posterior, pi / 2 gives independent draws, and
        more gives draws that alternate about the mean.
    """

    def __init__(
        self,
        density: DensityAndGradient,
        covariance: Floats,
        *,
        step_size: float,
        duration: float = 2.0,
        acceptance: float = 0.8,
    ) -> None:
        self.density, self.duration, self.acceptance = density, duration, acceptance
        self.step_size = step_size
        self.divergences = self.gradients = 0
        self.use_covariance(covariance)

    def use_covariance(self, covariance: Floats) -> None:
        """Change the guess at the covariance, and tune the step size afresh."""
        self.covariance = covariance
        root = scipy.linalg.cholesky(covariance, lower=True)
        self._momentum_root = scipy.linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        self._times_tuned = 0

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Bools]:
        random: np.random.RandomState = model.random
        n_walkers = len(state.coords)
        n_steps = min(max(round(self.duration / self.step_size + random.uniform(-0.5, 0.5)), 1), 64)
        step = self.step_size * np.interp(random.random_sample((n_walkers, 1)), *_STEP_QUANTILES)

        noise = random.standard_normal(state.coords.shape)
        points, gradient = state.coords, state.blobs
        momentum = noise @ self._momentum_root - step / 2 * gradient
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(n_steps):
                momentum += step * gradient
                points = points + step * (momentum @ self.covariance)
                log_density, gradient = self.density(points)
            momentum += step / 2 * gradient
            kinetic_gain = ((momentum @ self.covariance) * momentum - noise**2).sum(axis=1) / 2
            log_ratio = np.fmax(log_density - state.log_prob - kinetic_gain, -np.inf)

        self.gradients += n_steps * n_walkers
        self.divergences += int((log_ratio < -_DIVERGENCE).sum())
        self._last_acceptance = float(np.exp(np.minimum(log_ratio, 0)).mean())
        accepted = random.standard_exponential(n_walkers) > -log_ratio
        for old, new in zip(
            (state.coords, state.log_prob, state.blobs),
            (points, log_density, gradient),
            strict=True,
        ):
            old[accepted] = new[accepted]
        return state, accepted

    def tune(self, state: emcee.State, accepted: Bools) -> None:
        """Nudge the step size towards the wanted acceptance rate, by less each time."""
        self._times_tuned += 1
        gain = 1.5 / (2 + self._times_tuned) ** 0.75
        self.step_size *= np.exp(gain * (self._last_acceptance - self.acceptance))
