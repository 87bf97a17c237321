"""The three ways to state how animals join the population, and how each gives the other two.

Per unit of time, growth = survival + recruitment and seniority = survival / growth.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from estimate.arrays import Floats
from estimate.model.links import LinkName

Conversion = Callable[[Floats, Floats], Floats]
"""A function of the log of survival, and of the linear predictor of the rate that is stated."""


class Form(NamedTuple):
    """A rate that can take the formula.

    Attributes
    ----------
    slopes
        The derivatives of ``log_seniority`` by its two arguments.
    others
        For each of the other two rates, a link and its value on that scale.
    """

    link: Literal["logit", "log"]
    log_seniority: Conversion
    slopes: Callable[[Floats, Floats], tuple[Floats | float, Floats | float]]
    others: Mapping[str, tuple[LinkName, Conversion]]


FORMS = {
    "recruitment": Form(
        link="log",
        log_seniority=lambda log_phi, log_f: log_expit(log_phi - log_f),
        slopes=lambda log_phi, log_f: (expit(log_f - log_phi), -expit(log_f - log_phi)),
        others={"growth": ("log", np.logaddexp), "seniority": ("logit", np.subtract)},
    ),
    # Nothing keeps growth above survival, so recruitment can be negative and seniority above 1.
    "growth": Form(
        link="log",
        log_seniority=np.subtract,
        slopes=lambda log_phi, log_lambda: (1.0, -1.0),
        others={
            "recruitment": ("identity", lambda log_phi, x: np.exp(x) - np.exp(log_phi)),
            "seniority": ("log", np.subtract),
        },
    ),
    "seniority": Form(
        link="logit",
        log_seniority=lambda log_phi, logit_gamma: log_expit(logit_gamma),
        slopes=lambda log_phi, logit_gamma: (0.0, expit(-logit_gamma)),
        others={
            "recruitment": ("log", np.subtract),
            "growth": ("log", lambda log_phi, logit_gamma: log_phi - log_expit(logit_gamma)),
        },
    ),
}


def occasions_of(rate: str) -> slice:
    """Return the occasions that name a rate's intervals. Seniority looks back from the later."""
    return slice(1, None) if rate == "seniority" else slice(-1)
