"""What a catalog shows without a fit: its m-array, goodness of fit and closed-form estimates."""

from estimate.checks.checking import Check, check
from estimate.checks.closed_form import jolly_seber
from estimate.checks.two_samples import lincoln_petersen

__all__ = ["Check", "check", "jolly_seber", "lincoln_petersen"]
