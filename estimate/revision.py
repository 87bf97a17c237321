"""The revision of the estimators' results, which rises whenever a correction changes a fit.

A study stores it with each fit, and so can tell when it holds fits from before a correction. A fit
that was stored without one is of revision 1. To correct a result, add a line and raise the number.
"""

from collections.abc import Mapping

REVISION = 3

CORRECTIONS: Mapping[int, str] = {
    2: (
        "the default priors on entry and on abundance, the convergence check of quick, "
        "what mle calls confounded, the coding of comparisons in formulas, and the rates by time "
        "since marking in a long study"
    ),
    3: (
        "searches by mle that stopped short of the maximum or of a profile interval's end, and a "
        "detection near 0 that mle did not see to be on a boundary in closed and robust models"
    ),
}
"""What each revision corrected in the one before."""
