"""Integration over a normal animal effect, on an even grid.

The integrand is smooth and dies away, so the error of an even grid falls exponentially as the grid
gets finer (Trefethen and Weideman 2014, SIAM Review 56:385). For a peak of standard deviation
``s`` and a spacing ``h`` it is about ``2 exp(-2 (pi s / h)^2)``. Gauss-Hermite nodes spread too
widely for the narrow peak of an animal with a long history.
"""

import math

import numpy as np

from estimate.arrays import Floats
from estimate.solvers.lanes import WIDTH

REACH = 5.0
"""The grid spans this many standard deviations on each side."""


def normal_grid(n_nodes: int, reach: float = REACH) -> tuple[Floats, Floats]:
    """Return nodes and weights for a standard normal variable."""
    nodes = np.linspace(-reach, reach, n_nodes)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def nodes_needed(sd: float, n_occasions: int, reach: float = REACH) -> int:
    """Return enough nodes to hold the error in any one history's log probability to about 1e-4.

    The narrowest peak is that of an animal seen on half of all occasions. With few occasions the
    limit is rather the poles of the logistic function, at ``+-i pi``.
    """
    narrowest = (n_occasions / 4 + 1 / max(sd, 1e-6) ** 2) ** -0.5
    spacing = min(1.4 * narrowest, 1.0)
    return WIDTH * math.ceil((2 * reach * sd / spacing + 1) / WIDTH)
