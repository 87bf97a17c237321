"""Power along a factor, and the least effort, time or effect that reaches a wanted power."""

import math
import os
import re
import zlib
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from resight.shown import Shown
from studies.design import Design
from studies.errors import StudyError
from studies.factors import Level, Sweep
from studies.hypothesis import Hypothesis
from studies.measures import Floats, Measured
from studies.results import Results
from studies.running.runner import run_study


@dataclass(frozen=True, slots=True, kw_only=True, eq=False, repr=False)
class LeastEffort(Shown):
    """Where a power curve reaches a wanted ``power``.

    Attributes
    ----------
    level
        The least level that was tried and reached it, or NaN if none did. If power `falls` along
        the factor, the greatest.
    estimate
        Where the curve crosses it, between the levels.
    lower, upper
        The 95% Monte Carlo interval of that crossing: the levels whose own interval holds the
        wanted power. Like ``estimate``, each is infinite if it lies beyond the levels tried.
    curve
        As from `power_curve`.
    """

    power: float
    level: float
    estimate: float
    lower: float
    upper: float
    curve: pd.DataFrame

    @property
    def falls(self) -> bool:
        """Whether power clearly falls as the level rises, as it does with a negative step."""
        return _falls(_measured_levels(self.curve))

    @classmethod
    def of(cls, curve: pd.DataFrame, power: float) -> "LeastEffort":
        """Read a curve with numbers for levels, along which power either rises or falls."""
        known = _measured_levels(curve)
        if known.empty:
            raise StudyError("no replicate had both a true effect and a p_value, so no power")
        if _falls(known):
            known = known[::-1]
        levels, n = known["level"].to_numpy(dtype=float), known["n"].to_numpy(dtype=float)
        rising = {
            column: isotonic_regression(known[column].to_numpy(), weights=n).x
            for column in ("power", "lower", "upper")
        }
        estimate, *ends = (_crossing(levels, shares, n, power) for shares in rising.values())
        level = next(iter(levels[rising["power"] >= power].tolist()), math.nan)
        return cls(
            power=power,
            level=level,
            estimate=estimate,
            lower=min(ends),
            upper=max(ends),
            curve=curve,
        )


def _measured_levels(curve: pd.DataFrame) -> pd.DataFrame:
    return curve[curve["n"] > 0].sort_values("level")


def _falls(known: pd.DataFrame) -> bool:
    return bool(known["lower"].iloc[0] > known["upper"].iloc[-1])


def power_curve(
    results: Results,
    estimator: str,
    quantity: str,
    factor: str,
    *,
    held: Mapping[str, Level] | None = None,
) -> pd.DataFrame:
    """Tabulate a study's power along one factor.

    Parameters
    ----------
    results
        A study with factors, and a quantity that has a test.
    estimator, quantity, factor
        Their names in the design.
    held
        In a grid, the level of each other factor.

    Returns
    -------
    pandas.DataFrame
        For each ``level``: ``power``, ``mcse``, ``n``, and the 95% limits ``lower`` and ``upper``.

    Examples
    --------
    >>> import resight
    >>> from studies import power_curve
    >>> world = resight.ModelWorld("cjs", rates={"survival": 0.6, "detection": 0.5})
    >>> marked = resight.levels("survey.marked", [50, 2000])
    >>> above_half = resight.Hypothesis("greater", null=0)  # on the logit scale
    >>> logit = resight.Parameter("survival_intercept", "survival_intercept", test=above_half)
    >>> design = resight.Design(
    ...     name="marking",
    ...     scenarios=resight.grid(world, {"marked": marked}),
    ...     estimators={"cjs": resight.ModelEstimator("cjs", method="mle")},
    ...     quantities={"phi": logit},
    ...     replicates=10,
    ... )
    >>> results = resight.run_study(design, "out/marking", jobs=1, progress=False)
    >>> power_curve(results, "cjs", "phi", "marked")["level"].tolist()
    [50, 2000]
    """
    sweep, _ = _locate(results.design, estimator, quantity, factor, held)
    return _curve(
        {
            level: results.measured(scenario, estimator, quantity, "power")
            for level, scenario in sweep.scenarios.items()
        }
    )


def least_effort(
    design: Design,
    folder: str | os.PathLike[str],
    estimator: str,
    quantity: str,
    factor: str,
    *,
    held: Mapping[str, Level] | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> LeastEffort:
    """Search a factor's levels for the least that gives the power which the quantity's test wants.

    The search bisects the levels, so of 100 it runs about ten.

    Parameters
    ----------
    design
        A study with factors, and a quantity that has a test.
    folder
        Each level is a study of its own within it, and the same call resumes.
    estimator, quantity
        Their names in the design.
    factor
        Its name. List its levels from the weakest to the strongest.
    held
        In a grid, the level of each other factor.
    jobs, progress
        As for `run_study`.

    Returns
    -------
    LeastEffort
        The first ``level`` that is enough, and the ``curve`` of those that were tried.

    Examples
    --------
    >>> import resight
    >>> from studies import least_effort
    >>> world = resight.ModelWorld("cjs", rates={"survival": 0.6, "detection": 0.5})
    >>> marked = resight.levels("survey.marked", [50, 2000])
    >>> above_half = resight.Hypothesis("greater", null=0)  # on the logit scale
    >>> logit = resight.Parameter("survival_intercept", "survival_intercept", test=above_half)
    >>> design = resight.Design(
    ...     name="marking",
    ...     scenarios=resight.grid(world, {"marked": marked}),
    ...     estimators={"cjs": resight.ModelEstimator("cjs", method="mle")},
    ...     quantities={"phi": logit},
    ...     replicates=10,
    ... )
    >>> least_effort(design, "out/search", "cjs", "phi", "marked", jobs=1, progress=False).level
    2000.0
    """
    sweep, test = _locate(design, estimator, quantity, factor, held)
    if not sweep.is_numeric:
        raise StudyError(f"a search needs numbers for the levels of {factor}")
    tried: dict[Level, Measured] = {}

    def run(level: Level) -> Measured:
        name = sweep.scenarios[level]
        one = replace(
            design,
            scenarios={name: design.scenarios[name]},
            estimators={estimator: design.estimators[estimator]},
            comparisons=(),
        )
        results = run_study(one, Path(folder, _folder_name(name)), jobs=jobs, progress=progress)
        return results.measured(name, estimator, quantity, "power")

    def reaches(column: str, level: Level) -> bool:
        if level not in tried:
            tried[level] = run(level)
        return bool(_curve({level: tried[level]})[column].iloc[0] >= test.power)

    levels = list(sweep.scenarios)
    for column in ("power", "upper", "lower"):  # the crossing, then each end of its interval
        bisect_left(levels, True, key=partial(reaches, column))
    in_order = {level: tried[level] for level in levels if level in tried}
    return LeastEffort.of(_curve(in_order), test.power)


def _locate(
    design: Design, estimator: str, quantity: str, factor: str, held: Mapping[str, Level] | None
) -> tuple[Sweep, Hypothesis]:
    tests = {name: each.test for name, each in design.quantities.items() if each.test}
    if design.factorial is None:
        raise StudyError("power is drawn along a factor; make the scenarios with grid")
    if estimator not in design.estimators:
        raise StudyError(f"no estimator {estimator}; choose from {', '.join(design.estimators)}")
    if quantity not in tests:
        raise StudyError(f"no quantity {quantity} with a test; give it test=Hypothesis(...)")
    return design.factorial.along(factor, held), tests[quantity]


def _curve(powers: Mapping[Level, Measured]) -> pd.DataFrame:
    rows = [(level, *power, *power.wilson()) for level, power in powers.items()]
    return pd.DataFrame(rows, columns=["level", "power", "mcse", "n", "lower", "upper"])


def _crossing(levels: Floats, shares: Floats, n: Floats, wanted: float) -> float:
    """Interpolate on the probit scale, on which power is close to a straight line."""
    onward = math.inf if levels[-1] >= levels[0] else -math.inf
    after = int(np.searchsorted(shares, wanted))
    if after in (0, len(levels)):
        return onward if after else -onward
    pair, half = slice(after - 1, after + 1), 0.5 / (n.max() + 1)
    edge = min(half, wanted / 2, (1 - wanted) / 2)  # keeps the probit of 0 or 1 finite
    probits = ndtri(np.clip(shares[pair], edge, 1 - edge))
    return float(np.interp(ndtri(wanted), probits, levels[pair]))


def _folder_name(scenario: str) -> str:
    """Return a name that any system allows, and that no other scenario shares."""
    return re.sub(r"[^\w.=-]+", "_", scenario)[:60] + f"-{zlib.crc32(scenario.encode()):08x}"
