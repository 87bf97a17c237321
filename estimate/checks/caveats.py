"""What a reader of a check must be told: what it left unused, and where its numbers are weak."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from estimate.checks.mixtures import FEW_BASES
from estimate.data import Catalog
from estimate.data.naming import occasion_name
from estimate.data.wording import some

_FEW = 10  # resightings, below which closed-form estimates and their errors are unreliable


def about_data(catalog: Catalog, n_patchy: int) -> Iterator[str]:
    """Say how the data's irregular parts were treated, ``n_patchy`` animals having survey gaps."""
    removed = catalog.animals["removed"].to_numpy(dtype=bool)
    if removed.any():
        yield f"Animals lost on capture ({removed.sum():,}) count as seen then, but not released."
    if n_dead := (~removed & (catalog.dead_from < len(catalog.years))).sum():
        yield (
            f"Animals known to have died ({n_dead:,}) count as released and never seen again. "
            "These methods use sightings alone; a fitted model also uses known births and deaths."
        )
    if len(empty := catalog.years[~catalog.seen.any(axis=0)]):
        names = ", ".join(occasion_name(catalog, label) for label in empty)
        yield (
            f"No animal was seen on these occasions: {names}. They have no "
            "estimates, and survival and entries span the gap."
        )
    if n_patchy:
        yield (
            f"Some marked animals ({n_patchy:,}) were not looked for when others were. Each joins "
            "the tests only from its last such occasion on. The m-array and the closed-form "
            "estimates count it as missed, which may bias them."
        )
    intervals = np.diff(catalog.times)
    if not np.allclose(intervals, 1):
        unit = catalog.details.time_unit or "unit of time"
        yield (
            f"Not all occasions are one {unit} apart. The tests are unaffected; survival is "
            f"given per {unit}, and entries for the whole interval."
        )


def about_states(codes: Sequence[str]) -> Iterator[str]:
    """Say how the codes of the sightings were used, if there are several."""
    if len(codes) > 1:
        yield (
            f"The tests take each of the {len(codes):,} codes ({some(codes)}) for a state that is "
            "known for certain. If a code means 'state unknown', or states can be mistaken, they "
            "may reject a sound model."
        )
        yield (
            "The closed-form estimates pool all sightings, whatever their state. They are biased "
            "if survival or detection differs between states."
        )
    if len(codes) > FEW_BASES:
        yield (
            f"With more than {FEW_BASES} states, M.ITEC and M.LTEC count their degrees of freedom "
            "cautiously. They and the total reject too seldom, and c-hat is likely to be too low."
        )


def about_tests(components: pd.DataFrame) -> Iterator[str]:
    """Say so if most tables were too sparse for Pearson's test."""
    n_sparse = (components["method"] != "Pearson").sum()
    if components["df"].any() and n_sparse > len(components) / 2:
        yield (
            f"Of the {len(components):,} tables behind the tests, {n_sparse:,} were sparse or "
            "empty. Such tables show little misfit whatever the truth, so a large P is weak "
            "comfort and c-hat is likely to be too low."
        )


def about_estimates(counts: pd.DataFrame) -> Iterator[str]:
    """Say so if some of the pooled estimates rest on few resightings."""
    inner = counts[counts["seen"] > 0].iloc[1:-1]
    if n_weak := (inner[["already_marked", "seen_again"]].min(axis=1) < _FEW).sum():
        yield (
            f"On {n_weak:,} of the occasions between the first and the last, fewer than {_FEW} of "
            "the animals seen were already marked, or were seen again. The closed-form estimates "
            "there are unreliable, and so are their intervals."
        )
