"""Model files with states: what is refused, what is warned of, and what is kept."""

import re
from pathlib import Path

import numpy as np
import pytest

from estimate import InputError, Model, PriorPredictive, fit, load_fit, load_model, read_catalog
from estimate.families import build
from tests.estimate.families.support import all_histories, catalog_of, likelihood_at

SHEARWATER = Path(__file__).with_name("shearwater.toml").read_text()
CATALOG = catalog_of(all_histories("123", 3))
SWITCH = 'nonbreeder = { breeder = "switch", nonbreeder = "*" }'


def edited(tmp_path, *changes):
    text = SHEARWATER
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "mine.toml").write_text(text)
    return load_model(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '{ breeder = "switch"',
            '{ breedr = "switch"',
            "step 2, row nonbreeder: 'breedr' is not a state",
        ),
        (
            SWITCH,
            'juvenile = { breeder = "*" }',
            "[[transition]] step 2, row juvenile: 'juvenile' is not",
        ),
        (
            '"switch", nonbreeder = "*"',
            '"switch"',
            'step 2, row nonbreeder: exactly one entry must be "*"',
        ),
        ('2 = "ascertained"', '2 = "*"', "[[observation]] step 2, row seen_breeder: exactly one"),
        (
            "\nseen_breeder =",
            "\nseen_breedr =",
            "step 2, row seen_breedr: 'seen_breedr' is not a name",
        ),
        ("\nseen_breeder =", "\nbreeder =", "no animal is still called 'breeder'"),
        ('"breeder"]', '"breeder", "chick"]', "'chick' cannot be reached"),
        ('"breeder"]', '"breeder", "dead"]', "live states only"),
        ('"breeder"]', '"breeder", "breeder"]', "twice"),
        (SWITCH, 'dead = { breeder = "switch", dead = "*" }', "row dead: the dead stay dead"),
        ('nonbreeder = "first_nonbreeder"', 'chick = "young"', "[initial]: 'chick' is not a state"),
        ('"first_nonbreeder"', '"0.3"', "add a [[fixed]] table"),
        ('"first_nonbreeder"', "0.3", "add a [[fixed]] table"),
        ('switch = "state"', 'swich = "state"', "swich is not a rate of this model"),
        (
            '{ breeder = "survival", dead = "*" }',
            '{ breeder = "*", dead = "survival" }',
            "chance of living",
        ),
        ("format = 1", 'format = 1\nper_time = ["detection"]', "not a rate of any [[transition]]"),
        ("format = 1", "format = 1\naugmentation = 50", "needs an entry formula"),
        ('family = "states"', 'family = "cjs"', "states needs family 'states'"),
    ],
)
def test_wrong_file_is_refused_with_its_step_and_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        edited(tmp_path, old, new)


def test_code_that_the_model_never_gives_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"animal b on occasion 2003 has the code '4'.*step 2"):
        build(catalog_of(["120", "204"], id=["a", "b"]), edited(tmp_path))


def test_impossible_history_is_refused_by_name_and_occasion(tmp_path):
    one_way = edited(tmp_path, 'breeder = { nonbreeder = "switch", breeder = "*" }', "")
    with pytest.raises(InputError, match=r"animal b on occasion 2004 .* \(2 0 3 1\)"):
        build(catalog_of(["1203", "2031"], id=["a", "b"]), one_way)


def test_fixed_value_can_make_a_history_impossible():
    fixed = [{"rate": "transition", "where": "state == 'B'", "value": 0}]
    with pytest.raises(InputError, match="animal b on occasion 2003"):
        build(catalog_of(["AB0", "B0A"], id=["a", "b"]), Model(family="states", fixed=fixed))


def test_fixed_rates_of_a_row_cannot_pass_one():
    model = Model(family="states", fixed=[{"rate": "transition", "value": 0.6}])
    with pytest.raises(InputError, match=r"step 2, row 1: its fixed rates sum to 1\.2"):
        build(CATALOG, model)


def test_first_code_that_does_not_tell_the_state_needs_initial(tmp_path):
    model = edited(tmp_path).with_values(initial={})
    build(catalog_of(["130", "203"]), model)
    with pytest.raises(InputError, match=r"animal b on occasion 2002 .*\[initial\]"):
        build(catalog_of(["120", "032"], id=["a", "b"]), model)


def test_state_without_an_observation_row_is_a_slip():
    model = Model(
        family="states",
        states=["here", "away"],
        initial={"here": "*"},
        transition=[{"here": {"away": "leave", "here": "*"}}],
        observation=[{"here": {1: "detection", 0: "*"}}],
    )
    with pytest.raises(InputError, match=re.escape('add the row away = { 0 = "*" }')):
        build(catalog_of(["110", "101"]), model)


def test_code_that_the_data_lack_is_warned_of(tmp_path):
    (warning,) = build(catalog_of(["120", "201"]), edited(tmp_path)).warnings
    assert "can give the code" in warning


def test_the_dead_can_give_a_code():
    """A tag that is found again and again, at a den, says that its animal has died."""
    model = Model(
        family="states",
        states=["alive"],
        transition=[{"alive": {"alive": "survival", "dead": "*"}}],
        observation=[{"alive": {"A": "detection", "0": "*"}, "dead": {"D": "found", "0": "*"}}],
    )
    values = {
        "survival_intercept": np.log(4),
        "detection_intercept": 0,
        "found_intercept": -np.log(9),
    }
    problem, likelihood, predictor = likelihood_at(catalog_of(["A0D", "ADD"]), model, values)

    chances = np.exp(likelihood.pointwise(predictor))[problem.record_of_animal]

    assert chances == pytest.approx([(0.8 * 0.5 * 0.2 + 0.2 * 0.9) * 0.1, 0.2 * 0.1 * 0.1])


def test_random_emigration_is_confounded_with_detection():
    """Only the product of being here and being seen can be estimated (Burnham 1993)."""
    model = Model(
        family="states",
        states=["here", "away"],
        transition=[
            {state: {state: "survival", "dead": "*"} for state in ("here", "away")},
            {state: {"away": "emigration", "here": "*"} for state in ("here", "away")},
        ],
        observation=[{"here": {"1": "detection", "0": "*"}, "away": {"0": "*"}}],
    )
    catalog = catalog_of(all_histories("1", 4) + ["1000", "0100", "1100"] * 5)

    result, cjs = (fit(catalog, x, method="mle", seed=1) for x in (model, "cjs"))

    status = result.rates.groupby("rate")["status"].first().to_dict()
    assert status == {"survival": "", "emigration": "confounded", "detection": "confounded"}
    assert result.diagnostics == pytest.approx(cjs.diagnostics)


def test_states_that_can_swap_names_are_warned_of():
    model = Model(
        family="states",
        states=["bold", "shy"],
        initial={"bold": "boldness", "shy": "*"},
        observation=[{state: {"1": "detection", "0": "*"} for state in ("bold", "shy")}],
        detection="0 + state",
    )
    histories = ["111111", "111011", "100000", "100100", "110111", "100000"] * 40

    result = fit(catalog_of(histories), model, method="quick", seed=1)

    assert any("second peak" in warning for warning in result.warnings)


def test_sixty_states_and_codes():
    sites = [f"S{i}" for i in range(60)]
    model = load_model("multistate").with_values(states=sites).with_formulas(transition="1")
    priors = {
        "survival_*": "fixed(1)",
        "detection_*": "fixed(1)",
        "transition_*": "normal(-5, 0.1)",
    }
    drawn = PriorPredictive(model.with_values(priors=priors), years=range(1, 4), marked=400).draw(1)

    result = fit(drawn.catalog, model, method="mle", seed=1)

    moves = result.parameters.set_index("parameter").loc["transition_intercept"]
    assert abs(moves["mean"] - drawn.values["transition_intercept"]) < 4 * moves["sd"]


def test_fit_of_the_preset_keeps_its_tables_when_saved(tmp_path):
    result = fit(CATALOG, "multistate", method="mle", seed=1)
    result.save(tmp_path / "fit")

    again = load_fit(tmp_path / "fit")

    assert again.model == result.model
    assert again.model.states == ("1", "2", "3")
    assert again.rates[["state", "to"]].equals(result.rates[["state", "to"]])
    np.testing.assert_array_equal(again.catalog.details.events, CATALOG.details.events)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.inp", "A0B 1;\nBB0 1;\n"),
        ("a.csv", "id,ch\n1,A0B\n2,BB0\n"),
        ("a.csv", "id,2001,2002,2003\n1,A,0,B\n2,B,B,0\n"),
        ("a.csv", "id,year,site\n1,2001,A\n1,2003,B\n2,2001,B\n2,2002,B\n"),
    ],
)
def test_every_layout_takes_state_codes(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    catalog = read_catalog(tmp_path / name, columns={"state": "site"} if "site" in text else None)
    problem = build(catalog, load_model("multistate"))
    assert problem.catalog.details.events.tolist() == [["A", "0", "B"], ["B", "B", "0"]]
