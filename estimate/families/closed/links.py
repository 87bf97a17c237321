"""What links the robust design's sessions: animals survive, and are present or away."""

import numpy as np

from estimate.arrays import Ints
from estimate.families.shared.roster import Roster
from estimate.families.states.steps import Exposure, PlacedRates
from estimate.families.states.tables import StateTables
from estimate.model.predictors import Predictors
from estimate.model.reported import ALL, Place
from estimate.model.spec import Model
from estimate.model.variables import variables_used
from estimate.solvers import NO_CELL
from estimate.solvers.states.histories import IMPOSSIBLE, NOT_LOOKED_FOR, REST, StateHistories, Step

_STATES = ("present", "away")
PRESENT = _STATES.index("present")
TABLES = StateTables.of_steps(
    _STATES,
    initial={"present": "*"},
    transition=[
        {state: {state: "survival", "dead": "*"} for state in _STATES},
        {state: {"away": "emigration", "present": "*"} for state in _STATES},
    ],
    observation=[{"present": {"1": "*"}, "away": {"0": "*"}}],
)
"""Whether an animal that is present is caught is for the sessions to say."""


def link_rates(roster: Roster) -> PlacedRates:
    rows = roster.rows
    nowhere = np.zeros_like(rows.seen)
    exposure = Exposure(rows.may_enter, rows.at_risk, looked_for=nowhere, given_seen=nowhere)
    return PlacedRates(TABLES, roster.variables, rows, exposure)


def link_histories(
    roster: Roster, placed: PlacedRates, predictors: Predictors, blank_of_row: Ints
) -> StateHistories:
    """Return the histories by session, given each first capture.

    After the model's own predictors come the logits of being caught, one for each blank.
    """
    rows, n_blanks = roster.rows, blank_of_row.max() + 1
    steps = placed.steps({rate: section.start for rate, section in predictors.sections.items()})
    predictor = np.full((n_blanks, len(_STATES) + 1, 2), IMPOSSIBLE)
    predictor[..., 0] = REST
    predictor[:, PRESENT, 1] = len(predictors.offset) + np.arange(n_blanks)
    looked_for = rows.looked_for & rows.may_be_alive
    being_caught = Step(
        predictor=predictor,
        fixed=np.zeros(predictor.shape),
        power=np.ones(predictor.shape[:2]),
        takes_effect=np.zeros(predictor.shape[1:], dtype=bool),
        matrix=np.where(looked_for, blank_of_row, NO_CELL),
    )
    return StateHistories(
        record=rows.record,
        code=np.where(looked_for, rows.seen, NOT_LOOKED_FOR),
        given_seen=np.zeros_like(looked_for),
        entry_cell=np.where(rows.may_enter, 0, NO_CELL),
        initial=steps.initial,
        transition=steps.transition,
        observation=(being_caught,),
        alive_until=rows.last_alive,
        dead_from=rows.dead_from,
        last=rows.last,
    )


def reported_links(placed: PlacedRates, model: Model) -> list[list[Place]]:
    """Return each rate's places, or just one if it is the same in both states."""
    return [
        [place if by_state else place._replace(state=ALL, to="")]
        for (place,) in placed.reported()
        if (by_state := bool(variables_used(model, place.rate) & {"state", "to"}))
        or place.state == _STATES[PRESENT]
    ]
