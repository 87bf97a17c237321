"""A calculation recorded as sums of products, so that one loop can run it for any model.

Every number has a *slot*. A slot is either filled from outside, or holds a sum of *terms*, each
the product of two earlier slots. Arrays of slots are added and multiplied here as arrays of
numbers would be, except that structural zeros and ones cost nothing.
"""

import math

import numpy as np

from estimate.arrays import Bools, Indices, Ints
from estimate.errors import InputError

ZERO, ONE = 0, 1
"""The slots that hold 0 and 1."""

MEMORY_LIMIT = 2e9
"""In bytes."""

_BYTES_PER_TERM = 112  # measured at the peak, while it is being recorded
_BYTES_PER_NUMBER = 24  # a value, its log and its adjoint


class Tape:
    """A calculation being recorded, whose slots each hold ``width`` numbers."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.n_slots = 0
        self._bytes = 0
        self._n_terms: list[Ints] = []
        self._left: list[Ints] = []
        self._right: list[Ints] = []
        self.reserve(2)

    def check_room(self, n_bytes: int = 0, n_terms: int = 0) -> None:
        """Raise `InputError` unless this much more fits in memory."""
        needed = self._bytes + n_bytes + n_terms * _BYTES_PER_TERM
        if needed > MEMORY_LIMIT:
            raise InputError(
                f"this model needs at least {needed / 1e9:.1f} GB of memory for these histories, "
                f"and the limit is {MEMORY_LIMIT / 1e9:g} GB. Use fewer states, or round the "
                "covariates that differ between animals, or drop the animals' random effect"
            )

    def reserve(self, n: int) -> Ints:
        """Return ``n`` new slots, to be filled from outside."""
        nothing = np.zeros(0, dtype=np.int64)
        return self.append(n, nothing, nothing, nothing)

    def append(self, n: int, which: Ints, left: Ints, right: Ints) -> Ints:
        """Return ``n`` new slots. ``left * right`` is added to number ``which``, which ascends."""
        self._bytes += n * self.width * _BYTES_PER_NUMBER + len(which) * _BYTES_PER_TERM
        self.check_room()
        self._n_terms.append(np.bincount(which, minlength=n))
        self._left.append(left)
        self._right.append(right)
        self.n_slots += n
        return np.arange(self.n_slots - n, self.n_slots)

    def sum_products(self, n: int, which: Ints, left: Ints, right: Ints) -> Ints:
        """Do as `append`, but give no new slot to a sum that is 0 or equals an earlier slot."""
        matters = (left != ZERO) & (right != ZERO)
        which, left, right = which[matters], left[matters], right[matters]
        is_copy = (np.bincount(which)[which] == 1) & (np.minimum(left, right) == ONE)
        result = np.full(n, ZERO)
        result[which[is_copy]] = np.maximum(left, right)[is_copy]
        new, which = np.unique(which[~is_copy], return_inverse=True)
        result[new] = self.append(len(new), which, left[~is_copy], right[~is_copy])
        return result

    def sum(self, slots: Ints) -> Ints:
        """Return the sum of each row."""
        row, column = np.nonzero(slots)
        return self.sum_products(len(slots), row, slots[row, column], np.full_like(row, ONE))

    def multiply(self, left: Ints, right: Ints) -> Ints:
        """Return the products, element by element. Equal ones share a slot."""
        lesser, result = np.minimum(left, right), np.maximum(left, right)
        result[lesser == ZERO] = ZERO
        is_new = lesser > ONE
        pairs, which = np.unique(
            result[is_new] * self.n_slots + lesser[is_new], return_inverse=True
        )
        factors = np.divmod(pairs, self.n_slots)
        result[is_new] = self.append(len(pairs), np.arange(len(pairs)), *factors)[which]
        return result

    def product(self, slots: Ints) -> Ints:
        """Return the product of each row, by halves, so that rows can share them."""
        while slots.shape[1] > 1:
            pairs = self.multiply(slots[:, :-1:2], slots[:, 1::2])
            slots = np.hstack([pairs, slots[:, 2 * pairs.shape[1] :]])
        return slots[:, 0]

    def matmul(self, left: Ints, right: Ints) -> Ints:
        """Return the products of two stacks of matrices."""
        shape = (len(left), left.shape[1], right.shape[2])
        self.check_room(n_bytes=math.prod(shape) * (left.shape[2] + 8))
        meet = (left != ZERO)[:, :, None] & (right != ZERO).swapaxes(1, 2)[:, None]
        self.check_room(n_terms=int(np.count_nonzero(meet)))
        m, i, j, via = np.nonzero(meet)
        which = np.ravel_multi_index((m, i, j), shape)
        sums = self.sum_products(math.prod(shape), which, left[m, i, via], right[m, via, j])
        return sums.reshape(shape)

    def terms(self) -> tuple[Indices, Indices, Indices]:
        """Return where each slot's terms start (and the last one's end), and their two factors."""
        first_term = np.cumsum(np.concatenate([[0], *self._n_terms]))
        left, right = np.concatenate(self._left), np.concatenate(self._right)
        return first_term.astype(np.uint32), left.astype(np.uint32), right.astype(np.uint32)


def distinct(*columns: Ints | Bools) -> tuple[Ints, Ints]:
    """Return a position of each distinct combination of values, and each position's combination."""
    key, n_keys = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        least = int(column.min(initial=0))
        n_values = int(column.max(initial=0)) - least + 1
        if n_keys * n_values >= 2**63:
            key, n_keys = np.unique(key, return_inverse=True)[1], len(key)
        key, n_keys = key * n_values + (column - least), n_keys * n_values
    if n_keys <= 8 * len(key):  # Counting is quicker than sorting.
        combination = (np.cumsum(np.bincount(key) > 0) - 1)[key]
    else:
        combination = np.unique(key, return_inverse=True)[1]
    example = np.empty(combination.max(initial=-1) + 1, dtype=np.int64)
    example[combination] = np.arange(len(key))
    return example, combination
