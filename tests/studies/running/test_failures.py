"""Fits that raise, hang or crash."""

import os
import shlex
import threading
from functools import partial

import pytest

from resight.cli import main
from studies import Estimator, StudyError, load_study, rerun, rerun_command
from studies.estimators.base import Estimates
from tests.studies.running.support import (
    QUANTITY,
    keep_the_interpreter_lock,
    launched,
    needs_posix,
    number_of,
    run,
    saved,
)
from tests.studies.support import POND, count_seen, count_with_noise, small_design


def hang_on_the_second(records, seed):
    if number_of(seed) == 2:
        keep_the_interpreter_lock()
    return count_seen(records)


def crash_on_the_second(records, seed):
    print("chatter that must not reach the pipe")
    if number_of(seed) == 2:
        os._exit(7)
    return count_seen(records)


def raise_with_a_random_number(records, seed):
    raise ArithmeticError(count_with_noise(records, seed)["estimate"].item())


class NeedsPreparing(Estimator):
    prepared_in = frozenset()

    def prepare(self, say):
        NeedsPreparing.prepared_in = {os.getpid()}

    def estimate(self, records, seed):
        assert os.getpid() in NeedsPreparing.prepared_in
        return Estimates(count_seen(records))

    def settings(self):
        return {}


def between_sound_fits(troubled):
    estimators = {"before": count_seen, "troubled": troubled, "after": count_with_noise}
    return small_design(scenarios={"pond": POND}, estimators=estimators, replicates=3)


def script_of(troubled, folder):
    path = folder / "my design.py"
    path.write_text(f"from {__name__} import *\ndesign = between_sound_fits({troubled.__name__})\n")
    return str(path)


@pytest.mark.parametrize(
    ("troubled", "options", "message"),
    [
        (hang_on_the_second, {"time_limit": 2}, "TimeLimit: stopped after 2 s"),
        (
            crash_on_the_second,
            {"isolate": True},
            "WorkerDied: 3 times, the last with exit status 7",
        ),
    ],
)
def test_fit_that_never_returns_is_recorded_and_costs_no_other(
    tmp_path, troubled, options, message
):
    results = run(between_sound_fits(troubled), tmp_path / "troubled", **options)

    sound = run(between_sound_fits(count_seen), tmp_path / "sound")
    assert results.problems().to_numpy().tolist() == [["pond", "troubled", 2, "failed", message]]
    for name in ("before", "after"):
        expected = sound.estimates("pond", name, QUANTITY)
        assert results.estimates("pond", name, QUANTITY).equals(expected)


def test_worker_prepares_before_the_clock_starts(tmp_path):
    assert run(between_sound_fits(NeedsPreparing()), tmp_path, time_limit=300).problems().empty


@needs_posix
def test_printed_command_repeats_the_very_fit_with_its_traceback(tmp_path, capsys):
    script = script_of(raise_with_a_random_number, tmp_path)
    results = run(load_study(script), tmp_path, seed=5, source=script)
    scenario, estimator, number, _, message = results.problems().iloc[1]

    _, *arguments = shlex.split(rerun_command(results, scenario, estimator, number))
    with pytest.raises(SystemExit, match="1"):
        main(arguments)

    said = capsys.readouterr().err
    assert "in raise_with_a_random_number" in said
    assert said.endswith(f"{message}\n")


def test_rerun_with_a_time_limit_shows_where_the_fit_is_stuck(tmp_path):
    script = script_of(hang_on_the_second, tmp_path)
    options = "--scenario pond --estimator troubled --replicate 2 --time-limit 2"

    with launched("resight", "rerun", script, *options.split()) as command:
        assert "in keep_the_interpreter_lock" in command.communicate()[1]


def test_rerun_gives_the_estimate_that_the_study_stored(tmp_path):
    stored = run(small_design(), tmp_path).estimates("murky", "noisy", QUANTITY)["estimate"]

    assert rerun(small_design(), "murky", "noisy", 4).table["estimate"].item() == stored[4]


def test_failed_fits_are_repeated_only_when_asked(tmp_path):
    def unlucky(records, seed, folder):
        if (folder / "trouble").exists() and number_of(seed) == 2:
            raise SystemExit("out of licences")
        return count_with_noise(records, seed)

    design = between_sound_fits(partial(unlucky, folder=tmp_path))
    (tmp_path / "trouble").touch()
    run(design, tmp_path / "out")
    (tmp_path / "trouble").unlink()

    assert len(run(design, tmp_path / "out").problems()) == 1
    retried = run(design, tmp_path / "out", retry_failed=True)
    assert saved(retried) == saved(run(design, tmp_path / "untroubled"))


def test_design_that_cannot_travel_says_so(tmp_path):
    design = between_sound_fits(partial(count_seen, lock=threading.Lock()))

    with pytest.raises(StudyError, match="cannot be sent to a worker"):
        run(design, tmp_path, jobs=2)
