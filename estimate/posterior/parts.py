"""A model of one catalog, reduced to arrays."""

from enum import IntEnum
from typing import NamedTuple

from estimate.arrays import Bools, Floats, Indices, Ints


class Density(IntEnum):
    """The form of a prior. Its two numbers are in `Priors.first` and `Priors.second`."""

    FLAT = 0
    NORMAL = 1
    LOGISTIC = 2
    BETA = 3  # stretched over the parameter's range
    LOG_UNIFORM = 4  # of the parameter plus `Priors.first`


class Entry(IntEnum):
    """How predictors become probabilities of entry."""

    GIVEN = 0  # conditional on first capture
    SEQUENTIAL = 1  # the logit of entering now, for an animal still waiting
    MULTINOMIAL = 2  # log weights of the occasions
    BIRTHS = 3  # the logit of the share of a known ceiling
    COHORTS = 4  # the number of founders, and then the logit of a counted calf's recruitment


class Unseen(IntEnum):
    """How the animals never seen come into the likelihood."""

    IGNORED = 0
    AUGMENTED = 1  # a fixed number of potential animals, which need not enter
    COUNTED = 2  # their number is a parameter
    CONDITIONED = 3  # the likelihood is conditional on being seen
    COHORTS = 4  # they are what is left of each cohort


class Priors(NamedTuple):
    """One value for each parameter.

    A random effect has a normal prior whose SD is the parameter ``sd_index``; all others have -1
    there. Its coordinate is the effect divided by ``sd ** noncentring``.
    """

    density: Ints
    first: Floats
    second: Floats
    lower: Floats
    upper: Floats
    is_probability: Bools  # its logit is its coefficient
    sd_index: Ints
    noncentring: Floats
    apply: bool  # if not, the density is the likelihood alone


class Design(NamedTuple):
    """A sparse matrix, by rows, that with an offset turns coefficients into predictors.

    The predictors are, in order, those of: survival cells, detection cells, entry (classes x
    occasions), the animal effect (an SD, or the effects and log weights of a mixture), the log
    weight of each class, the sizes that are parameters (the number never seen in each stratum, or
    uncounted calves and immigrants), and the logit of finding a carcass if that is one.
    """

    first_term: Indices
    column: Indices
    value: Floats
    offset: Floats
    # Where each block of predictors starts:
    detection: int
    entry: int
    effect: int
    share: int
    size: int
    recovery: int


class Population(NamedTuple):
    """The structure of the population.

    A *stratum* has its own animals never seen. It is divided into *classes*, such as the sexes,
    whose shares sum to 1; all strata have equally many. Entry cells run over classes and
    occasions. The last records, one for each stratum, are "never seen", unless those are ignored.
    """

    entry: int
    unseen: int
    intervals: Floats  # for each survival cell
    n_strata: int
    ceiling: Floats  # for each occasion: the entry probability if every calf recruits
    grid: Floats  # standard normal nodes, or none for a mixture
    grid_weight: Floats
    animals: Floats  # for each record; for "never seen", the augmentation
    caught: Floats  # for each "never seen" record, the animals of its stratum that were seen
    carcasses: float  # the deaths found before the last occasion


ANYONE, ONE_CALF, IMMIGRANT = range(3)
"""With cohorts, the sets of entry cells: for an animal that may be any entrant, for a calf of known
age, whose number has its own term, and for one that was seen as it entered but not as a calf."""


class Cohorts(NamedTuple):
    """The data that entry from counted cohorts needs. Empty for any other model."""

    # For each occasion:
    calves: Floats
    known_age: Floats  # the catalogued animals that were seen as its calves
    # For each record that was seen:
    born: Ints  # the occasion on which it was seen as a calf, or 0
    calf_before: Ints  # if it entered before this occasion it may have been a calf; 0 if `born`
    # For each animal:
    record: Ints
