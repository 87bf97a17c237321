"""Sections 3 and 4 of the reference data's README, which gives each figure's source."""

from functools import cache

import numpy as np
import pytest

from estimate import compare, fit, load_model, read_catalog

read = cache(read_catalog)
M0, MT, MB, MH = "1", "time", "seen_before", "mixture(2)"


def closed(reference, data, detection, preset="closed"):
    model = load_model(preset).with_formulas(detection=detection)
    return fit(read(reference / f"closed/{data}.inp"), model, method="mle", seed=1)


def size(result):
    return result.parameters.set_index("parameter").loc["population_size"]


@pytest.mark.parametrize(
    ("data", "detection", "k", "neg2loglik", "n", "huggins_neg2loglik", "huggins_n"),
    [
        ("rabbits", M0, 2, 379.59414 - 4, 96.25877, 883.4004, 97.1593),
        ("rabbits", MH, 4, 369.6155 - 8, 135.477, 868.6790, 142.332),
        ("rabbits", MT, 19, 316.0330, 95.0781, 823.8854, 95.9719),
        ("rabbits", MB, 3, 375.5322, 93.8919, 883.3974, 96.5959),
        ("deermice", M0, 2, 109.50685, 38, 314.5444, 38.4713),
        ("deermice", MT, 7, 99.674959, 38, 304.8409, 38.4026),
        ("deermice", MB, 3, 97.987475, 40.8295, 300.8683, 42.2557),
        ("deermice", MH, 4, 92.76697, 40.5193, 295.7186, 42.0721),
        ("deermice", f"{MT} + {MH}", 9, 80.75912, 40.2310, 283.8067, 41.6645),
        ("hares", M0, 2, 78.94182, 74.7022, 519.1362, 75.4336),
        ("hares", MT, 7, 68.69280, 74.3379, 508.9342, 75.0662),
        ("hares", MB, 3, 77.91371, 79.0577, 517.6468, 81.1461),
    ],
)
def test_closed_populations(
    reference, data, detection, k, neg2loglik, n, huggins_neg2loglik, huggins_n
):
    for preset, expected in {
        "closed": (k, neg2loglik, n),
        "huggins": (k - 1, huggins_neg2loglik, huggins_n),
    }.items():
        result = closed(reference, data, detection, preset)

        assert result.diagnostics["n_parameters"] == expected[0]
        assert result.diagnostics["neg2loglik"] == pytest.approx(expected[1], abs=1e-4)
        assert size(result)["mean"] == pytest.approx(expected[2], abs=2e-3)
        np.testing.assert_allclose(result.abundance["mean"], size(result)["mean"])


def test_marks_errors_intervals_and_aicc(reference):
    rabbits = closed(reference, "rabbits", M0)
    assert size(rabbits)[["lower", "upper"]].tolist() == pytest.approx([86.603, 114.707], abs=1e-3)

    mice = {name: closed(reference, "deermice", name) for name in (M0, MB, f"{MT} + {MH}")}
    aicc = [result.diagnostics["aicc"] for result in mice.values()]
    assert aicc == pytest.approx([113.56018, 104.09462, 99.58481], abs=1e-4)
    assert size(mice[M0])["status"] == "boundary"
    assert size(mice[MB])["sd"] == pytest.approx(3.0855, abs=1e-3)
    detection = mice[MB].rates.groupby("group")["mean"].first().to_dict()
    assert detection == pytest.approx(
        {"not yet seen": 0.3424124, "seen before": 0.6119403}, abs=1e-5
    )
    assert set(compare(mice).rates["group"]) == {"not yet seen", "seen before"}


def albatrosses(reference, preset, survival, emigration, detection="survey"):
    model = load_model(preset).with_formulas(survival=survival, detection=detection)
    if emigration is None:
        model = model.with_values(fixed=[{"rate": "emigration", "value": 0}])
    catalog = read(reference / "robust/albatross.inp", secondary=(2, 2, 2, 2))
    return fit(catalog, model.with_formulas(emigration=emigration), method="mle", seed=1)


def distinct(result, rate, column="mean"):
    rates = result.rates[result.rates["rate"] == rate]
    return rates[~rates["mean"].round(6).duplicated()][column].tolist()


@pytest.mark.parametrize(
    ("preset", "survival", "emigration", "k", "aicc", "neg2loglik", "lives", "away"),
    [
        ("robust", "time", "1", 16, -103363.6, -103395.6548, [0.959015, 1], [0.356218]),
        ("robust", "time", None, 15, -102135.0, -102165.0799, [0.91865, 0.924341, 0.712716], [0]),
        ("robust", "1", "state", 15, -103391.5, -103421.5338, [0.946759], [0.342623, 0.178545]),
        (
            "robust",
            "1",
            "time",
            16,
            -103362.1,
            -103394.1490,
            [0.974548],
            [0.383107, 0.33794, 0.320026],
        ),
        ("robust", "1", "1", 14, -103353.6, -103381.6747, [0.980179], [0.354209]),
        ("robust", "1", None, 13, -102033.3, -102059.3299, [0.901606], [0]),
        ("robust-huggins", "1", "state", 11, None, 31352.3777, [0.946773], [0.342458, 0.178284]),
        ("robust-huggins", "1", "1", 10, None, 31392.2335, [0.980185], [0.354042]),
        ("robust-huggins", "1", None, 9, None, 32711.7927, [0.901668], [0]),
    ],
)
def test_albatrosses(reference, preset, survival, emigration, k, aicc, neg2loglik, lives, away):
    result = albatrosses(reference, preset, survival, emigration)

    assert (result.diagnostics["n_parameters"], result.diagnostics["sample_size"]) == (k, 13_682)
    assert result.diagnostics["neg2loglik"] == pytest.approx(neg2loglik, abs=1e-4)
    assert aicc is None or result.diagnostics["aicc"] == pytest.approx(aicc, abs=0.05)
    assert distinct(result, "survival") == pytest.approx(lives, abs=1e-5)
    assert distinct(result, "emigration") == pytest.approx(away, abs=1e-5)


def test_albatrosses_by_marks_best_model(reference):
    result = albatrosses(reference, "robust", "time", "state", detection="time * survey")

    assert result.diagnostics["n_parameters"] == len(result.parameters.query("status == ''")) == 17
    assert result.diagnostics["neg2loglik"] == pytest.approx(-103428.1020, abs=1e-4)
    assert distinct(result, "survival") == pytest.approx([0.937106, 0.954813, 0.994257], abs=1e-5)
    assert distinct(result, "survival", "sd")[0] == pytest.approx(0.00843, abs=1e-5)
    assert distinct(result, "emigration") == pytest.approx([0.348918, 0.193490], abs=1e-5)
    assert distinct(result, "emigration", "sd") == pytest.approx([0.00874, 0.02767], abs=1e-5)
    assert distinct(result, "detection")[:2] == pytest.approx([0.822293, 0.426032], abs=1e-5)
    present = [2384.796, 2659.965, 2947.279, 3293.685]
    assert result.abundance["mean"].tolist() == pytest.approx(present, abs=0.01)
    assert result.abundance["sd"][0] == pytest.approx(26.358, abs=0.01)


def test_albatrosses_present_by_huggins(reference):
    result = albatrosses(reference, "robust-huggins", "1", "state")
    present = [2386.079, 2665.512, 2953.339, 3232.328]
    assert result.abundance["mean"].tolist() == pytest.approx(present, abs=0.01)
