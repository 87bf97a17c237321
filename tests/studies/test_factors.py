import numpy as np
import pytest

from studies import StudyError, grid, levels, one_at_a_time, run_study
from tests.studies.support import POND, count_seen, read_rows, small_design

DETECTION = levels("detection.base", [0.5, 0.9])
HARDSHIP = {"mild": {"survival.base": 0.8}, "harsh": {"survival.base": 0.6, "births.per_capita": 0}}


def rates(scenarios):
    return {name: (s.detection.base, s.survival.base) for name, s in scenarios.items()}


def test_grid_has_every_combination():
    scenarios = grid(POND, {"p": DETECTION, "life": HARDSHIP})

    assert rates(scenarios) == {
        "p=0.5, life=mild": (0.5, 0.8),
        "p=0.5, life=harsh": (0.5, 0.6),
        "p=0.9, life=mild": (0.9, 0.8),
        "p=0.9, life=harsh": (0.9, 0.6),
    }
    assert scenarios["p=0.9, life=harsh"].births.per_capita.base == 0
    assert scenarios.along("life", {"p": 0.9}).scenarios == {
        "mild": "p=0.9, life=mild",
        "harsh": "p=0.9, life=harsh",
    }


def test_factors_varied_alone_share_the_base_at_its_own_levels():
    loss = levels("births.calf_loss", np.array([0.0, 0.2]))  # the first changes nothing

    scenarios = one_at_a_time(POND, {"p": DETECTION, "life": HARDSHIP, "loss": loss})

    assert rates(scenarios) == {
        "base": (0.7, 0.9),
        "p=0.5": (0.5, 0.9),
        "p=0.9": (0.9, 0.9),
        "life=mild": (0.7, 0.8),
        "life=harsh": (0.7, 0.6),
        "loss=0.2": (0.7, 0.9),
    }
    assert [list(series.scenarios.items()) for series in scenarios.sweeps()] == [
        [(0.5, "p=0.5"), (0.7, "base"), (0.9, "p=0.9")],
        [("base", "base"), ("mild", "life=mild"), ("harsh", "life=harsh")],
        [(0.0, "base"), (0.2, "loss=0.2")],
    ]


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"p": levels("detection.bass", [0.5])}, "at p=0.5, .*did you mean base"),
        ({"p": levels("detection.base", [1.5])}, "at p=1.5, .*less than or equal to 1"),
        ({"p": DETECTION, "q": {"a": {"detection": {"base": 1}}}}, "p and q both set detection.b"),
        ({"p": [0.5, 0.9]}, "p needs levels"),
        ({"value": DETECTION}, "heads a column"),
        ({"=SUM(A1)": DETECTION}, "start with a letter"),
        ({"p": {1: {}, "1": {}}}, "two levels of the same name"),
        ({}, "at least one entry"),
    ],
)
def test_faulty_factor_is_refused(factors, message):
    with pytest.raises(StudyError, match=message):
        grid(POND, factors)


def test_levels_follow_the_fixed_columns_of_the_summary_and_stay_text(tmp_path):
    factors = {"p": DETECTION, "kind": {"=1+1": {"survival.base": 0.8}}}
    design = small_design(scenarios=grid(POND, factors), estimators={"seen": count_seen})

    run_study(design, tmp_path, replicates=2, jobs=1, progress=False).save()

    rows = read_rows(tmp_path / "summary.csv")
    assert " ".join(rows[0]) == "scenario estimator quantity measure value mcse n p kind"
    assert {(row["scenario"], row["p"], row["kind"]) for row in rows} == {
        ("p=0.5, kind==1+1", "0.5", "'=1+1"),
        ("p=0.9, kind==1+1", "0.9", "'=1+1"),
    }
