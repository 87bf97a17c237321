"""Choose the grid of a likelihood's integral, by measuring its error on the data."""

from estimate.arrays import Floats
from estimate.inference.density import LogDensity
from estimate.solvers.lanes import WIDTH
from estimate.solvers.quadrature import REACH, nodes_needed

_WIDE_REACH = 8.0
_MOST_NODES = 256


def choose_grid(density: LogDensity, points: Floats, tolerance: float) -> tuple[float, float]:
    """Give the likelihood the smallest grid that is within ``tolerance`` at every point.

    The error is that of the whole log likelihood, against a far finer and wider grid. The last
    point must have the largest SD. Returns the errors of the old grid and of the new.
    """
    likelihood = density.likelihood
    if (integral := likelihood.integral) is None:
        return 0.0, 0.0
    old = density(points)[0]
    sd = float(density.predictors_at(points[-1])[integral.sd_predictor])

    def expected(reach: float) -> int:
        return min(nodes_needed(sd, integral.n_terms, reach), _MOST_NODES)

    likelihood.use_grid(2 * expected(_WIDE_REACH) + 4 * WIDTH, _WIDE_REACH)
    exact = density(points)[0]
    grids = [
        (max(expected(reach) + extra * WIDTH, 2 * WIDTH), reach)
        for reach in (REACH, _WIDE_REACH)
        for extra in range(-2, 3)
    ]
    for grid in dict.fromkeys(grids):
        likelihood.use_grid(*grid)
        error = float(abs(density(points)[0] - exact).max())
        if error < tolerance:
            break
    return float(abs(old - exact).max()), error


def sd_index(density: LogDensity) -> int | None:
    """Return the place among the parameters of the integral's SD, if it has one to estimate."""
    integral = density.likelihood.integral
    is_estimated = integral is not None and integral.sd_name in density.names
    return density.names.index(integral.sd_name) if integral and is_estimated else None
