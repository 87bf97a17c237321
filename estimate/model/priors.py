"""Priors, as they are written in a model file: ``"uniform(-5, 5)"``."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import lru_cache

from estimate.errors import InputError
from estimate.model.transforms import Density

DEFAULT_PRIORS = {
    "*_intercept": "logistic(0, 1)",
    "sd_*": "normal(0, 2)",
    "*": "normal(0, 2.5)",
}
"""For a parameter that brings no default of its own."""

_FORMS = (
    "uniform(lower, upper), normal(mean, sd), normal(mean, sd, lower, upper), "
    "log_uniform(lower, upper), logistic(location, scale), beta(a, b) or fixed(value)"
)


@dataclass(frozen=True, slots=True)
class Prior:
    """A density with its two numbers, cut to a range. Equal bounds fix the parameter."""

    density: Density = Density.FLAT
    first: float = 0.0
    second: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_fixed(self) -> bool:
        return self.lower == self.upper

    def less(self, counted: float) -> "Prior":
        """Return the prior of what is left of a total once ``counted`` are taken off it.

        Only a log-uniform prior is stated for the total. Any other is returned as it is.
        """
        if self.density != Density.LOG_UNIFORM:
            return self
        return replace(self, first=counted, lower=self.lower - counted, upper=self.upper - counted)

    def within(self, lower: float, upper: float, name: str) -> "Prior":
        """Return the prior cut to the values that the parameter ``name`` can take."""
        cut = replace(self, lower=max(self.lower, lower), upper=min(self.upper, upper))
        if cut.lower > cut.upper or (cut.is_fixed and not self.is_fixed):
            raise InputError(
                f"The prior of {name} lies outside its possible values, {lower:g} to {upper:g}."
            )
        return cut


@lru_cache
def parse_prior(text: str) -> Prior:
    """Return the prior that ``text`` states."""
    call = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    try:
        numbers = [float(number) for number in call[2].split(",")] if call else []
    except ValueError:
        numbers = []
    if call and all(math.isfinite(number) for number in numbers):
        match call[1].lower(), *numbers:
            case "uniform", float(lower), float(upper) if lower < upper:
                return Prior(lower=lower, upper=upper)
            case "log_uniform", float(lower), float(upper) if 0 < lower < upper:
                return Prior(Density.LOG_UNIFORM, lower=lower, upper=upper)
            case "normal", float(mean), float(sd) if sd > 0:
                return Prior(Density.NORMAL, mean, sd)
            case "normal", float(mean), float(sd), float(lower), float(upper) if (
                sd > 0 and lower < upper
            ):
                return Prior(Density.NORMAL, mean, sd, lower, upper)
            case "logistic", float(location), float(scale) if scale > 0:
                return Prior(Density.LOGISTIC, location, scale)
            case "beta", float(a), float(b) if a > 0 and b > 0:
                return Prior(Density.BETA, a, b, 0.0, 1.0)
            case "fixed", float(value):
                return Prior(lower=value, upper=value)
    raise InputError(
        f"{text!r} is not a prior. Write {_FORMS}, with finite numbers, positive scales and the "
        "lower bound first."
    )


def stated_prior(name: str, stated: Mapping[str, str]) -> str | None:
    """Return the prior given for a parameter by its name, or else by the first pattern to fit."""
    by_pattern = (text for pattern, text in stated.items() if fnmatchcase(name, pattern))
    return stated.get(name) or next(by_pattern, None)


def prior_for(name: str, stated: Mapping[str, str], default: str | None = None) -> Prior:
    """Return a parameter's prior: the one stated, its own default, or that for its name."""
    text = stated_prior(name, stated) or default or stated_prior(name, DEFAULT_PRIORS)
    return parse_prior(str(text))
