"""POPAN's gross numbers, MARK's B* and N*, with the animals that came and went unseen."""

from typing import TYPE_CHECKING

import numpy as np
import scipy.special
from numpy.typing import NDArray

from estimate.arrays import Floats
from estimate.families.one_state.expected import founders, gross_per_net
from estimate.families.protocol import COUNTS
from estimate.families.shared.roster import Roster
from estimate.model.expressions import OF_AGE, OF_HISTORY

if TYPE_CHECKING:
    from estimate.families.one_state.family import OneStateProblem


def has_gross_numbers(problem: "OneStateProblem") -> bool:
    """Return whether an animal that has yet to enter would survive as the rest of its class do."""
    return not {*OF_AGE, *OF_HISTORY} & set(problem.blocks["survival"].table)


def gross_names(roster: Roster) -> list[str]:
    """Return the name of each of the `gross_numbers`."""
    groups = [name.removeprefix("superpopulation") for name in roster.superpopulations]
    return [
        *(f"gross_superpopulation{group}" for group in groups),
        *(f"gross_entries_{year}{group}" for group in groups for year in roster.catalog.years[1:]),
    ]


def gross_numbers(entries: Floats) -> Floats:
    """Return each group's N* and then its B*, from gross entries (..., n_groups, n_occasions)."""
    later = entries[..., 1:].reshape(*entries.shape[:-2], -1)
    return np.concatenate([entries.sum(axis=-1), later], axis=-1)


def gross_draws(
    problem: "OneStateProblem", values: Floats, counts: NDArray[np.int32]
) -> dict[str, Floats]:
    """Return the gross numbers from each draw's entries, if each class is counted as a group."""
    roster, rows = problem.roster, founders(problem)
    places = [*roster.superpopulations.values()]
    is_member = roster.counted_from[rows][:, places] == 0  # (n_classes, n_groups)
    is_alone = is_member & (is_member.sum(axis=0) == 1)
    if not (has_gross_numbers(problem) and is_alone.any(axis=1).all()):
        return {}
    histories, cells = problem.arrays
    logits = problem.predictors.section("survival", values)
    survival = scipy.special.expit(logits[cells.survival].T) ** cells.interval
    own_group = np.array(places)[is_alone.argmax(axis=1)]
    net = counts[:, :, COUNTS.index("entries"), :, 0][:, :, own_group]
    gross = net.reshape(-1, *net.shape[2:]).astype(float)
    gross[..., 1:] *= gross_per_net(survival[:, histories.survival_cell[rows]])
    numbers = gross_numbers(is_member.T.astype(float) @ gross)
    return dict(zip(gross_names(roster), numbers.T.reshape(-1, *values.shape[:2]), strict=True))
