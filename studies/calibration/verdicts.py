"""Whether a calibration's ranks are uniform, and what shape they have if not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from resight.shown import Shown
from studies.calibration.bands import POINTS, band, counts_below, uniformity_p
from studies.calibration.ranks import RANKS, is_calibration
from studies.errors import StudyError
from studies.results import Results

LEVEL = 0.05
"""The most often that a right model fails, over all its quantities together."""

_CLEAR = 2.0  # standard errors


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Verdict(Shown):
    """The ranks of one quantity in one scenario, as one of ``tests`` that are judged together.

    Attributes
    ----------
    p_value
        Of uniformity, over the whole ECDF, before allowing for the other quantities.
    """

    scenario: str
    quantity: str
    ranks: NDArray[np.float64]
    p_value: float
    tests: int

    @property
    def adjusted_p(self) -> float:
        """Bonferroni's, which holds however the quantities are correlated."""
        return min(1.0, self.p_value * self.tests)

    @property
    def passed(self) -> bool:
        return self.adjusted_p > LEVEL

    @property
    def shift(self) -> float:
        """How far the mean rank is above a half, in standard errors."""
        return float(np.sqrt(3 * len(self.ranks)) * np.mean(2 * self.ranks - 1))

    @property
    def spread(self) -> float:
        """How much the ranks crowd towards both ends, in standard errors."""
        return float(np.sqrt(5 * len(self.ranks)) * np.mean(6 * (self.ranks - 0.5) ** 2 - 0.5))

    @property
    def coverage(self) -> float:
        """The share of ranks in the middle 90%."""
        return float(np.mean(np.abs(self.ranks - 0.5) < 0.45))

    @property
    def shape(self) -> str:
        """How a posterior that failed is wrong, by the larger of `shift` and `spread`."""
        if self.passed:
            return ""
        if max(abs(self.shift), abs(self.spread)) < _CLEAR:
            return "misshapen"
        at_one_end = abs(self.ranks.mean() - 0.5) > 0.25  # A large bias raises the spread too.
        if at_one_end or abs(self.shift) >= abs(self.spread):
            return "too low" if self.shift > 0 else "too high"
        return "too narrow" if self.spread > 0 else "too wide"

    def ecdf_difference(self) -> pd.DataFrame:
        """Return, by ``rank``, the ECDF less the uniform's, and the band that decides `passed`."""
        n = len(self.ranks)
        lower, upper = band(n, LEVEL / self.tests)
        counts = {"difference": counts_below(self.ranks), "lower": lower, "upper": upper}
        return pd.DataFrame({"rank": POINTS} | {k: v / n - POINTS for k, v in counts.items()})


def calibration_verdicts(results: Results) -> dict[str, list[Verdict]]:
    """Judge whether a calibration's ranks are uniform, as they are if the fitting is right.

    Parameters
    ----------
    results
        Those of a `calibration_design`.

    Returns
    -------
    dict
        For each scenario, a `Verdict` on each quantity that has any ranks in it.

    Examples
    --------
    >>> import resight
    >>> from studies import calibration_verdicts
    >>> priors = {"*": "normal(0.5, 0.5)"}
    >>> model = resight.load_model("cjs").with_values(priors=priors)
    >>> design = resight.calibration_design(model, replicates=10)
    >>> results = resight.run_study(design, "out/calibration", jobs=1, progress=False)
    >>> [verdict.quantity for verdict in calibration_verdicts(results)["cjs"]]
    ['survival_intercept', 'detection_intercept']
    """
    design = results.design
    if not is_calibration(design):
        raise StudyError(f"{design.name} has no ranks; make its design with calibration_design")
    verdicts = {}
    for scenario in design.scenarios:
        stored = {q: results.estimates(scenario, RANKS, q)["p_value"] for q in design.quantities}
        ranked = {q: ranks.dropna().to_numpy() for q, ranks in stored.items() if ranks.count()}
        verdicts[scenario] = [
            Verdict(
                scenario=scenario,
                quantity=quantity,
                ranks=ranks,
                p_value=uniformity_p(ranks),
                tests=len(ranked),
            )
            for quantity, ranks in ranked.items()
        ]
    return verdicts
