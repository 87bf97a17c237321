"""Cubic spline bases: R's ``ns`` and ``bs``, and a smoothing spline written as random effects.

Each takes its knots from ``reference`` values, and not from the ``x`` at which it is worked out.
So it is one function of ``x``, whichever cells a fit or a generator happens to have.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.interpolate import BSpline, CubicSpline

from estimate.arrays import Floats

_DEGREE = 3
LEAST_DF = {"ns": 1, "bs": _DEGREE, "s": 2}
MOST_DF = 50


def b_spline(x: Floats, reference: Floats, df: int) -> Floats:
    """Return the columns of R's ``bs(x, df)``."""
    return np.asarray(_all_b_splines(reference, df - _DEGREE)(x)[:, 1:])


def natural_spline(x: Floats, reference: Floats, df: int) -> Floats:
    """Return the columns of R's ``ns(x, df)``: sums of B-splines, straight at both ends."""
    splines, ends = _all_b_splines(reference, df - 1), [reference.min(), reference.max()]
    curvature_at_ends = splines(ends, nu=2)[:, 1:]
    straight = np.linalg.qr(curvature_at_ends.T, mode="complete").Q[:, 2:]
    return np.asarray(_straight_beyond(splines, x, *ends)[:, 1:] @ straight)


BASES: Mapping[str, Callable[[Floats, Floats, int], Floats]] = {
    "ns": natural_spline,
    "bs": b_spline,
}


def smoothing_spline(x: Floats, reference: Floats, df: int) -> Floats:
    """Return a straight line, and then ``df - 1`` curves whose coefficients are to be penalised.

    The sum of those coefficients' squares is proportional to the integral of the spline's squared
    second derivative. Over the reference values, the line has mean 0 and SD 1, and the curves are
    orthogonal to it and to a constant. With independent coefficients, their sum has a mean square
    that is on average the coefficients' variance.
    """
    x, reference = ((values - reference.mean()) / reference.std() for values in (x, reference))
    knots = np.quantile(reference, np.linspace(0, 1, df + 1))
    through_knots, gaps = CubicSpline(knots, np.eye(df + 1), bc_type="natural"), np.diff(knots)
    # The second derivative is linear between knots, so its squared integral is c' gram c, where c
    # holds its values at the inner knots.
    beside = np.diag(gaps[1:-1] / 6, 1)
    gram = np.diag((gaps[:-1] + gaps[1:]) / 3) + beside + beside.T
    heights = np.linalg.pinv(np.linalg.cholesky(gram).T @ through_knots(knots[1:-1], nu=2))

    at_reference, line = through_knots(reference) @ heights, np.vander(reference, 2)
    along_line = np.linalg.lstsq(line, at_reference)[0]
    size = np.linalg.norm(at_reference - line @ along_line) / np.sqrt(len(reference))
    curves = _straight_beyond(through_knots, x, knots[0], knots[-1]) @ heights
    return np.column_stack([x, (curves - np.vander(x, 2) @ along_line) / size])


def _all_b_splines(reference: Floats, n_inner_knots: int) -> BSpline:
    knots = np.pad(np.quantile(reference, np.linspace(0, 1, n_inner_knots + 2)), _DEGREE, "edge")
    return BSpline(knots, np.eye(len(knots) - _DEGREE - 1), _DEGREE)


def _straight_beyond(splines: BSpline | CubicSpline, x: Floats, low: float, high: float) -> Floats:
    within = x.clip(low, high)
    return np.asarray(splines(within) + (x - within)[:, None] * splines(within, nu=1))
