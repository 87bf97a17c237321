"""Choose the grid of a likelihood's integral, by measuring its error on the data."""

from estimate.arrays import Floats
from estimate.inference.density import LogDensity
from estimate.solvers.lanes import WIDTH
from estimate.solvers.quadrature import REACH, nodes_needed

_WIDE_REACH = 8.0
_SHORT_REACH = 3.5
"""A grid that ends here leaves out about one animal in 10,000 on each side."""
_FEWEST_NODES, _MOST_NODES = 2 * WIDTH, 256


def choose_grid(
    density: LogDensity, points: Floats, tolerance: float, *, may_be_short: bool = False
) -> tuple[float, float]:
    """Give the likelihood the smallest grid that is within ``tolerance`` at every point.

    The error is that of the whole log likelihood, against a far finer and wider grid. The last
    point must have the largest SD. A grid that ``may_be_short`` gives up the far tails, if it then
    needs fewer nodes. Returns the errors of the old grid and of the new.
    """
    likelihood = density.likelihood
    if (integral := likelihood.integral) is None:
        return 0.0, 0.0
    old = density(points)[0]
    sd = float(density.predictors_at(points[-1])[integral.sd_predictor])

    def expected(reach: float) -> int:
        return min(nodes_needed(sd, integral.n_terms, reach), _MOST_NODES)

    def around(reach: float) -> list[tuple[int, float]]:
        sizes = (expected(reach) + extra * WIDTH for extra in range(-2, 3))
        return [(max(size, _FEWEST_NODES), reach) for size in sizes]

    likelihood.use_grid(2 * expected(_WIDE_REACH) + 4 * WIDTH, _WIDE_REACH)
    exact = density(points)[0]
    grids = around(REACH) + around(_WIDE_REACH)
    if may_be_short:  # Of two with as many nodes, the longer is tried first.
        short = [grid for grid in around(_SHORT_REACH) if grid[0] <= grids[0][0]]
        grids = sorted(around(REACH) + short, key=lambda grid: grid[0]) + around(_WIDE_REACH)
    for grid in dict.fromkeys(grids):
        likelihood.use_grid(*grid)
        error = float(abs(density(points)[0] - exact).max())
        if error < tolerance:
            break
    return float(abs(old - exact).max()), error


def use_rough_grid(density: LogDensity) -> None:
    """Halve the likelihood's first grid, for a search that need only come near the mode."""
    likelihood = density.likelihood
    if likelihood.integral is not None and likelihood.n_nodes > _FEWEST_NODES:
        half = likelihood.n_nodes // (2 * WIDTH) * WIDTH
        likelihood.use_grid(max(half, _FEWEST_NODES), _SHORT_REACH)


def sd_index(density: LogDensity) -> int | None:
    """Return the place among the parameters of the integral's SD, if it has one to estimate."""
    integral = density.likelihood.integral
    is_estimated = integral is not None and integral.sd_name in density.names
    return density.names.index(integral.sd_name) if integral and is_estimated else None
