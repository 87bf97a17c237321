import numpy as np
import pytest
from scipy import stats

from estimate import Model
from studies import (
    PriorWorld,
    StudyError,
    Verdict,
    calibration_design,
    calibration_verdicts,
    load_study,
    run_study,
)
from studies.calibration.bands import POINTS, band, uniformity_p
from studies.calibration.ranks import rank_fraction

CJS = Model(name="plain", family="cjs", priors={"*": "normal(0.5, 0.5)"})


def verdict(ranks, tests=1):
    return Verdict(
        scenario="s", quantity="q", ranks=ranks, p_value=uniformity_p(ranks), tests=tests
    )


def test_rank_is_uniform_even_among_a_few_tied_draws():
    rng = np.random.default_rng(1)

    ranks = [rank_fraction(row[0], row[1:], rng) for row in rng.poisson(0.7, (4000, 4))]

    assert stats.kstest(ranks, "uniform").pvalue > 0.01


@pytest.mark.parametrize(("n", "level"), [(100, 0.05), (500, 0.01)])
def test_uniform_ranks_leave_the_band_as_often_as_its_level(n, level):
    bins = np.random.default_rng(2).multinomial(n, np.diff([0, *POINTS, 1]), 40_000)
    counts, (lower, upper) = bins.cumsum(axis=1)[:, :-1], band(n, level)

    left = ((counts < lower) | (counts > upper)).any(axis=1)

    assert left.mean() == pytest.approx(level, rel=0.15)


def test_p_value_of_one_rank_is_the_share_of_bins_as_extreme():
    assert uniformity_p(np.array([0.05])) == pytest.approx(6 / 50)


def test_quantity_fails_exactly_when_its_curve_leaves_the_band():
    rng = np.random.default_rng(3)
    verdicts = [verdict(rng.beta(1.3, 1, 120), tests=5) for _ in range(40)]

    inside = [v.ecdf_difference().eval("lower <= difference <= upper").all() for v in verdicts]

    assert [v.passed for v in verdicts] == inside
    assert 0 < sum(inside) < 40


@pytest.mark.parametrize(
    ("mean", "sd", "shape"),
    [
        (0, 1, ""),
        (-0.4, 1, "too low"),
        (4, 1, "too high"),
        (0, 0.6, "too narrow"),
        (0, 1.6, "too wide"),
    ],
)
def test_failure_is_named_for_what_is_wrong_with_the_posterior(mean, sd, shape):
    truths = np.random.default_rng(4).normal(size=500)

    assert verdict(stats.norm(mean, sd).cdf(truths), tests=10).shape == shape


def test_right_model_passes_and_one_that_overrates_detection_finds_survival_too_low(tmp_path):
    wrong = CJS.with_values(priors=CJS.priors | {"detection_intercept": "fixed(3)"})
    worlds = {"right": PriorWorld(CJS), "wrong": PriorWorld(CJS, fitted=wrong)}
    design = calibration_design(worlds, replicates=30)

    verdicts = calibration_verdicts(run_study(design, tmp_path, jobs=1, progress=False))

    assert [(len(v.ranks), v.passed) for v in verdicts["right"]] == [(30, True), (30, True)]
    assert [(v.quantity, v.shape) for v in verdicts["wrong"]] == [("survival_intercept", "too low")]


def test_changed_survey_cannot_resume_a_study(tmp_path):
    run_study(calibration_design(CJS, replicates=1), tmp_path, jobs=1, progress=False)

    with pytest.raises(StudyError, match="marked was 100 and is now 50"):
        run_study(calibration_design(CJS, marked=50), tmp_path, jobs=1, progress=False)


def test_built_in_study_ranks_counts_and_parameters_in_each_world(tmp_path):
    results = run_study(load_study("calibration"), tmp_path, replicates=1, jobs=1, progress=False)

    ranked = {name: {v.quantity for v in vs} for name, vs in calibration_verdicts(results).items()}

    assert ranked["right"] - ranked["deliberately-wrong"] == {"sd_detection_animal"}
    assert {"terminal_abundance", "terminal_deaths", "founders", "recovery"} <= ranked["cohort"]


def test_conditional_popan_has_no_abundance_to_calibrate():
    assert "terminal_abundance" not in calibration_design("popan-conditional").quantities
    with pytest.raises(StudyError, match="no prior for the population's size"):
        calibration_design("popan-conditional", quantities=["terminal_abundance"])
