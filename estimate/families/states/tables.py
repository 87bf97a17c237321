"""A model's tables, as names: where each state can lead, and by which rate.

See docs/reference/states.md.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from estimate.data.details import NOT_SEEN, NOT_SURVEYED
from estimate.families.protocol import DEAD, NOT_ENTERED
from estimate.model.reported import ALL
from estimate.model.spec import Model

LEFT_OVER = "*"
MOST_NAMES = 200
"""The limit on the states, on the codes, and on the names between any two steps."""

_ENTRANT = "new animals"
_NO_STATES = (DEAD, NOT_ENTERED, ALL, NOT_SEEN, NOT_SURVEYED, LEFT_OVER, "")
_NO_RATES = ("entry", "effect", "share", "size")
"""The names of a population's other predictors."""

Row = Mapping[str, str]
"""The name of a rate, or `LEFT_OVER`, for each place that an animal can go to."""


class TableEntry(NamedTuple):
    """A place in a table that holds a rate."""

    rate: str
    source: str
    target: str


@dataclass(frozen=True, eq=False)
class StepTable:
    """One step, with a row for every name that can reach it. ``title`` is for error messages."""

    title: str
    rows: Mapping[str, Row]
    targets: Sequence[str]

    @cached_property
    def entries(self) -> list[TableEntry]:
        return [
            TableEntry(rate, source, target)
            for source, row in self.rows.items()
            for target, rate in row.items()
            if rate != LEFT_OVER
        ]

    @property
    def rates(self) -> list[str]:
        return [*dict.fromkeys(entry.rate for entry in self.entries)]


@dataclass(frozen=True, kw_only=True, eq=False)
class StateTables:
    """All of a model's steps. ``initial`` is None where the first code must tell the state."""

    states: Sequence[str]
    initial: StepTable | None
    transition: Sequence[StepTable]
    observation: Sequence[StepTable]

    @classmethod
    def of(cls, model: Model) -> Self:
        """Return the model's tables, or raise `ValueError` with the step and row at fault."""
        return cls.of_steps(model.states, model.initial, model.transition, model.observation)

    @classmethod
    def of_steps(
        cls,
        states: Sequence[str],
        initial: Row,
        transition: Sequence[Mapping[str, Row]],
        observation: Sequence[Mapping[str, Row]],
    ) -> Self:
        states = _checked_states(states)
        if initial:
            _check_row("[initial]", initial)
        for name in (name for name in initial if name not in states):
            raise ValueError(f"[initial]: {_no_state(name, states)}")
        tables = cls(
            states=states,
            initial=StepTable("[initial]", {_ENTRANT: initial}, states) if initial else None,
            transition=_transitions(transition, states),
            observation=_observations(observation, states),
        )
        tables._refuse_unreachable_states()
        return tables

    @property
    def steps(self) -> list[StepTable]:
        """In the order of an animal's life."""
        return [*filter(None, [self.initial]), *self.transition, *self.observation]

    @property
    def codes(self) -> Sequence[str]:
        """What a sighting can be recorded as."""
        return self.observation[-1].targets[1:]

    def codes_of(self, state: str) -> set[str]:
        """Return what a sighting of an animal in this state, or of a dead one, can be."""
        return leads_to(self.observation, [state]) - {NOT_SEEN}

    def states_giving(self, code: str) -> list[str]:
        return [state for state in self.states if code in self.codes_of(state)]

    @cached_property
    def given_seen(self) -> StepTable:
        """The first step of observation, for an animal that is known to have been seen.

        A row that says only whether it is seen becomes a certainty. Its rate would cancel anyway,
        and this way a formula such as ``time`` gets no coefficient for the first occasion.
        """
        first, *later = self.observation
        if leads_to(later, [NOT_SEEN]) != {NOT_SEEN}:
            return first
        rows = {
            source: dict.fromkeys(row.keys() - {NOT_SEEN}, LEFT_OVER)
            if len(row) == 2 and NOT_SEEN in row
            else row
            for source, row in first.rows.items()
        }
        return StepTable(first.title, rows, first.targets)

    def _refuse_unreachable_states(self) -> None:
        visible = [state for state in self.states if self.codes_of(state)]
        if not visible:
            raise ValueError("No live state can be seen: every [[observation]] row leads to 0.")
        reached = set(self.initial.rows[_ENTRANT] if self.initial else visible)
        while new := leads_to(self.transition, reached) - reached:
            reached |= new
        for state in (state for state in self.states if state not in reached):
            how = "[initial] does not list it" if self.initial else "it is never seen"
            raise ValueError(
                f"The state {state!r} cannot be reached: {how}, and no [[transition]] leads to it "
                "from a state that can be."
            )


def leads_to(steps: Iterable[StepTable], names: Iterable[str]) -> set[str]:
    """Return where some steps can take an animal that starts with any of these names."""
    reached = set(names)
    for step in steps:
        reached = {target for name in reached for target in step.rows.get(name, [name])}
    return reached


def _checked_states(states: Sequence[str]) -> list[str]:
    if not states:
        raise ValueError('states must list the live states, as in states = ["healthy", "injured"].')
    if len(states) > MOST_NAMES:
        raise ValueError(f"There are {len(states):,} states, and the limit is {MOST_NAMES}.")
    for state in states:
        if state == DEAD:
            raise ValueError(f"states lists the live states only. {DEAD!r} is always there.")
        if state.strip() in _NO_STATES:
            raise ValueError(f"states: {state!r} has another meaning, and cannot name a state.")
        if states.count(state) > 1:
            raise ValueError(f"states lists {state!r} twice.")
    return [*states]


def _transitions(steps: Sequence[Mapping[str, Row]], states: list[str]) -> list[StepTable]:
    """A step may lead to a name of its own, if a later step leads from that back to the states."""
    ends = [*states, DEAD]
    tables = _chain("transition", steps or [{}], ends)
    for number, table in enumerate(tables, start=1):
        if table.rows.get(DEAD, {DEAD: LEFT_OVER}) != {DEAD: LEFT_OVER}:
            raise ValueError(
                f"{table.title}, row dead: the dead stay dead. For an animal that may come back, "
                'add a state such as "away".'
            )
        later_rows = {source for step in steps[number:] for source in step}
        for source, row in table.rows.items():
            for name in (name for name in row if name not in (*ends, *later_rows)):
                raise ValueError(f"{table.title}, row {source}: {_no_state(name, states)}")
    return [*tables[:-1], StepTable(tables[-1].title, tables[-1].rows, ends)]


def _observations(steps: Sequence[Mapping[str, Row]], states: list[str]) -> list[StepTable]:
    first, *later = steps or [{}]
    if not any(DEAD in step for step in steps):
        first = {**first, DEAD: {NOT_SEEN: LEFT_OVER}}
    *earlier, last = _chain("observation", [first, *later], [*states, DEAD])
    codes = [code for code in last.targets if code != NOT_SEEN]
    for code in (code for code in codes if code.strip() in (NOT_SURVEYED, LEFT_OVER, "")):
        raise ValueError(f"{last.title}: {code!r} has another meaning, and cannot be a code.")
    return [*earlier, StepTable(last.title, last.rows, [NOT_SEEN, *codes])]


def _chain(kind: str, steps: Sequence[Mapping[str, Row]], names: Sequence[str]) -> list[StepTable]:
    """Return the steps, each with a row that changes nothing for any name that it does not list."""
    tables, known = [], names
    for number, listed in enumerate(steps, start=1):
        title = f"[[{kind}]] step {number}"
        for source, row in listed.items():
            if source not in names and source not in known:
                what = "a state" if number == 1 else "a name that the steps before it lead to"
                raise ValueError(
                    f"{title}, row {source}: {source!r} is not {what}. "
                    f"Those are: {', '.join(names)}."
                )
            if source not in names and kind == "observation":
                raise ValueError(
                    f"{title}, row {source}: no animal is still called {source!r} at this step. "
                    f"The step before leads to: {', '.join(names)}."
                )
            _check_row(f"{title}, row {source}", row)
        rows = {name: listed.get(name, {name: LEFT_OVER}) for name in names}
        names = [*dict.fromkeys(target for row in rows.values() for target in row)]
        if len(names) > MOST_NAMES + 1:
            raise ValueError(f"{title} leads to {len(names):,} names. The limit is {MOST_NAMES}.")
        tables.append(StepTable(title, rows, names))
    return tables


def _check_row(place: str, row: Row) -> None:
    n_left_over = sum(rate == LEFT_OVER for rate in row.values())
    if n_left_over != 1:
        raise ValueError(
            f'{place}: exactly one entry must be "*", which takes what the others leave, '
            f"and {n_left_over or 'none'} {'are' if n_left_over else 'is'}."
        )
    for rate in (rate for rate in row.values() if rate != LEFT_OVER):
        if not re.fullmatch(r"[a-zA-Z]\w*", rate, re.ASCII):
            raise ValueError(
                f"{place}: {rate!r} is not the name of a rate, which is a word of letters, digits "
                "and _. To give a number, name a rate and add a [[fixed]] table for it."
            )
        if rate in _NO_RATES:
            raise ValueError(f"{place}: {rate!r} has another meaning. Give the rate another name.")


def _no_state(name: str, states: Sequence[str]) -> str:
    return f"{name!r} is not a state. The states are: {', '.join(states)}."
