"""Independent Hamiltonian chains under emcee, started from the Laplace approximation."""

import emcee
import numpy as np
import scipy.linalg

from estimate.arrays import Floats
from estimate.inference.hamiltonian import HamiltonianMove
from estimate.inference.laplace import Laplace
from estimate.inference.target import Target

N_CHAINS = 4


class Chains:
    """The walkers of one emcee sampler, and the move that drives them."""

    def __init__(self, target: Target, laplace: Laplace, rng: np.random.Generator) -> None:
        size = len(laplace.mode)
        # The error of a leapfrog trajectory grows as the fourth root of the dimension.
        step_size = min(1.4 / size**0.25, 0.8)
        self.move = HamiltonianMove(target, laplace.covariance, step_size=step_size)
        self._sampler = emcee.EnsembleSampler(N_CHAINS, size, target.at, moves=self.move)
        points = _starting_points(target, laplace, rng)
        log_density, gradient = target(points)
        random_state = np.random.RandomState(rng.integers(2**32, size=4)).get_state()
        self._state = emcee.State(points, log_density, gradient, random_state)

    def run(self, n_steps: int, *, tune: bool = False) -> tuple[Floats, Floats]:
        """Return the next points and their gradients, each (n_chains, n_steps, n_parameters)."""
        points, gradients = np.empty((2, N_CHAINS, n_steps, self._sampler.ndim))
        states = self._sampler.sample(
            self._state, iterations=n_steps, tune=tune, store=False, skip_initial_state_check=True
        )
        for step, state in enumerate(states):
            points[:, step], gradients[:, step], self._state = state.coords, state.blobs, state
        if tune:
            self.move.divergences = 0
        return points, gradients

    def adapt(self, n_steps: int) -> None:
        """Run for a while, learn the posterior's shape from that, and tune the step size to it.

        The new covariance is the geometric mean of that of the points and the inverse of that of
        the gradients. For a normal posterior
        their sampling errors cancel, so a short run is enough.
        """
        root = np.linalg.cholesky(self.move.covariance)
        points, gradients = (x.reshape(-1, len(root)) for x in self.run(n_steps, tune=True))
        whitened = scipy.linalg.solve_triangular(root, points.T, lower=True)
        spread, curvature = (
            np.atleast_2d(np.cov(x)) + 0.05 * np.eye(len(root))
            for x in (whitened, root.T @ gradients.T)
        )
        half, inverse_half = _power(curvature, 0.5), _power(curvature, -0.5)
        mean = inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half
        self.move.use_covariance(root @ mean @ root.T)
        self.run(n_steps // 2, tune=True)


def _starting_points(target: Target, laplace: Laplace, rng: np.random.Generator) -> Floats:
    """Draw from the approximation, and pull in any draw that lands where it is badly wrong."""
    size = len(laplace.mode)
    offsets = rng.standard_normal((N_CHAINS, size)) @ np.linalg.cholesky(laplace.covariance).T
    lowest = target.at(laplace.mode)[0] - size / 2 - 3 * np.sqrt(size / 2)
    while (too_far := target(laplace.mode + offsets)[0] < lowest).any():
        offsets[too_far] *= 0.8
    return np.asarray(laplace.mode + offsets)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * values**exponent @ vectors.T)
