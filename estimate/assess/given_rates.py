"""From coefficients to a model's rates, and from rates that are given back again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import scipy.optimize
import scipy.special

from estimate.arrays import Bools, Floats
from estimate.errors import InputError
from estimate.model.blocks import Block, Parameter
from estimate.model.links import LINKS
from estimate.model.reported import ALL, ReportedRates

_TOLERANCE = 1e-6
"""On the scale of a rate's link."""


@dataclass(frozen=True, eq=False)
class RateTable:
    """A problem's reported rates, and the parameters that are the columns of their matrix."""

    reported: ReportedRates
    parameters: Sequence[Parameter]

    def linked(self, values: Mapping[str, float]) -> Floats:
        """Return each rate on its link's scale. A parameter without a value counts as 0."""
        return self.reported.linked(self._coefficients(values)[:, None])[:, 0]

    def solve(self, rates: Mapping[str, float], values: Mapping[str, float]) -> dict[str, float]:
        """Return the values of the parameters that give these rates.

        Each is named as ``rate``, ``rate.state`` or ``rate.state.to``, and holds in every year and
        group. It decides those of its rate's coefficients that ``values`` lacks. If that lacks
        none, they are all found anew, with the rate's other places kept as they were.
        """
        target, is_free = self._targets(rates), np.zeros(len(self.parameters), dtype=bool)
        is_named, before = ~np.isnan(target), self.linked(values)
        is_missing = np.array([p.name not in values for p in self.parameters])
        of_rate = self.reported.labels["rate"].to_numpy()
        for rate in np.unique(of_rate[is_named]):
            rows = (of_rate == rate) & np.isnan(self.reported.fixed)
            if (self._columns(rows) & is_missing).any():
                is_free |= self._columns(rows & is_named) & is_missing
            else:
                is_free |= self._columns(rows)
                target[rows & ~is_named] = before[rows & ~is_named]

        # Random effects are about the rate that is given, so they stay at 0.
        coefficients, wanted = self._coefficients(values), ~np.isnan(target)

        def misfit(free: Floats) -> Floats:
            coefficients[is_free] = free
            return (self.reported.linked(coefficients[:, None])[:, 0] - target)[wanted]

        found = scipy.optimize.least_squares(misfit, np.zeros(is_free.sum()), gtol=1e-12)
        free = [p for p, flag in zip(self.parameters, is_free, strict=True) if flag]
        if (worst := np.abs(found.fun)).max() > _TOLERANCE:
            raise InputError(
                f"No values give {of_rate[wanted][worst.argmax()]} those probabilities. Its "
                "formula may tie them together, a value may be given too, or the probabilities "
                "in one row may leave nothing for its *. Change the rates or the formula."
            )
        if np.linalg.matrix_rank(np.asarray(found.jac), tol=_TOLERANCE) < len(free):
            raise InputError(
                f"The rates {', '.join(rates)} do not settle all of "
                f"{', '.join(p.name for p in free)}. Give the rate in each state, or a value."
            )
        return {
            p.name: float(scipy.special.expit(x) if p.is_probability else x)
            for p, x in zip(free, found.x.round(8) + 0.0, strict=True)
        }

    def _targets(self, rates: Mapping[str, float]) -> Floats:
        """Return what is wanted of each rate, on its link, or NaN. The fuller name prevails."""
        labels, is_estimated = self.reported.labels, np.isnan(self.reported.fixed)
        of_state = labels["rate"] + "." + labels["state"]
        namings = [labels["rate"], of_state, of_state + "." + labels["to"]]
        is_estimated &= ~self.reported.follows
        known = [*labels["rate"][is_estimated].unique()]
        for naming in namings[1:]:
            known += [*naming[is_estimated & (labels["state"] != ALL)].unique()]
        for name, value in rates.items():
            if name not in known:
                raise InputError(f"{name} is not among the model's rates: {', '.join(known)}.")
            if self.reported.links.get(name) == "log":
                if not isinstance(value, Real) or not 0 < value < np.inf:
                    raise InputError(f"The rate {name} needs a number above 0, not {value!r}.")
            elif not isinstance(value, Real) or not 0 < value < 1:
                raise InputError(
                    f"The rate {name} needs a probability between 0 and 1, not {value!r}. For "
                    "exactly 0 or 1, use [[fixed]] in the model."
                )
        target = np.full(len(labels), np.nan)
        for naming in namings:
            given = naming.map(dict(rates)).to_numpy(dtype=float)
            target = np.where(is_estimated & ~np.isnan(given), given, target)
        for rate, link in self.reported.links.items():
            rows = (labels["rate"] == rate).to_numpy()
            target[rows] = LINKS[link].apply(target[rows])
        return target

    def _columns(self, rows: Bools) -> Bools:
        """Return which parameters, random effects apart, bear on some of the rates."""
        bears = abs(self.reported.matrix[np.flatnonzero(rows)]).sum(axis=0) > 0
        return np.asarray(bears & [p.sd is None for p in self.parameters])

    def _coefficients(self, values: Mapping[str, float]) -> Floats:
        return Block(self.parameters, np.eye(len(self.parameters))).at(values)
