"""What the commands make of a model with states."""

import json
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from estimate import (
    Model,
    compare,
    fit,
    load_fit,
    read_catalog,
    read_series,
    retrospective,
    rule_effects,
)
from resight import filenames
from resight.cli import main
from resight.reports import summarise, write_report
from resight.reports.states import steps
from resight.reports.states.diagram import draw_states
from resight.reports.states.matrices import transition_matrices
from tests.resight.support import Page, figures

WELL, HURT = "=<b>well", r"$\hurt$"
N_OCCASIONS = 5


def injury_model(well="well", hurt="hurt", **fields):
    return Model(
        family="states",
        states=[well, hurt],
        transition=[
            {state: {state: "survival", "dead": "*"} for state in (well, hurt)},
            {well: {hurt: "injury", well: "*"}, hurt: {well: "healing", hurt: "*"}},
        ],
        observation=[{well: {"A": "detection", "0": "*"}, hurt: {"B": "detection", "0": "*"}}],
        **fields,
    )


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    rng, size = np.random.default_rng(15), (400, N_OCCASIONS)
    t, entered = np.arange(N_OCCASIONS), rng.choice([0, 0, 0, 1, 2, 3, 4], (400, 1))
    alive = (t >= entered) & (t < entered + rng.geometric(0.2, (400, 1)))
    seen = alive & (rng.random(size) < 0.7)
    codes = np.where(seen, np.where(rng.random(size) < 0.3, "B", "A"), "0")
    path = tmp_path_factory.mktemp("states") / "seen.csv"
    table = pd.DataFrame({"ch": [*map("".join, codes)], "site": ["east", "west"] * 200})
    table[seen.any(axis=1)].to_csv(path, index=False)
    return path


def run_fit(data, out, *flags, model="multistate"):
    return main(["fit", str(data), "--model", str(model), "--out", str(out), "--seed", "1", *flags])


@pytest.fixture(scope="module")
def opened(data):
    """The folder of an open population's posterior, whose states have awkward names."""
    model = injury_model(WELL, HURT, initial={WELL: "*", HURT: "arrives_hurt"})
    (file := data.with_name("injury.toml")).write_text(model.to_toml())
    flags = ["--entry", "0 + time", "--formula", "injury=trend", "--method", "quick"]
    assert run_fit(data, data.with_name("open"), *flags, model=file) == 0
    return data.with_name("open")


def test_open_model_writes_every_part_under_a_name_that_was_reserved(opened):
    fitted = load_fit(opened)
    reserved = filenames.of_fit(fitted.model, "quick").needed

    of_rates = {"survival", "detection", "rate-injury"}
    assert figures(opened) == {"abundance", "abundance-by-state", "deaths", "states", *of_rates}
    assert {file.name for file in opened.glob("[!.]*")} <= set(reserved)
    total = fitted.abundance.query("group == 'all' and state == 'all'").iloc[-1]
    assert f"An estimated {total['median']:.0f} animals" in Page(opened / "report.html").answer


def test_names_of_states_stay_text(opened):
    page, states = Page(opened / "report.html"), pd.read_csv(opened / "states.csv")

    assert f"to {WELL}" in page.text
    assert f"In {HURT}" in page.text
    assert "b" not in page.tags
    assert states["state"].unique().tolist() == [f"'{WELL}", HURT, "dead", "not entered"]
    assert states.groupby(["id", "year"])["probability"].sum().tolist() == pytest.approx(
        [1] * (len(states) // 4), abs=1e-5
    )


@pytest.mark.parametrize("file", ["", "abundance.csv"])
def test_series_is_the_sum_over_the_states(opened, file):
    by_state = load_fit(opened).abundance.query("group == 'all' and state != 'all'")

    series = read_series(opened / file)

    assert series.estimate == pytest.approx(by_state.groupby("year")["mean"].sum().to_numpy())
    assert "state" not in series.others


def test_series_keeps_a_column_of_states_that_are_places():
    table = {"year": [2001, 2002], "state": ["all", "WA"], "estimate": [90, 70], "se": 5}

    assert read_series(pd.DataFrame(table)).estimate.tolist() == [90, 70]


def test_retrospective_follows_the_whole_population(data, opened):
    result = retrospective(
        read_catalog(data), load_fit(opened).model, years=1, method="quick", seed=1
    )

    by_state = result.fits[N_OCCASIONS - 1].abundance.query("group == 'all' and state != 'all'")
    assert result.revisions["then"].tolist() == pytest.approx(
        [by_state.groupby("year")["mean"].sum().iloc[-1]]
    )
    assert "state" not in result.abundance


def test_matrix_of_animals_always_seen_holds_the_shares_that_moved():
    counts = {"AA": 60, "AB": 30, "AC": 10, "BA": 5, "BB": 10, "BC": 5, "CA": 2, "CB": 6, "CC": 2}
    catalog = read_catalog(pd.DataFrame({"ch": [*counts, "A0"], "freq": [*counts.values(), 30]}))
    model = Model(family="states", fixed=[{"rate": "detection", "value": 1}])

    (matrix,) = transition_matrices(fit(catalog, model, method="mle", seed=1)).values()

    assert matrix.header == ["From", "to A", "to B", "to C"]
    shares = [[float(cell.split()[0]) for cell in row[1:]] for row in matrix.rows]
    assert shares == [[0.6, 0.3, 0.1], [0.25, 0.5, 0.25], [0.2, 0.6, 0.2]]


def test_multistate_fits_are_reported_and_compared(data, tmp_path, capsys):
    plain, varied = tmp_path / "plain", tmp_path / "varied"
    formulas = ["--formula", "transition=state + trend + site", "--survival", "state + site"]
    assert run_fit(data, plain, "--method", "mle") == 0
    assert "transition A B" in " ".join(capsys.readouterr().out.split())
    assert run_fit(data, varied, "--method", "mle", *formulas) == 0
    assert main(["compare", str(plain), str(varied), "--out", str(tmp_path / "both")]) == 0

    assert figures(plain) == {"survival", "detection", "states"}
    assert figures(varied) == {"survival", "detection", "states", "rate-transition"}
    assert figures(tmp_path / "both") == {"survival", "detection", "weights", "rate-transition"}
    record, releases = (
        json.loads((plain / "fit.json").read_text()),
        read_catalog(data).seen[:, :-1].sum(),
    )
    assert record["sample_size"] == releases
    assert record["aicc"] == pytest.approx(record["neg2loglik"] + 8 * releases / (releases - 5))

    assert run_fit(data, varied, "--method", "mle") == 0
    assert figures(varied) == figures(plain)


@pytest.mark.parametrize("name", ["states.csv", "states.png", "rate-transition.png"])
def test_users_file_of_a_states_name_stops_the_fit(data, tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")

    assert run_fit(data, tmp_path) == 2

    assert f"since: {name}. " in capsys.readouterr().err
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_comparison_names_what_sets_apart_models_of_the_same_formulas(data):
    no_healing = injury_model(fixed=[{"rate": "healing", "value": 0.01}])
    models = [injury_model(), no_healing, injury_model("fit", "ill", name="renamed")]

    table = compare([fit(read_catalog(data), x, method="mle", seed=1) for x in models]).table

    formulas = "survival(1) detection(1)"
    assert set(table["model"]) == {
        f"model: {formulas}",
        f"model: {formulas} healing=0.01",
        f"renamed: {formulas}",
    }


def test_rules_are_reported_by_state(data, tmp_path):
    model = injury_model(survival="state", rules={"closure": 3})
    fitted = fit(read_catalog(data), model, method="quick", seed=1)

    write_report(fitted, tmp_path)

    assert set(rule_effects(fitted).survival["group"]) == {"well", "hurt"}
    assert "rules" in figures(tmp_path)


def test_model_needs_no_rate_of_a_usual_name(data, tmp_path):
    text = injury_model().to_toml().replace('"survival"', '"Phi"').replace('"detection"', '"p"')
    (file := tmp_path / "model.txt").write_text(text)

    assert (
        run_fit(data, tmp_path / "out", "--method", "mle", "--formula", "Phi=trend", model=file)
        == 0
    )

    assert figures(tmp_path / "out") == {"states", filenames.figure_of_rate("Phi")}
    assert "urvival" not in summarise(load_fit(tmp_path / "out"))


def test_each_rates_figure_has_a_plain_name_of_its_own():
    names = [filenames.figure_of_rate(x) for x in ("psi", "Psi", "PSI", "x" * 300, "x" * 301)]

    assert len({name.lower() for name in names}) == len(names)
    assert all(len(x) < 60 and fnmatchcase(x, "rate-*") for x in names)


def test_arrows_are_the_product_of_the_steps_matrices():
    model = injury_model().with_values(
        transition=[*injury_model().transition, {"well": {"hurt": "strike", "well": "*"}}]
    )
    rates = {"survival": 0.9, "injury": 0.2, "healing": 0.35, "strike": 0.05}
    product = (
        np.array([[0.9, 0, 0.1], [0, 0.9, 0.1]])
        @ [[0.8, 0.2, 0], [0.35, 0.65, 0], [0, 0, 1]]
        @ [[0.95, 0.05, 0], [0, 1, 0], [0, 0, 1]]
    )

    values = [
        eval(
            steps.arrows(model)[start, end].replace(steps.TIMES, "*").replace(steps.MINUS, "-"),
            rates,
        )
        for start in model.states
        for end in (*model.states, "dead")
    ]

    assert values == pytest.approx(product.ravel())


def test_codes_follow_every_step_of_observation():
    model = injury_model().with_values(
        observation=[
            {"well": {"sighted": "detection", "0": "*"}, "hurt": {"0": "*"}},
            {"sighted": {"1": "photographed", "2": "*"}},
        ]
    )

    assert steps.codes(model) == {"well": ["1", "2"], "hurt": [], "dead": []}


@pytest.mark.parametrize(("n", "shape"), [(1, "arrow"), (8, "arrow"), (9, "cell"), (50, "cell")])
def test_any_number_of_stages_is_drawn(n, shape):
    states = [f"stage_{i}" for i in range(n)]
    grows = {x: {y: f"growth_of_{x}", x: "*"} for x, y in pairwise(states)}
    model = Model(
        family="states",
        states=states,
        initial={states[0]: "*"},
        transition=[{x: {x: "survival", "dead": "*"} for x in states}, *([grows] if grows else [])],
        observation=[{x: {"1": "detection", "0": "*"} for x in states}],
    )

    assert draw_states(model).caption.startswith(f"Each {shape} is a move")
