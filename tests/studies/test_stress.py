"""A stress test should find the biases that theory gives, and notice only what the check can."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from estimate import Catalog, fit, load_model
from resight import filenames
from resight.cli import main
from resight.reports import summarise
from resight.reports.stress import words
from simulate import simulate
from studies import StudyError, imitate, run_stress
from studies.stress import running, sizing
from studies.stress.assumptions import assumptions_of
from studies.stress.headlines import headlines_of
from studies.stress.noticing import C_HAT, TRANSIENCE, TRAP_DEPENDENCE, Checks
from tests.studies.support import POND

LAKE = POND.with_values(
    {
        "population.founders": 500,
        "survival.base": 0.7,
        "births.per_capita": 0.4,
        "detection.base": 0.6,
    }
)


def catalog_of(changes=None, seed=1000):
    histories = simulate(LAKE.with_values(changes or {}), seed).records().histories
    return Catalog.from_tables(histories.filter(regex=r"^(sex|\d+(_s\d+)?)$"))


def fit_of(changes=None, preset="cjs", **formulas):
    return fit(catalog_of(changes), load_model(preset).with_formulas(**formulas), method="mle")


def in_brief(monkeypatch, *names, reference=40, trials=8):
    """Break only the named assumptions, and size them on few catalogs."""

    def some(fitted, scenario):
        every, left_out = assumptions_of(fitted, scenario)
        return [each for each in every if each.name in names], left_out

    monkeypatch.setattr(running, "assumptions_of", some)
    monkeypatch.setattr(sizing, "REFERENCE_CATALOGS", reference)
    monkeypatch.setattr(sizing, "TRIAL_CATALOGS", trials)


def sizer_of(fitted):
    scenario = imitate(fitted).scenario
    sizer = sizing.Sizer(unbroken=scenario, real=Checks.of([fitted.catalog]), seed=1)
    return sizer, {each.name: each for each in assumptions_of(fitted, scenario)[0]}


@pytest.fixture(scope="module")
def stress(tmp_path_factory):
    with pytest.MonkeyPatch.context() as monkeypatch:
        in_brief(monkeypatch, "transients", "lost_marks")
        folder = tmp_path_factory.mktemp("stress")
        return run_stress(fit_of(), folder, replicates=20, jobs=1, progress=False)


def test_lost_marks_lower_apparent_survival_by_their_rate(stress):
    """A lost mark is a death to the model, so it estimates phi (1 - loss), and fits as well."""
    table = stress.table.set_index("assumption")
    lost, unbroken = table.loc["lost_marks"], table.loc["unbroken"]

    assert abs(unbroken["relative_bias"]) < 3 * unbroken["mcse"]
    assert lost["added_bias"] == pytest.approx(-lost["size"], abs=3 * lost["added_mcse"])
    assert lost["size"] == pytest.approx(0.1 / sum(0.7**t for t in range(5)), rel=0.1)
    assert lost["added_mcse"] < 0.005
    assert lost["noticed"] < 0.4


def test_violation_that_the_check_notices_is_also_tried_smaller(stress):
    usual, reduced = stress.table.query("assumption == 'transients'").to_dict("records")

    assert (usual["sizing"], reduced["sizing"]) == ("usual", "reduced")
    assert usual["noticed"] > 0.8 > reduced["noticed"]
    assert usual["relative_bias"] < reduced["relative_bias"] < 0


def test_answer_passes_over_a_larger_bias_that_is_noticed(stress):
    table = stress.table.set_index("scenario")
    hidden = table[table["noticed"] < 0.8]["relative_bias"].idxmin()

    answer = words.answer(stress, "recent_survival")

    assert table["relative_bias"].idxmin() == "transients=0.2"
    assert table["description"][hidden] in answer
    unbroken = f"its bias is {table['relative_bias']['unbroken']:+.1%}"
    assert unbroken in words.further_answer(stress, "recent_survival")
    assert summarise(stress).startswith("The largest bias in apparent survival in 2004")


@pytest.mark.parametrize(
    ("name", "key", "size"),
    [("transients", "movement.transients", 0.4), ("trap_response", "detection.seen_last_year", -2)],
)
def test_matched_violation_fails_the_test_as_the_real_data_do(monkeypatch, name, key, size):
    in_brief(monkeypatch)
    sizer, assumptions = sizer_of(fit_of({key: size}))

    (violation,) = sizer.violations(assumptions[name])

    assert violation.sizing == "matched"
    assert violation.size == pytest.approx(size, rel=0.4)
    broken = sizer.unbroken.with_values(violation.assumption.changes(violation.size))
    fresh = Checks.in_trials(broken, 20, seed=2).values[violation.assumption.statistic]
    # A z has an SD near 1, so means of 8 and of 20 differ with an SD of 0.4.
    assert fresh.mean() == pytest.approx(sizer.real.values[fresh.name].item(), abs=1.3)


def test_violation_that_pulls_the_other_way_is_not_matched(monkeypatch):
    in_brief(monkeypatch)
    sizer, assumptions = sizer_of(fit_of({"detection.seen_last_year": -2}))

    assert sizer.failed[TRAP_DEPENDENCE]
    assert sizer.violations(assumptions["heterogeneity"])[0].sizing == "usual"


def checks_of(z):
    values = pd.DataFrame({C_HAT: np.nan, TRANSIENCE: np.nan, TRAP_DEPENDENCE: z})
    return Checks(values, pd.DataFrame(2 * norm.sf(values.abs()), columns=values.columns))


@pytest.mark.parametrize(
    ("centre", "expected"),
    [
        (0, [True, True, True, False, True]),  # the test as printed
        (-10, [True, False, False, False, True]),  # less misfit than usual is no alarm
        (np.nan, [True, True, True, False, True]),  # the unbroken data could not be tested
    ],
)
def test_only_misfit_beyond_the_unbroken_scenario_is_noticed(centre, expected):
    unbroken = checks_of(centre + norm.ppf(np.linspace(0.001, 0.999, 999)))

    alarms = checks_of([-12.5, -11.0, -3.0, 1.5, 2.5]).alarms(unbroken)

    assert alarms.any(axis=1).tolist() == expected


def test_heterogeneity_that_the_model_has_is_no_alarm():
    mixed = LAKE.with_values({"detection.sd_animal": 2.0, "last_year": 2009})
    unbroken, fresh = Checks.in_trials(mixed, 60, seed=1), Checks.in_trials(mixed, 30, seed=2)

    assert fresh.rejections.any(axis=1).all()
    assert fresh.alarms(unbroken).any(axis=1).mean() < 0.35


CLOSED = {"survival.base": 1.0, "births.per_capita": 0.0}


@pytest.mark.parametrize(
    ("changes", "preset", "formulas", "first", "left_out"),
    [
        ({}, "cjs", {"survival": "time", "detection": "time"}, "apparent survival in 2003", []),
        ({}, "cjs", {"detection": "seen_previous"}, "apparent survival in 2004", ["trap_response"]),
        ({}, "popan", {}, "abundance in 2005", []),
        ({}, "pradel", {}, "the growth rate in 2004", []),
        (CLOSED, "closed", {}, "abundance", ["last_survival"]),
    ],
)
def test_every_assumption_of_a_family_changes_its_records(
    changes, preset, formulas, first, left_out
):
    fitted = fit_of(changes, preset, **formulas)
    imitation = imitate(fitted)

    assumptions, reasons = assumptions_of(fitted, imitation.scenario)

    def histories(changes):
        return simulate(imitation.scenario.with_values(changes), 1).records().histories

    assert [*reasons] == left_out
    assert next(iter(headlines_of(fitted, imitation).values())).label == first
    for each in assumptions:
        assert histories(each.changes(0.0)).equals(histories({})), each.name
        assert not histories(each.changes(each.usual)).equals(histories({})), each.name


def test_rate_that_the_simulator_cannot_give_is_refused(tmp_path):
    with pytest.raises(StudyError, match="depends on since_marking"):
        run_stress(fit_of(survival="I(since_marking == 0)"), tmp_path / "out")

    assert not (tmp_path / "out").exists()


def test_command_writes_its_files_and_resumes(tmp_path, monkeypatch, capsys):
    in_brief(monkeypatch, "last_detection", reference=5, trials=2)
    fit_of(CLOSED, "closed").save(tmp_path / "fit")
    out = tmp_path / "out"
    command = ["stress", str(tmp_path / "fit"), "--jobs", "1", "--out", str(out)]

    assert main([*command, "--replicates", "2"]) == 0
    assert main([*command, "--replicates", "3"]) == 0

    printed, table = capsys.readouterr(), pd.read_csv(out / "stress.csv")
    columns = "assumption size quantity relative_bias mcse coverage noticed n"
    assert table.columns.tolist()[:8] == columns.split()
    of_store = ("study.sqlite", "study.lock")
    assert table["n"].tolist() == [3] * len(table)
    assert {path.name for path in out.glob("[a-z]*")} == {*filenames.STRESS.of_any, *of_store}
    assert "Found 4 of 6 replicates" in printed.err
    assert "Last survival was left out" in (out / "report.html").read_text(encoding="utf-8")
