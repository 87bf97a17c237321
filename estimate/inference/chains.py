"""Independent Hamiltonian chains under emcee, started from the Laplace approximation."""

import emcee
import numpy as np

from estimate.arrays import Floats
from estimate.inference.density import LogDensity
from estimate.inference.hamiltonian import HamiltonianMove
from estimate.inference.laplace import Laplace
from estimate.inference.standardised import Standardised

N_CHAINS = 4
_AT_ONCE = 500
"""The most trajectories in one of emcee's steps."""
_LEAST_EIGENVALUE = 1e-13
"""As a share of the largest."""


class Chains:
    """The walkers of one emcee sampler, and the move that drives them."""

    def __init__(
        self,
        density: LogDensity,
        laplace: Laplace,
        integration_time: float,
        rng: np.random.Generator,
    ) -> None:
        self._target = target = Standardised(density, laplace)
        size, start = len(laplace.mode), target.laplace
        self.move = HamiltonianMove(target, start.mode, start.covariance, integration_time)
        self._sampler = emcee.EnsembleSampler(N_CHAINS, size, target.at, moves=self.move)
        points = _starting_points(target, start, rng)
        log_density, gradient = target(points)
        random_state = np.random.RandomState(rng.integers(2**32, size=4)).get_state()
        self._state = emcee.State(points, log_density, gradient, random_state)

    def run(self, n_steps: int) -> Floats:
        """Return the next points, (n_chains, n_steps, n_parameters). Divergences count from 0."""
        points = self._advance(n_steps, tune=False)
        return self._target.original(points.reshape(N_CHAINS * n_steps, -1)).reshape(points.shape)

    def tune(self, n_steps: int) -> None:
        """Run while the step size is tuned."""
        self._advance(n_steps, tune=True)

    def refresh(self) -> None:
        """Take note that the density has changed."""
        self._state.log_prob, self._state.blobs = self.move.density(self._state.coords)

    def learn(self) -> None:
        """Replace the move's normal approximation, and so its mass matrix, to fit the last run.

        Its covariance is the geometric mean of that of the points and the inverse of that of the
        gradients. For a normal posterior their sampling errors cancel, so a short run is enough.
        """
        root, size = self.move.root, self._sampler.ndim
        points, gradients = self._last_run.reshape(2, -1, size)
        spread, curvature = (
            np.atleast_2d(np.cov(whitened)) + 0.05 * np.eye(size)
            for whitened in (self.move.inverse_root @ points.T, root.T @ gradients.T)
        )
        half, inverse_half = _power(curvature, 0.5), _power(curvature, -0.5)
        mean = inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half
        self.move.use_mass_matrix(points.mean(axis=0), root @ mean @ root.T)

    def _advance(self, n_steps: int, tune: bool) -> Floats:
        self._last_run = np.empty((2, N_CHAINS, n_steps, self._sampler.ndim))
        self.move.divergences, self.move.is_tuning = 0, tune
        for start in range(0, n_steps, _AT_ONCE):
            self.move.n_trajectories = min(_AT_ONCE, n_steps - start)
            self._state = self._sampler.run_mcmc(
                self._state, 1, store=False, skip_initial_state_check=True
            )
            self._last_run[:, :, start : start + _AT_ONCE] = self.move.visited
        return self._last_run[0]


def _starting_points(density: Standardised, laplace: Laplace, rng: np.random.Generator) -> Floats:
    """Draw from the approximation, and pull in any draw that lands where it is badly wrong."""
    size = len(laplace.mode)
    offsets = rng.standard_normal((N_CHAINS, size)) @ np.linalg.cholesky(laplace.covariance).T
    lowest = density.at(laplace.mode)[0] - size / 2 - 3 * np.sqrt(size / 2)
    while (too_far := density(laplace.mode + offsets)[0] < lowest).any():
        offsets[too_far] *= 0.8
    return laplace.mode + offsets


def _power(matrix: Floats, exponent: float) -> Floats:
    """Raise a positive definite matrix, whose least eigenvalues rounding may have lost."""
    values, vectors = np.linalg.eigh(matrix)
    values = values.clip(_LEAST_EIGENVALUE * values[-1])
    return vectors * values**exponent @ vectors.T
