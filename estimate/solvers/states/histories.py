"""What the general solver is given: coded histories, and the steps that lead to each code.

An animal has one of ``S`` live states, numbered from 0, or is dead, which is state ``S``. Between
occasions its state passes through some *transition* steps, and on each occasion through some
*observation* steps to the code that is recorded. Code 0 is "not seen".
"""

from dataclasses import dataclass
from typing import NamedTuple

from estimate.arrays import Bools, Floats, Ints

NOT_LOOKED_FOR = -1
"""In place of a code: the occasion says nothing of this animal."""

IMPOSSIBLE, REST, FIXED = -1, -2, -3
"""In place of a predictor: an entry of 0, one that takes what its row leaves, and a given one."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """One table of a model, as a matrix of probabilities for each combination of covariates.

    The entries of a row that are not `FIXED` share what those leave, by a multinomial logit whose
    reference is `REST`. A row with a predictor has exactly one `REST`. A row with neither need not
    sum to 1. If the fixed entries of a row sum to 1, its other entries are exactly 0.

    Attributes
    ----------
    predictor : (n_matrices, n_from, n_to)
        The index of each entry's linear predictor, or `IMPOSSIBLE`, `REST` or `FIXED`.
    fixed : (n_matrices, n_from, n_to)
        The value of each `FIXED` entry. A value of 0 is as impossible as `IMPOSSIBLE`.
    power : (n_matrices, n_from)
        The sum of a row's entries other than `REST` is raised to this power, with their
        proportions kept, and `REST` takes what is then left. It is 1, except for a rate per unit
        of time, where it is the interval's length.
    takes_effect : (n_from, n_to)
        Whether the animal's own effect is added to the entry's predictor.
    matrix : (n_rows, n_occasions)
        The matrix that applies to each row of the histories: on that occasion, or for a transition
        in the interval that starts there. It is `NO_CELL` only where none can be needed.
    """

    predictor: Ints
    fixed: Floats
    power: Floats
    takes_effect: Bools
    matrix: Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class StateHistories:
    """Capture histories with codes.

    A *record* is what was observed of an animal. Its probability is the sum over its *rows*, each
    one thing that the animal may be, such as a female or a male. A row's probability is the sum
    over the animal's effect, the occasion on which it enters and its path of states.

    Attributes
    ----------
    record : (n_rows,)
        The record of each row, ascending from 0 without gaps.
    code : (n_rows, n_occasions)
        What was recorded, or `NOT_LOOKED_FOR`. An animal that has not entered gives 0.
    given_seen : (n_rows, n_occasions)
        Where the code's probability is conditional on its not being 0, as at a first capture.
    entry_cell : (n_rows, n_occasions)
        The index into `Inputs.entry` of the weight of entering on that occasion, or `NO_CELL`.
        An animal must enter once.
    initial
        From one row to the ``S`` live states: the state in which an animal enters.
    transition
        The first is from the ``S + 1`` states, and the last is to them. The dead stay dead.
    observation
        The first is from the ``S + 1`` states, and the last is to the codes.
    alive_until : (n_rows,)
        Up to this occasion the animal is known not to have died. It may be -1.
    dead_from : (n_rows,)
        From this occasion it is known to be dead. It may be ``n_occasions``.
    last : (n_rows,)
        The last occasion of its history: the study's last, or that on which it was removed.
    """

    record: Ints
    code: Ints
    given_seen: Bools
    entry_cell: Ints
    initial: Step
    transition: tuple[Step, ...]
    observation: tuple[Step, ...]
    alive_until: Ints
    dead_from: Ints
    last: Ints

    @property
    def n_states(self) -> int:
        """The number of live states."""
        return self.initial.predictor.shape[2]


class Inputs(NamedTuple):
    """The numbers that a likelihood depends on, with a row for each point. So is its gradient.

    Attributes
    ----------
    predictor : (n_points, n_predictors)
    entry : (n_points, n_entry_cells)
        The probability of being what the row says, and of entering on that occasion.
    effect, effect_weight : (n_points, n_nodes)
        The values that an animal's own effect can take, and their probabilities: quadrature nodes,
        the classes of a mixture, or a single zero.
    never_enters : (n_points,)
        Added to the probability of the last record. Below 0, it makes the point impossible.
    """

    predictor: Floats
    entry: Floats
    effect: Floats
    effect_weight: Floats
    never_enters: Floats
