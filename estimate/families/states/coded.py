"""A catalog's codes under a model's tables: the solver's histories, or why there can be none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimate.arrays import Ints
from estimate.data import Catalog
from estimate.data.details import NOT_SEEN, NOT_SURVEYED
from estimate.data.naming import occasion_name
from estimate.data.wording import some
from estimate.errors import InputError
from estimate.families.protocol import DEAD
from estimate.families.shared.roster import Roster
from estimate.families.states.steps import Exposure, Steps
from estimate.families.states.tables import StateTables
from estimate.solvers.states.histories import NOT_LOOKED_FOR, StateHistories
from estimate.solvers.states.plain import first_impossible

_PLAIN_SIGHTING = "1"


def exposure_of(roster: Roster, tables: StateTables) -> Exposure:
    """Return where the steps apply to a catalog's rows."""
    rows = roster.rows
    t = np.arange(rows.seen.shape[1])
    followed = np.logical_or.accumulate(rows.may_enter, axis=1) & (t <= rows.last[:, None])
    may_be_seen = followed if tables.codes_of(DEAD) else rows.may_be_alive
    return Exposure(
        enters=rows.may_enter,
        at_risk=rows.at_risk,
        looked_for=rows.looked_for & may_be_seen,
        given_seen=rows.may_enter & (not roster.process.is_open),
    )


def coded_histories(roster: Roster, tables: StateTables, steps: Steps) -> StateHistories:
    """Return the histories, or raise `InputError` for an animal that the model cannot explain."""
    rows, exposure, codes = roster.rows, exposure_of(roster, tables), _codes(roster, tables)
    code = np.where(rows.seen, codes[rows.animal], 0)
    known_alive = rows.last_alive
    if tables.codes_of(DEAD):  # A sighting then does not show that the animal lived.
        is_told = (known_alive > roster.catalog.last_seen[rows.animal]) | (
            rows.dead_from < len(code.T)
        )
        known_alive = np.where(is_told & rows.seen.any(axis=1), known_alive, rows.first_alive)
    histories = StateHistories(
        record=rows.record,
        code=np.where(exposure.looked_for | exposure.given_seen, code, NOT_LOOKED_FOR),
        given_seen=exposure.given_seen & (code != NOT_LOOKED_FOR),
        entry_cell=roster.entry_cell,
        alive_until=known_alive,
        dead_from=rows.dead_from,
        last=rows.last,
        **steps._asdict(),
    )
    if tables.initial is None:
        _refuse_unknown_first_states(roster, tables, codes)
    _refuse_impossible(roster, first_impossible(histories)[roster.record_of_animal])
    return histories


def doubts_on_codes(catalog: Catalog, tables: StateTables, name: str) -> Iterator[str]:
    """Yield a warning if the model gives codes that the data lack, which is often a misspelling."""
    found = catalog.details.codes or [_only_code(tables)]
    if missing := [code for code in tables.codes if code not in found]:
        yield (
            f"{name} can give the code {some(missing)}, which no sighting has. The fit will hold "
            "that to be rare or impossible. If it was not meant as a code, add an [[observation]] "
            "row that leads from it."
        )


def _codes(roster: Roster, tables: StateTables) -> Ints:
    """Return the index of each animal's code on each occasion on which it was seen."""
    catalog, name = roster.catalog, roster.process.model.name
    events = catalog.details.events
    if events is None:
        events = np.where(catalog.seen, _only_code(tables), NOT_SEEN)
    _refuse_states_without_a_row(tables, set(np.unique(events).tolist()), name)
    index = pd.Index([*tables.codes]).get_indexer(pd.Index(events.ravel())).reshape(events.shape)
    has_code = catalog.seen & (events != NOT_SEEN) & (events != NOT_SURVEYED)
    for animal, t in np.argwhere(has_code & (index < 0))[:1]:
        raise InputError(
            f"{_sighting(catalog, animal, t)} has the code {str(events[animal, t])!r}, which "
            f"{name} never gives. Its last step, {tables.observation[-1].title}, leads to: "
            f"{', '.join(tables.observation[-1].targets)}."
        )
    return np.where(has_code, index + 1, NOT_LOOKED_FOR)


def _only_code(tables: StateTables) -> str:
    """Return the code of the sightings in a catalog that tells none apart."""
    return tables.codes[0] if len(tables.codes) == 1 else _PLAIN_SIGHTING


def _refuse_states_without_a_row(tables: StateTables, found: set[str], name: str) -> None:
    """Such a state is always seen, under its own name. That is a slip if the data never have it."""
    for state in (state for state in tables.states if state not in found):
        if all([*step.rows.get(state, ())] == [state] for step in tables.observation):
            raise InputError(
                f"{name}, {tables.observation[0].title}: there is no row for {state}, so an animal "
                f"in that state would always be recorded as {state!r}, and none is. If it cannot "
                f'be seen, add the row {state} = {{ 0 = "*" }}.'
            )


def _refuse_unknown_first_states(roster: Roster, tables: StateTables, codes: Ints) -> None:
    catalog = roster.catalog
    first_code = codes[np.arange(len(codes)), catalog.first_seen]
    for code, animal in zip(*np.unique(first_code, return_index=True), strict=True):
        states = tables.states_giving(tables.codes[code - 1]) if code > 0 else tables.states
        if len(states) > 1:
            raise InputError(
                f"{_sighting(catalog, animal, catalog.first_seen[animal])} is first seen, and may "
                f"be in any of the states {', '.join(states)}. So {roster.process.model.name} "
                "needs an [initial] table, for the share of new animals in each state."
            )


def _refuse_impossible(roster: Roster, fails_at: Ints) -> None:
    catalog, impossible = roster.catalog, np.flatnonzero(fails_at >= 0)
    for animal in impossible[:1]:
        events = catalog.details.events
        history = events[animal] if events is not None else (catalog.seen[animal] * 1).astype(str)
        others = f" {len(impossible):,} animals are impossible in all." * (len(impossible) > 1)
        raise InputError(
            f"{_sighting(catalog, animal, fails_at[animal])} cannot be explained by "
            f"{roster.process.model.name}: no path of states gives its history "
            f"({' '.join(history)}) that far. Correct the record, or let the model's tables and "
            f"fixed values allow it.{others}"
        )


def _sighting(catalog: Catalog, animal: int, t: int) -> str:
    when = occasion_name(catalog, catalog.years[t])
    return f"{catalog.source}: animal {catalog.animals['id'][animal]} on occasion {when}"
