"""Sections 1, 2 and 7 of the reference data's README, which gives each figure's source."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from estimate import Model, compare, fit, load_model, read_catalog

read = cache(read_catalog)


def estimates(result, rate, column="mean"):
    """Return the rate's values in the second year, in the order of its states."""
    rates = result.rates
    return rates[(rates["rate"] == rate) & (rates["year"] == result.catalog.years[1])][column].array


def multistate(path, **formulas):
    return fit(read(path), load_model("multistate").with_formulas(**formulas), method="mle", seed=1)


@pytest.mark.parametrize(
    ("survival", "detection", "k", "neg2loglik", "lives", "seen"),
    [
        ("1", "1", 8, 73762.3506, [0.674494] * 3, [0.415580] * 3),
        (
            "state",
            "state",
            12,
            73693.2674,
            [0.653909, 0.684886, 0.671103],
            [0.471483, 0.408053, 0.338011],
        ),
    ],
)
def test_geese(reference, survival, detection, k, neg2loglik, lives, seen):
    result = multistate(reference / "multistate/geese.inp", survival=survival, detection=detection)

    assert (result.diagnostics["n_parameters"], result.diagnostics["sample_size"]) == (k, 30_169)
    assert result.diagnostics["neg2loglik"] == pytest.approx(neg2loglik, abs=1e-4)
    np.testing.assert_allclose(estimates(result, "survival"), lives, atol=1e-5)
    np.testing.assert_allclose(estimates(result, "detection"), seen, atol=1e-5)


def test_geese_with_survival_by_site(reference):
    result = multistate(reference / "multistate/geese.inp", survival="state")

    assert result.diagnostics["n_parameters"] == 10
    assert result.diagnostics["neg2loglik"] == pytest.approx(73743.0580, abs=1e-4)
    published = {
        ("survival", "mean"): [0.6727, 0.6834, 0.6381],
        ("survival", "sd"): [0.0069, 0.0051, 0.0095],
        ("detection", "mean"): [0.4167] * 3,
        ("detection", "sd"): [0.0047] * 3,
        ("transition", "mean"): [0.2409, 0.0053, 0.1178, 0.0220, 0.0547, 0.2786],
    }
    for (rate, column), values in published.items():
        np.testing.assert_allclose(estimates(result, rate, column), values, atol=1e-4)


def test_marks_own_example(reference):
    path = reference / "multistate/mstrata.inp"
    constant = multistate(path, transition="1")
    varying = multistate(path, transition="1", survival="state", detection="time")

    for result, k, aicc, neg2loglik in [
        (constant, 3, 30449.77, 30443.7712),
        (varying, 7, 30455.90, 30441.8898),
    ]:
        assert (result.diagnostics["n_parameters"], result.diagnostics["sample_size"]) == (k, 11879)
        assert result.diagnostics["aicc"] == pytest.approx(aicc, abs=0.005)
        assert result.diagnostics["neg2loglik"] == pytest.approx(neg2loglik, abs=1e-4)
    np.testing.assert_allclose(estimates(constant, "transition"), 0.1994334, atol=1e-5)
    np.testing.assert_allclose(estimates(constant, "transition", "sd"), 0.0035804, atol=1e-5)
    np.testing.assert_allclose(
        estimates(varying, "survival"), [0.693404, 0.6934038, 0.6905539], atol=1e-5
    )
    detection = varying.rates.query("rate == 'detection' and state == 'A'")["mean"]
    np.testing.assert_allclose(detection, [0.5065531, 0.5093881, 0.4926096], atol=1e-5)


def test_shearwaters_of_uncertain_state(reference):
    model = load_model(Path(__file__).with_name("shearwater.toml"))
    result = fit(read(reference / "multievent/titis.inp"), model, method="mle", seed=1)

    assert result.diagnostics["n_parameters"] == 9
    assert result.diagnostics["neg2loglik"] == pytest.approx(7064.6691, abs=1e-4)
    e_surge = {
        "first_nonbreeder": ([0.704218], [0.02815]),
        "survival": ([0.814037, 0.837490], [0.01641, 0.01914]),
        "switch": ([0.219402, 0.226472], [0.02526, 0.04890]),
        "detection": ([0.564644, 0.597719], [0.02840, 0.03241]),
        "ascertained": ([0.187797, 0.737576], [0.01383, 0.05524]),
    }
    for rate, (values, errors) in e_surge.items():
        np.testing.assert_allclose(estimates(result, rate), values, atol=1e-5)
        np.testing.assert_allclose(estimates(result, rate, "sd"), errors, atol=1e-4)


def as_states(transience, trap, by_time):
    """An animal's state is what befell it on this occasion (Pradel and Sanz-Aguilar 2012)."""
    states = ["new", "caught", "missed"]
    aware = "I(state != 'missed')"
    return Model(
        family="states",
        states=states,
        initial={"new": "*"},
        transition=[
            {state: {state: "survival", "dead": "*"} for state in states},
            {state: {"caught": "capture", "missed": "*"} for state in states},
        ],
        observation=[{"new": {"1": "*"}, "caught": {"1": "*"}, "missed": {"0": "*"}}],
        formulas={
            "survival": "I(state == 'new')" if transience else "1",
            "capture": " + ".join(["time" if by_time else "1", *[aware] * trap]),
        },
    )


@pytest.mark.parametrize(
    ("transience", "trap", "by_time", "k", "neg2loglik", "survival", "capture"),
    [
        (True, True, False, 4, 2199.9564, [0.755468, 0.869691], [0.461613, 0.790206]),
        (True, False, False, 3, 2251.4613, [0.741232, 0.845131], [0.777545] * 2),
        (False, True, False, 3, 2216.3324, [0.832875] * 2, [0.461261, 0.783926]),
        (False, False, False, 2, 2265.8508, [0.812136] * 2, [0.771749] * 2),
        (True, True, True, 10, 2178.8620, [0.765874, 0.867763], None),
    ],
)
def test_transience_and_trap_dependence_as_formulas_and_as_states(
    reference, transience, trap, by_time, k, neg2loglik, survival, capture
):
    catalog = read(reference / "transience/shearwaters.inp")
    as_formulas = Model(
        family="cjs",
        survival="I(since_marking == 0)" if transience else "1",
        detection=" + ".join(["time" if by_time else "1", *["seen_previous"] * trap]),
    )
    models = {"detection": as_formulas, "capture": as_states(transience, trap, by_time)}
    fits = {name: fit(catalog, model, method="mle", seed=1) for name, model in models.items()}

    for name, result in fits.items():
        assert (result.diagnostics["n_parameters"], result.diagnostics["sample_size"]) == (k, 1236)
        assert result.diagnostics["neg2loglik"] == pytest.approx(neg2loglik, abs=1e-4)
        ranges = result.rates.groupby("rate")["mean"].agg(["min", "max"])
        np.testing.assert_allclose(ranges.loc["survival"], survival, atol=1e-5)
        if capture:
            np.testing.assert_allclose(ranges.loc[name], capture, atol=1e-5)
    np.testing.assert_allclose(compare(fits).table["weight"], 0.5, atol=1e-4)
