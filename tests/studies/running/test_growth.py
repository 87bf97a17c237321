"""Studies that grow: by replicates, scenarios and estimators, or until they are precise enough."""

from collections import Counter

import pytest

from studies import Precision, StudyError
from tests.studies.running.support import QUANTITY, number_of, run, saved
from tests.studies.support import POND, count_seen, count_with_noise, small_design, terminal

CALLS = Counter()
MURKY = POND.with_values({"detection.base": 0.4})


def first(records, seed):
    CALLS["first"] += 1
    return count_with_noise(records, seed)


def second(records, seed):
    CALLS["second"] += 1
    return count_with_noise(records, seed)


def interrupt_once(records, seed):
    if number_of(seed) == 105 and not CALLS["interrupts"]:
        CALLS["interrupts"] += 1
        raise KeyboardInterrupt
    return count_with_noise(records, seed)


def design(**changes):
    return small_design(**{"scenarios": {"pond": POND}, "estimators": {"a": first}} | changes)


@pytest.mark.parametrize(
    ("changes", "calls"),
    [
        ({"replicates": 8}, {"first": 2}),
        ({"estimators": {"b": second, "a": first}}, {"second": 6}),
        ({"scenarios": {"pond": POND, "pond.survival": MURKY}}, {"first": 6}),
    ],
)
def test_only_what_is_new_is_computed_and_leaving_it_out_hides_it(tmp_path, changes, calls):
    original = saved(run(design(), tmp_path / "grown"))
    fresh = saved(run(design(**changes), tmp_path / "fresh"))
    CALLS.clear()

    assert saved(run(design(**changes), tmp_path / "grown")) == fresh
    assert saved(run(design(), tmp_path / "grown")) == original
    assert saved(run(design(**changes), tmp_path / "grown")) == fresh
    assert calls == CALLS


def test_estimator_that_was_left_out_cannot_come_back_changed(tmp_path):
    for estimators in ({"a": first}, {"a": first, "b": second}, {"a": first}):
        run(design(estimators=estimators), tmp_path, replicates=1)

    with pytest.raises(StudyError, match='function was "second" and is now "first"'):
        run(design(estimators={"b": first}), tmp_path)


def test_study_stops_at_the_same_precise_point_however_it_got_there(tmp_path):
    large = design(estimators={"a": interrupt_once}, replicates=10_000)
    until = Precision(0.5, measure="bias")
    CALLS.clear()
    with pytest.raises(KeyboardInterrupt):
        run(large, tmp_path / "broken", until=until)

    unbroken = run(large, tmp_path / "unbroken", until=until)
    run(large, tmp_path / "broken", replicates=unbroken.design.replicates + 20)

    assert 0.45 < unbroken.measured("pond", "a", QUANTITY, "bias").mcse <= 0.5
    assert saved(run(large, tmp_path / "broken", until=until)) == saved(unbroken)


def test_perfect_coverage_is_not_taken_for_perfect_precision(tmp_path, capsys):
    sure = design(estimators={"a": lambda _: terminal(80, lower=0, upper=999)}, replicates=110)

    results = run(sure, tmp_path, until=Precision(0.001, measure="coverage"), progress=True)

    assert results.design.replicates == 110
    assert "NOT within the target" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"mcse": 0}, "above zero, got 0"),
        ({"mcse": 1, "measure": "bais"}, "no measure 'bais'"),
        ({"mcse": 1, "quantity": "whales"}, "no quantity 'whales'"),
        ({"mcse": 1, "measure": "coverage"}, "no estimator gave the coverage"),
    ],
)
def test_target_that_cannot_be_watched_is_refused(tmp_path, target, message):
    with pytest.raises(StudyError, match=message):
        run(design(estimators={"a": count_seen}), tmp_path, until=Precision(**target))
