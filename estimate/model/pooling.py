"""The default prior of entry by occasion, which lets the occasions learn from each other.

An animal first seen in the second year may be new, or may have been missed in the first, and the
data say little of which. An independent prior for each year, however vague, keeps every year's
entry away from zero. All the years then take animals from the first, and a steady population
seems to grow. So the coefficients of one series are split into three independent parts:

    level       their mean                                  normal, and vague
    trend       the change along a line from first to last  normal
    departures  what is left in each year                   multivariate Student's t

The t is a normal whose SD is unknown, so the data decide how alike the years are. With that SD
integrated out, the model has the same parameters as under maximum likelihood.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from estimate.arrays import Floats, Ints

LEVEL_SD, TREND_SD, DEPARTURE_SCALE, DEGREES_OF_FREEDOM = 4.0, 1.0, 0.5, 3.0

_OCCASION = re.compile(r"_(?:time|year)_(\d+)(?=_|$)")


@dataclass(frozen=True, kw_only=True, eq=False)
class PooledSeries:
    """The joint prior of some coefficients, one for each occasion.

    Attributes
    ----------
    names
        The coefficients, in order of time.
    centre : (n_coefficients,)
    standardise : (n_coefficients, n_coefficients)
        Takes the coefficients, less their centre, to the three parts over their scales.
    n_departures
        How many of those, the last, are departures.
    """

    names: list[str]
    centre: Floats
    standardise: Floats
    n_departures: int

    def log_density(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Return the log prior of each row, up to a constant, and its gradient."""
        scores = (coefficients - self.centre) @ self.standardise.T
        n_normal = len(self.names) - self.n_departures
        normal, departures = scores[:, :n_normal], scores[:, n_normal:]
        spread = DEGREES_OF_FREEDOM + (departures**2).sum(axis=1)
        exponent = DEGREES_OF_FREEDOM + self.n_departures
        log_density = -((normal**2).sum(axis=1) + exponent * np.log(spread)) / 2
        departures *= (exponent / spread)[:, None]  # `scores` is now minus their gradient
        return log_density, -scores @ self.standardise

    def draw(self, rng: np.random.Generator) -> dict[str, float]:
        """Return a value for each coefficient."""
        scores = rng.standard_normal(len(self.names))
        sd = np.sqrt(DEGREES_OF_FREEDOM / rng.chisquare(DEGREES_OF_FREEDOM))
        scores[len(scores) - self.n_departures :] *= sd
        values = self.centre + np.linalg.solve(self.standardise, scores)
        return dict(zip(self.names, values.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Pooling:
    """A rate whose coefficients by occasion are pooled.

    Attributes
    ----------
    years, expected
        Its occasions, and the shape that its predictor has before the data are seen.
    """

    rate: str
    years: Ints
    expected: Floats


def pooled_series(
    pooling: Pooling, names: Iterable[str], stated: set[str]
) -> Iterator[PooledSeries]:
    """Yield the prior of each series of the rate's coefficients that runs over the occasions.

    ``names`` are the model's fixed effects. Those with a ``stated`` prior take no part.
    """
    rate, years, expected = pooling.rate, pooling.years, pooling.expected
    terms: dict[str, dict[int, str]] = defaultdict(dict)
    for name in names:
        if name.startswith(f"{rate}_") and (occasion := _OCCASION.search(name)):
            terms[_OCCASION.sub("", name, count=1)][int(occasion[1])] = name
    for term, name_of in terms.items():
        are_contrasts = list(name_of) == years[1:].tolist()
        if not are_contrasts and list(name_of) != years.tolist():
            continue
        pooled = np.array([name_of.get(year) not in stated for year in years.tolist()])
        if members := [name for name in name_of.values() if name not in stated]:
            is_interaction = term != rate and rate in terms
            shape = expected[pooled] * (not is_interaction)
            yield _series(members, np.linspace(0, 1, len(years))[pooled], shape, are_contrasts)


def _series(names: list[str], time: Floats, shape: Floats, are_contrasts: bool) -> PooledSeries:
    """Contrasts are a series whose first value is 0, and whose level is the intercept's."""
    line = np.vander(time - time.mean(), min(len(time), 2), increasing=True)
    level_and_trend = np.linalg.pinv(line) / np.array([[LEVEL_SD], [TREND_SD]])[: line.shape[1]]
    departures = scipy.linalg.null_space(line.T).T / DEPARTURE_SCALE
    standardise = np.vstack([level_and_trend, departures])
    return PooledSeries(
        names=names,
        centre=shape[1:] - shape[0] if are_contrasts else shape - shape.mean(),
        standardise=standardise[1:, 1:] if are_contrasts else standardise,
        n_departures=len(departures),
    )
