import sqlite3
import warnings
from contextlib import closing
from functools import partial

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

from studies import Estimates, Overall, Results, StudyError, Yearly, run_study
from tests.studies.support import (
    POND,
    count_seen,
    count_with_noise,
    fail_on_odd_counts,
    read_rows,
    small_design,
    terminal,
)

run = partial(run_study, jobs=1, progress=False)
QUANTITY = "terminal_abundance"
CALLS = []


def saved(results):
    results.save()
    return {path.name: path.read_bytes() for path in results.folder.glob("*.csv")}


def count_blas_threads(records):
    return terminal(max(pool["num_threads"] for pool in threadpool_info()))


def interrupt_the_fifth_call(records):
    CALLS.append(None)
    if len(CALLS) == 5:
        raise KeyboardInterrupt
    return count_seen(records)


def scaled(records, factor):
    return terminal(factor * len(records.histories))


def test_bias_of_a_raw_count_is_the_share_of_animals_missed(tmp_path):
    results = run(small_design(estimators={"seen": count_seen}), tmp_path, replicates=40)

    for scenario, detection in {"pond": 0.7, "murky": 0.4}.items():
        value, mcse, n = results.measured(scenario, "seen", QUANTITY, "relative_bias")
        assert n == 40
        assert abs(value - (detection - 1)) < 4 * mcse < 0.05


def test_truth_is_taken_from_the_year_asked_for(tmp_path):
    def census(records):
        seen = records.histories.filter(regex=r"^\d+$").sum()
        return pd.DataFrame({"variable": "abundance", "year": seen.index, "estimate": seen})

    design = small_design(
        scenarios={"clear": POND.with_values({"detection.base": 1.0})},
        estimators={"census": census},
        quantities={f"lag_{lag}": Yearly("abundance", lag) for lag in range(6)},
    )

    assert run(design, tmp_path).summary.query("measure == 'rmse'")["value"].tolist() == [0] * 6


def test_quantity_without_a_year_is_scored_against_its_own_truth(tmp_path):
    design = small_design(
        estimators={"guess": lambda _: pd.DataFrame({"variable": ["p"], "estimate": [0.5]})},
        quantities={"p": Overall("p", lambda scenario, _: scenario.detection.base)},
    )

    biases = run(design, tmp_path).summary.query("measure == 'bias'")["value"]

    assert biases.tolist() == pytest.approx([0.5 - 0.7, 0.5 - 0.4])


def test_numbers_and_blas_threads_are_the_same_with_one_worker_and_with_two(tmp_path):
    design = small_design(estimators={"noisy": count_with_noise, "threads": count_blas_threads})

    one, two = run(design, tmp_path / "one"), run(design, tmp_path / "two", jobs=2)

    assert saved(one) == saved(two)
    assert set(one.estimates("pond", "threads", QUANTITY)["estimate"]) == {1}


def test_a_fit_does_not_depend_on_what_else_the_design_holds(tmp_path):
    def spoil(records):
        records.histories["2005"] = 0
        return terminal(0)

    alone = small_design(scenarios={"pond": POND}, estimators={"noisy": count_with_noise})
    crowded = small_design(
        scenarios={"first": POND, "pond": POND},
        estimators={"spoil": spoil, "twin": count_with_noise, "noisy": count_with_noise},
    )

    expected = run(alone, tmp_path / "alone").estimates("pond", "noisy", QUANTITY)
    results = run(crowded, tmp_path / "crowded")

    assert results.estimates("pond", "noisy", QUANTITY).equals(expected)
    assert not results.estimates("pond", "twin", QUANTITY).equals(expected)


def test_scenarios_share_their_populations_and_seeds_do_not(tmp_path):
    results, reseeded = run(small_design(), tmp_path / "a"), run(small_design(), tmp_path, seed=2)

    truth = results.estimates("pond", "seen", QUANTITY)["truth"]

    assert truth.nunique() > 1
    assert truth.equals(results.estimates("murky", "seen", QUANTITY)["truth"])
    assert not truth.equals(reseeded.estimates("pond", "seen", QUANTITY)["truth"])


def test_interrupted_study_keeps_its_work_and_resumes_to_the_same_numbers(tmp_path):
    design = small_design(estimators={"noisy": count_with_noise, "stop": interrupt_the_fifth_call})
    CALLS.clear()

    with pytest.raises(KeyboardInterrupt):
        run(design, tmp_path / "broken")
    assert Results(design, tmp_path / "broken").tally["fits"].tolist() == [2, 2, 2, 2]
    resumed = run(design, tmp_path / "broken")

    assert len(CALLS) == 12 + 1
    assert saved(resumed) == saved(run(design, tmp_path / "unbroken"))


@pytest.mark.parametrize("earlier", [3, 9])
def test_earlier_run_of_another_size_leaves_no_trace(tmp_path, earlier):
    run(small_design(), tmp_path / "reused", replicates=earlier)

    reused = run(small_design(), tmp_path / "reused")

    assert saved(reused) == saved(run(small_design(), tmp_path / "fresh"))


def test_failed_fits_are_kept_and_counted_and_never_redrawn(tmp_path):
    design = small_design(
        scenarios={"pond": POND},
        estimators={"seen": count_seen, "fussy": fail_on_odd_counts},
        comparisons=[("fussy", "seen")],
        replicates=20,
    )

    results = run(design, tmp_path)
    results.save()

    counts = results.estimates("pond", "seen", QUANTITY)["estimate"]
    odd = counts.index[counts % 2 == 1].tolist()
    assert 0 < len(odd) < 20
    assert results.problems()["replicate"].tolist() == odd
    assert set(results.problems()["message"]) == {"ArithmeticError: an odd count"}
    assert results.tally["failed"].tolist() == [0, len(odd)]
    assert results.measured("pond", "fussy", QUANTITY, "failure_rate")[::2] == (len(odd) / 20, 20)
    paired = results.measured("pond", "fussy", QUANTITY, "bias", baseline="seen")
    assert paired == (0, 0, 20 - len(odd))
    failed = [row for row in read_rows(tmp_path / "replicates.csv") if row["status"] == "failed"]
    assert [int(row["replicate"]) for row in failed] == odd
    assert all(row["truth"] and not row["estimate"] for row in failed)


def test_warnings_and_fallbacks_are_counted_and_their_estimates_scored(tmp_path):
    def complain(records):
        warnings.warn("thin data", stacklevel=1)
        return count_seen(records)

    estimators = {
        "raises": complain,
        "returns": lambda records: Estimates(count_seen(records), warnings=("doubtful",)),
        "slow": lambda records: Estimates(count_seen(records), fell_back=True),
    }

    results = run(small_design(scenarios={"pond": POND}, estimators=estimators), tmp_path)

    assert results.tally[["warned", "fell_back"]].to_numpy().tolist() == [[6, 0], [6, 0], [0, 6]]
    assert set(results.problems()["message"]) == {"thin data", "doubtful", ""}
    assert set(results.summary.query("measure == 'bias'")["n"]) == {6}


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (72.0, "should be a DataFrame, got float"),
        (terminal(1).drop(columns="variable"), "needs a column named variable"),
        (terminal(np.inf), "no finite estimate of abundance in 2005"),
        (terminal(1, year=1999), "no finite estimate of abundance in 2005"),
        (pd.concat([terminal(1), terminal(2)]), "2 estimates of abundance in 2005"),
    ],
)
def test_unusable_estimates_are_failures_that_say_why(tmp_path, returned, message):
    results = run(small_design(estimators={"odd": lambda _: returned}), tmp_path, replicates=1)

    assert results.problems()["message"].str.contains(message).tolist() == [True, True]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"seed": 7}, "seed was 1 and is now 7"),
        (
            {"scenarios": {"pond": POND.with_values({"survival.base": 0.8})}},
            "scenarios.pond.survival.base was 0.9 and is now 0.8",
        ),
        ({"scenarios": {"lake": POND}}, 'names was ["pond"] and is now ["lake"]'),
        ({"estimators": {"e": partial(scaled, factor=3)}}, "factor was 2 and is now 3"),
        ({"estimators": {"e": count_seen}}, 'function was "scaled" and is now "count_seen"'),
        ({"quantities": {QUANTITY: Yearly("abundance", 1)}}, "lag was 0 and is now 1"),
    ],
)
def test_changed_design_is_refused_by_name_and_changes_nothing(tmp_path, changes, named):
    base = {"scenarios": {"pond": POND}, "estimators": {"e": partial(scaled, factor=2)}}
    run(small_design(**base), tmp_path, replicates=1)
    before = (tmp_path / "study.sqlite").read_bytes()

    with pytest.raises(StudyError) as refusal:
        run(small_design(**base | changes), tmp_path)

    assert named in str(refusal.value)
    assert (tmp_path / "study.sqlite").read_bytes() == before


def test_store_of_a_later_format_is_refused(tmp_path):
    run(small_design(), tmp_path, replicates=1)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 99")

    with pytest.raises(StudyError, match=r"format is 99.*upgrade resight"):
        run(small_design(), tmp_path)


def test_file_that_is_no_store_is_refused_and_left_alone(tmp_path):
    (tmp_path / "study.sqlite").write_text("my notes")

    with pytest.raises(StudyError, match="not a database"):
        run(small_design(), tmp_path)

    assert (tmp_path / "study.sqlite").read_text() == "my notes"


@pytest.mark.parametrize(
    ("quantity", "message"),
    [(Yearly("whales"), "the truth has no 'whales'"), (Yearly("deaths", 6), "from 0 to 5, got 6")],
)
def test_quantity_without_a_truth_is_refused_before_anything_is_written(
    tmp_path, quantity, message
):
    with pytest.raises(StudyError, match=f"quantity q in scenario pond: .*{message}"):
        run(small_design(quantities={"q": quantity}), tmp_path / "out")

    assert not (tmp_path / "out").exists()


def test_progress_reaches_a_pipe_and_stays_off_standard_output(tmp_path, capsys):
    run(small_design(), tmp_path, replicates=2)

    run(small_design(), tmp_path, progress=True)

    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("Found 4 of 12 replicates")
    assert err.endswith("12/12 replicates\n")


def test_names_cannot_become_formulas_in_a_spreadsheet(tmp_path):
    design = small_design(scenarios={"=1+1": POND}, estimators={"@sum": fail_on_odd_counts})

    run(design, tmp_path, replicates=20).save()

    for name in ("summary.csv", "replicates.csv", "problems.csv"):
        rows = read_rows(tmp_path / name)
        assert {(row["scenario"], row["estimator"]) for row in rows} == {("'=1+1", "'@sum")}
    assert pd.read_csv(tmp_path / "summary.csv")["value"].min() < 0  # numbers stay numbers
