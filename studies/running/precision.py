"""Running until the Monte Carlo error is small enough.

The error is looked at only when replicates 1 to n are all in, and the next n is worked out from
those alone. The point of stopping thus depends on the design and its seed, and not on the number
of workers, an interruption, or what else the folder holds.
"""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real

from studies.design import Design
from studies.errors import StudyError
from studies.measures import MEASURES
from studies.results import Results

FIRST_BATCH = 100  # With fewer, the MCSE is itself too rough to stop on.
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 2.0


@dataclass(frozen=True)
class Precision:
    """The largest ``mcse`` that will do for one measure, in every scenario and for every estimator.

    Attributes
    ----------
    mcse
        In the measure's own units, so a fraction for a relative bias or a coverage.
    quantity
        By default, the design's first.
    """

    mcse: float
    _: KW_ONLY
    measure: str = "relative_bias"
    quantity: str | None = None

    def __post_init__(self) -> None:
        positive_number("mcse", self.mcse)
        if self.measure not in MEASURES:
            raise StudyError(f"no measure {self.measure!r}; choose from {', '.join(MEASURES)}")


def watched_quantity(precision: Precision, design: Design) -> str:
    """Return the name of the quantity that is watched."""
    if precision.quantity is None:
        return next(iter(design.quantities))
    if precision.quantity not in design.quantities:
        known = ", ".join(design.quantities)
        raise StudyError(f"no quantity {precision.quantity!r}; choose from {known}")
    return precision.quantity


def worst_mcse(precision: Precision, results: Results) -> float:
    """Return the largest MCSE, passing over estimators that do not give the measure."""
    quantity, summary = watched_quantity(precision, results.design), results.summary
    rows = summary[(summary["quantity"] == quantity) & (summary["measure"] == precision.measure)]
    errors = rows.loc[rows["n"] > 0, "mcse"].fillna(math.inf)
    if errors.empty:
        raise StudyError(
            f"no estimator gave the {precision.measure} of {quantity}, so its Monte Carlo error "
            "cannot be watched; choose another measure or quantity"
        )
    return float(errors.max())


def next_size(precision: Precision, size: int, worst: float) -> int:
    """Return the replicates to have at the next look, given that an MCSE falls as 1/root n."""
    shortfall = min(worst / precision.mcse, _MOST_GROWTH)
    return math.ceil(size * min(max(shortfall**2, _LEAST_GROWTH), _MOST_GROWTH))


def positive_number(name: str, value: object) -> float:
    """Return ``value`` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise StudyError(f"{name} should be a number above zero, got {value!r}")
    return float(value)
