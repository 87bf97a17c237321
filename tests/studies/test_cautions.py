"""What a study says of old fits, of factors that change nothing, and of missing estimates."""

import html
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from estimate import load_model
from estimate.revision import CORRECTIONS, REVISION
from resight.reports import summarise, write_report
from studies import (
    ModelEstimator,
    Results,
    SimpleEstimator,
    StudyError,
    Yearly,
    calibration_design,
    grid,
    levels,
    load_study,
    one_at_a_time,
    study_warnings,
    why_missing,
)
from studies.cautions.sameness import idle_parts
from tests.studies.running.support import QUANTITY, run
from tests.studies.support import POND, count_seen, small_design, terminal

RELEASED = Path(__file__).parents[1] / "released" / "format_1"
TABULATED = POND.with_values({"survival.by_year": dict.fromkeys(range(2000, 2005), 0.8)})


def said(results):
    """Return the summary and the report, each as one line of plain text."""
    page = write_report(results, results.folder / "report").read_text(encoding="utf-8")
    return [" ".join(text.split()) for text in (summarise(results), html.unescape(page))]


def forget_revisions(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as connection:
        connection.execute("DROP TABLE revisions")


def test_each_revision_says_what_it_corrected():
    assert list(CORRECTIONS) == list(range(2, REVISION + 1))


def test_released_study_is_called_older_and_then_mixed(tmp_path, caplog):
    design, folder = load_study(RELEASED / "design.toml"), tmp_path / "study"
    shutil.copytree(RELEASED / "study", folder)

    (older,) = study_warnings(Results(design, folder))
    results = run(design, folder, replicates=4)
    (mixed,) = study_warnings(results)

    assert "from an older revision of the estimators: model has 6 fits of revision 1." in older
    held = f"model has 6 fits of revision 1 and 2 fits of revision {REVISION}."
    assert all(part in mixed for part in ("mixes", held, CORRECTIONS[2], "new folder"))
    assert mixed.replace("mixes", "will mix") in caplog.text
    assert all(mixed in text for text in said(results))
    assert study_warnings(run(design, tmp_path / "redone", replicates=1)) == []


def test_calibration_says_when_its_fits_are_older(tmp_path):
    results = run(calibration_design("cjs", replicates=1, marked=30), tmp_path)
    forget_revisions(tmp_path)

    assert all("ranks has 1 fit of revision 1" in text for text in said(results))


def test_only_estimators_that_may_fit_a_model_are_called_older(tmp_path):
    def in_a_module_that_imports_a_way_to_fit(records):
        return count_seen(records)

    estimators = {"a": "minimum-alive", "b": count_seen, "c": in_a_module_that_imports_a_way_to_fit}
    results = run(small_design(estimators=estimators), tmp_path, replicates=1)
    forget_revisions(tmp_path)

    (warning,) = study_warnings(results)

    assert "estimators: c has 2 fits of revision 1. " in warning


@pytest.mark.parametrize(
    ("base", "key", "values"),
    [
        (TABULATED, "survival.base", [0.5, 0.7]),
        (TABULATED, "survival.trend", [0.1, 0.2]),
        (POND, "movement.returning.base", [0.3, 0.6]),  # No animal leaves.
        (POND, "fieldwork.detection_before", [0.3, 0.6]),  # There are no years before.
        (POND, "fieldwork.carcass_is_sighting", [True, False]),  # None is found.
        (POND, "population.adult_age", [3, 4]),  # Nothing depends on age.
    ],
)
@pytest.mark.parametrize("vary", [grid, one_at_a_time])
def test_factor_that_changes_nothing_is_named(base, key, values, vary):
    factors = {"idle": levels(key, values), "p": levels("detection.base", [0.5, 0.51])}

    (warning,) = idle_parts(small_design(scenarios=vary(base, factors)))

    assert warning.startswith(f"The setting of {key} changes nothing")


@pytest.mark.parametrize(
    ("key", "values"),
    [("survival.base", [0.9, 0.901]), ("fieldwork.carcasses_found", [0.0, 0.02])],
)
def test_factor_with_a_slight_effect_is_not_named(key, values):
    assert idle_parts(small_design(scenarios=grid(POND, {"f": levels(key, values)}))) == []


def test_factor_that_changes_only_the_truth_is_not_named():
    late = POND.with_values({"fieldwork.delayed_identification": True})  # so no last calf is seen
    loss = {"none": {}, "most": {"births.calf_loss.by_year": {2005: 0.8}}}

    assert idle_parts(small_design(scenarios=grid(late, {"loss": loss}))) == []


def test_factor_that_reaches_only_the_last_years_carcasses_is_named():
    base = TABULATED.with_values({"fieldwork.carcasses_found": 0.5})
    scenarios = grid(base, {"s": levels("survival.base", [0.5, 0.7])})

    (warning,) = idle_parts(small_design(scenarios=scenarios))

    assert "survival.base changes next to nothing" in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios": {"a": POND, "b": POND}}, "“a” and “b” have the same settings"),
        ({"estimators": {"a": "cjs", "b": load_model("cjs")}}, "“a” and “b” are the same"),
        ({"scenarios": one_at_a_time(POND, {"p": levels("detection.base", [0.7])})}, "factor p"),
    ],
)
def test_repeated_parts_are_named(changes, message):
    (warning,) = idle_parts(small_design(**changes))

    assert message in warning


def test_idle_factor_is_told_before_the_run_and_after(tmp_path, caplog):
    def after_the_warning(records):
        assert "survival.base changes nothing" in logged()
        return count_seen(records)

    def logged():
        return caplog.text

    scenarios = grid(TABULATED, {"s": levels("survival.base", [0.5, 0.7])})
    results = run(small_design(scenarios=scenarios, estimators={"e": after_the_warning}), tmp_path)

    assert results.tally["failed"].sum() == 0
    assert all("survival.base changes nothing" in text for text in said(results))


def test_what_no_estimator_reads_is_found_in_the_results(tmp_path):
    blind = SimpleEstimator("minimum-alive", sightings_only=True)
    scenarios = grid(POND, {"sexed": levels("fieldwork.sexed", [0.5, 1.0])})
    design = small_design(scenarios=scenarios, estimators={"blind": blind, "seen": count_seen})

    of_scenarios, of_estimators = study_warnings(run(design, tmp_path, replicates=20))

    assert "“sexed=0.5” and “sexed=1” have exactly the same results" in of_scenarios
    assert "“blind” and “seen”" in of_estimators  # In the last year, only the seen are known alive.


@pytest.mark.parametrize(
    ("returned", "reason"),
    [
        (terminal(9, variable="N"), "wanted is 'abundance', but the estimator returned 'N'"),
        (terminal(np.nan), "the estimator returned nan for it"),
        (terminal(9, year=6), "returned 'abundance' only for 6"),
        (terminal(9).drop(columns="year"), "returned 'abundance' without a year"),
    ],
)
@pytest.mark.parametrize("gives_another", [False, True])
def test_missing_estimate_has_its_reason(tmp_path, returned, reason, gives_another):
    table = pd.concat([returned, *[terminal(4, variable="males")] * gives_another])
    quantities = {QUANTITY: Yearly("abundance"), "males": Yearly("males")}
    design = small_design(estimators={"mine": lambda _: table}, quantities=quantities)

    results = run(design, tmp_path, replicates=1)

    assert reason in why_missing(results, QUANTITY)["mine"]
    assert reason in " ".join(summarise(results).split())


def test_confounded_estimate_is_called_so(tmp_path):
    model = load_model("cjs").with_formulas(survival="time", detection="time")
    design = small_design(
        scenarios={"pond": POND},
        estimators={"mle": ModelEstimator(model, method="mle")},
        quantities={f"s{lag}": Yearly("survival_male", lag) for lag in (3, 1)},
    )

    results = run(design, tmp_path, replicates=1)

    assert why_missing(results, "s3") == {}
    assert all("survival_male in 2004: the model confounds it" in text for text in said(results))


def test_any_name_keeps_its_rows_and_its_place_in_the_legend(tmp_path, monkeypatch):
    from resight.reports.parts import drawing

    names, legends, render = ["<5", ">5", "_hidden", "all", "a b", "a b "], [], drawing.picture

    def picture(figure, name, *texts):
        legends.append([text.get_text() for text in figure.legends[0].get_texts()])
        return render(figure, name, *texts)

    monkeypatch.setattr(drawing, "picture", picture)
    design = small_design(
        scenarios={
            n: POND.with_values({"detection.base": 0.3 + i / 9}) for i, n in enumerate(names)
        },
        estimators={name: lambda _, i=i: terminal(i) for i, name in enumerate(names)},
    )

    results = run(design, tmp_path, replicates=2)
    write_report(results, tmp_path / "report")

    assert legends == [names]
    for scenario in names:
        found = [results.estimates(scenario, name, QUANTITY)["estimate"][1] for name in names]
        assert found == list(range(len(names)))


def test_leaving_out_a_scenario_excuses_no_change_in_one_whose_name_it_starts(tmp_path):
    design = small_design(scenarios={"p=0": POND, "p=0.5": POND.with_values({"survival.age": 0.1})})
    run(design, tmp_path, replicates=1)

    with pytest.raises(StudyError, match=r"p=0\.5\.survival\.age was 0\.1"):
        run(replace(design, scenarios={"p=0.5": POND}), tmp_path)


def test_levels_that_would_share_a_scenarios_name_are_refused():
    with pytest.raises(StudyError, match="two scenarios would be named a=1, b=2, b=3"):
        grid(POND, {"a": {"1": {}, "1, b=2": {}}, "b": {"3": {}, "2, b=3": {}}})
