"""Choose the quadrature grid for the animal effect, by measuring its error on the data."""

from estimate.arrays import Floats
from estimate.inference.target import Target
from estimate.solvers.lanes import WIDTH
from estimate.solvers.quadrature import REACH, nodes_needed

_WIDE_REACH = 8.0
_MOST_NODES = 256


def choose_grid(target: Target, points: Floats, tolerance: float) -> tuple[float, float]:
    """Give ``target`` the smallest grid that is within ``tolerance`` at every point.

    The error is that of the whole log likelihood, against a far finer and wider grid. The last
    point must have the largest SD. Returns the errors of the old grid and of the new.
    """
    if not target.has_animal_effect:
        return 0.0, 0.0
    old = target(points)[0]
    sd = float(target.machine.rates.effect[-1] / target.reach)

    def expected(reach: float) -> int:
        return min(nodes_needed(sd, len(target.problem.catalog.years), reach), _MOST_NODES)

    target.use_grid(2 * expected(_WIDE_REACH) + 4 * WIDTH, _WIDE_REACH)
    exact = target(points)[0]
    grids = [
        (max(expected(reach) + extra * WIDTH, 2 * WIDTH), reach)
        for reach in (REACH, _WIDE_REACH)
        for extra in range(-2, 3)
    ]
    for grid in dict.fromkeys(grids):
        target.use_grid(*grid)
        error = float(abs(target(points)[0] - exact).max())
        if error < tolerance:
            break
    return float(abs(old - exact).max()), error
