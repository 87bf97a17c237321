"""A size that is over its limit is refused at once, in one line."""

from itertools import count

import pytest

from estimate import load_model
from simulate import ScenarioError, simulate
from studies import (
    ModelEstimator,
    StudyError,
    Yearly,
    calibration_design,
    grid,
    levels,
    one_at_a_time,
    rerun,
)
from tests.studies.running.support import run
from tests.studies.support import POND, count_seen, small_design

HUGE = 10**12
FOUNDERS = levels("population.founders", range(1, 6001))


def named(value, number):
    return {f"n{place}": value for place in range(number)}


@pytest.mark.parametrize("option", ["replicates", "jobs", "time_limit"])
def test_run_over_a_limit_writes_nothing(tmp_path, option):
    with pytest.raises(StudyError, match=f"^{option} should be at most"):
        run(small_design(), tmp_path / "out", **{option: HUGE})

    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "make",
    [
        lambda: small_design(scenarios=named(POND, 10_001)),
        lambda: small_design(estimators=named(count_seen, 201)),
        lambda: small_design(quantities=named(Yearly("abundance"), 1001)),
        lambda: small_design(scenarios=named(POND, 100), replicates=10**7),
        lambda: levels("population.founders", count(1)),
        lambda: grid(POND, {"size": FOUNDERS, "p": levels("detection.base", [0.1, 0.2])}),
        lambda: one_at_a_time(POND, {"size": FOUNDERS, "m": FOUNDERS}),
        lambda: ModelEstimator(load_model("cjs"), draws=HUGE),
        lambda: rerun(small_design(), "pond", "seen", HUGE),
        lambda: calibration_design("cjs", draws=HUGE),
        lambda: calibration_design("cjs", thin=HUGE),
        lambda: calibration_design("cjs", marked=HUGE),
        lambda: calibration_design("cjs", calves=[1, 1, 1, 1, HUGE]),
        lambda: calibration_design("cjs", years=range(HUGE)),
    ],
)
def test_design_over_a_limit_is_refused(make):
    with pytest.raises(StudyError, match=r"^[^\n]*(at most|keep to) [\d,]+[^\n]*$"):
        make()


@pytest.mark.parametrize(
    "values",
    [
        {"last_year": HUGE},
        {"population.founders": 10**400},
        {"population.founder_ages": [1e308, 1e308]},
        {"births.per_capita": 1e9},
        {"births.per_capita": 30.0},
        {"births.per_capita.sd_year": 1e200},
        {"births.per_capita.trend": 1e9},
        {"births": {"series": dict.fromkeys(range(2000, 2006), 10**30)}},
        {"movement.immigrants": 1e9},
        {"survival.age": 1e308},
    ],
)
def test_scenario_over_a_limit_is_refused(values):
    with pytest.raises(ScenarioError, match=r"^[^\n]*(too many|less than or equal to)[^\n]*$"):
        simulate(POND.with_values(values), 1)
