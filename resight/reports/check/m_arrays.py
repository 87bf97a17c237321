"""A check's m-array, in tables that fit a page however many occasions and states there are."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimate import Catalog
from resight.reports.parts.occasions import Occasions
from resight.reports.parts.page import PageTable

_WIDEST = 15  # occasions; a longer array is laid out by the wait until the next sighting
_WIDEST_WITH_STATES = 18  # columns of counts; a wider array is shown as two summaries
_LONGEST_WAIT = 8  # that has a column of its own
_MOST_STATES = 12  # that each have a column
_MOVES_NAMED = 4  # for each state, where there are more

_BY_OCCASION = "Each row takes the animals seen and released on one occasion, and counts them by"


def lay_out(m_array: pd.DataFrame, catalog: Catalog) -> dict[str, PageTable]:
    """Return the tables that show one group's m-array, by the sentences that explain them."""
    if "state" not in m_array:
        return _by_time(m_array, catalog)
    if len(m_array) <= _WIDEST_WITH_STATES:
        return _in_full(m_array, catalog)

    years, codes = catalog.years, catalog.details.codes
    released, never = (
        m_array[name].to_numpy().reshape(-1, len(codes)) for name in ("released", "never")
    )
    # The axes are the occasion and state of release, and those of the next sighting.
    counts = m_array.iloc[:, 3:-1].to_numpy().reshape(*released.shape, *released.shape)
    pooled = pd.DataFrame(
        np.column_stack([years[:-1], released.sum(1), counts.sum(axis=(1, 3)), never.sum(1)]),
        columns=["year", "released", *map(str, years[1:]), "never"],
    )
    ((explanation, by_time),) = _by_time(pooled, catalog).items()
    return {
        "The full array is too wide for a page, and is in m_array.csv. Here it is added up over "
        "occasions: each row counts the releases in one state by the state of the next sighting.": (
            _by_state(counts.sum(axis=(0, 2)), never.sum(axis=0), codes)
        ),
        f"Here it is added up over states. {explanation}": by_time,
    }


def _in_full(m_array: pd.DataFrame, catalog: Catalog) -> dict[str, PageTable]:
    occasions, codes = Occasions(catalog), catalog.details.codes
    rows = []
    for place, (year, state, released, *fates) in enumerate(m_array.to_numpy()):
        n_past = place - place % len(codes)
        counts = [f"{count:,}" for count in fates[n_past:]]
        rows.append([occasions.name(year), state, f"{released:,}", *[""] * n_past, *counts])
    columns = [f"{occasions.name(year)}:{code}" for year in catalog.years[1:] for code in codes]
    explanation = (
        "Each row takes the animals seen and released on one occasion in one state, and counts "
        f"them by when and where they were next seen: {columns[0]} is occasion "
        f"{occasions.name(catalog.years[1])}, state {codes[0]}."
    )
    header = ["Occasion", "State", "Released", *columns, "Never"]
    return {explanation: PageTable(header, rows, labels=2)}


def _by_state(moves: NDArray[np.int64], never: NDArray[np.int64], codes: list[str]) -> PageTable:
    released = moves.sum(axis=1) + never
    if len(codes) <= _MOST_STATES:
        counts = np.column_stack([released, moves, never])
        rows = [[code, *(f"{n:,}" for n in row)] for code, row in zip(codes, counts, strict=True)]
        return PageTable(["State", "Released", *codes, "Never"], rows)
    stayed = moves.diagonal()
    elsewhere = moves - np.diag(stayed)
    counts = np.column_stack([released, stayed, elsewhere.sum(axis=1), never])
    rows = []
    for code, to, row in zip(codes, elsewhere, counts, strict=True):
        commonest = np.argsort(-to, kind="stable")[:_MOVES_NAMED]
        named = ", ".join(f"{codes[state]} ({to[state]:,})" for state in commonest if to[state])
        rows.append([code, named, *(f"{n:,}" for n in row)])
    header = ["State", "Commonest moves", "Released", "Same state", "Another", "Never"]
    return PageTable(header, rows, labels=2)


def _by_time(m_array: pd.DataFrame, catalog: Catalog) -> dict[str, PageTable]:
    occasions = Occasions(catalog)
    if len(catalog.years) <= _WIDEST:
        ending = "the occasion on which they were next seen."
        return {f"{_BY_OCCASION} {ending}": _by_occasion(m_array, occasions)}
    ending = "how many occasions later they were next seen. The full array is in m_array.csv."
    return {f"{_BY_OCCASION} {ending}": _by_wait(m_array, occasions)}


def _by_occasion(m_array: pd.DataFrame, occasions: Occasions) -> PageTable:
    rows = [
        [
            occasions.name(year),
            f"{released:,}",
            *[""] * place,
            *(f"{count:,}" for count in fates[place:]),
        ]
        for place, (year, released, *fates) in enumerate(m_array.to_numpy())
    ]
    return PageTable(
        ["Occasion", "Released", *map(occasions.name, m_array.columns[2:-1]), "Never"], rows
    )


def _by_wait(m_array: pd.DataFrame, occasions: Occasions) -> PageTable:
    rows = []
    for place, (year, released, *fates, never) in enumerate(m_array.to_numpy()):
        soon, later = fates[place:][:_LONGEST_WAIT], fates[place:][_LONGEST_WAIT:]
        cells = [f"{count:,}" for count in (*soon, *([sum(later)] if later else []))]
        blanks = [""] * (_LONGEST_WAIT + 1 - len(cells))
        rows.append([occasions.name(year), f"{released:,}", *cells, *blanks, f"{never:,}"])
    waits = [f"+{wait}" for wait in range(1, _LONGEST_WAIT + 1)]
    return PageTable(["Occasion", "Released", *waits, "Later", "Never"], rows)
