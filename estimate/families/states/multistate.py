"""The tables of a model that states none: the Arnason-Schwarz model, whose codes are states."""

from collections.abc import Sequence

from estimate.data.details import NOT_SEEN
from estimate.families.protocol import DEAD, Rate
from estimate.families.states.tables import LEFT_OVER
from estimate.model.spec import Model


def multistate_rates(*, is_open: bool) -> dict[str, Rate]:
    rates = {"survival": Rate(), "transition": Rate("multinomial logit", "0 + state:to")}
    initial = {"initial": Rate("multinomial logit", "0 + to")} if is_open else {}
    return initial | rates | {"detection": Rate()}


def with_multistate_tables(model: Model, states: Sequence[str], *, is_open: bool) -> Model:
    """Return the model in full: an animal survives, then moves, and then is seen where it is."""
    defaults = {name: rate.default for name, rate in multistate_rates(is_open=is_open).items()}
    entering = {states[0]: LEFT_OVER} | dict.fromkeys(states[1:], "initial")
    if model.initial or not is_open:
        entering, defaults = model.initial, defaults | {"initial": "1"}
    return model.with_values(
        states=states,
        initial=entering,
        transition=[
            {state: {state: "survival", DEAD: LEFT_OVER} for state in states},
            {state: dict.fromkeys(states, "transition") | {state: LEFT_OVER} for state in states},
        ],
        observation=[{state: {state: "detection", NOT_SEEN: LEFT_OVER} for state in states}],
        formulas={name: text for name, text in defaults.items() if text != "1"} | model.formulas,
    )
