"""The classic data sets, against the figures that MARK and other programs print for them.

Dippers: Lebreton et al. (1992), with MARK output from O. Gimenez's course notes, wiqid's tests and
openCR's vignette. Heterogeneous detection: MARK output from O. Gimenez's abundance_estimation. The
POPAN full likelihood, trout, capsid and possum figures come from an independent likelihood.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from estimate import Model, fit, load_model, read_catalog
from estimate.results.criteria import aicc


@pytest.fixture(scope="module")
def dippers(classic):
    catalog = read_catalog(classic / "dipper.csv")
    wing = catalog.animals["wing_length"]
    yearly = {"flood": [0, 1, 1, 0, 0, 0, 0], "temperature": [-2.3, -0.4, -1.2, -4.2, -3, -2.8, 0]}
    animals = catalog.animals.assign(wing=(wing - wing.mean()) / wing.std())
    return replace(catalog, yearly=pd.DataFrame(yearly), animals=animals)


def mle(catalog, model="cjs", **changes):
    result = fit(catalog, load_model(model).with_values(**changes), method="mle", seed=1)
    assert result.converged
    return result


def rate(result, name, column="mean", group="all"):
    rows = result.rates.query("rate == @name and group == @group")
    return rows[column].to_numpy()


def parameter(result, name):
    return result.parameters.set_index("parameter").loc[name]


def assert_printed(ours, printed, decimals=4):
    """Equal to the printed figure, to within a unit of its last place."""
    np.testing.assert_allclose(ours, printed, rtol=0, atol=10.0**-decimals)


def assert_criteria(result, **figures):
    assert {name: result.diagnostics[name] for name in figures} == pytest.approx(figures, abs=0.002)


@pytest.mark.parametrize(
    ("survival", "detection", "k", "neg2loglik", "criterion", "phi", "p"),
    [
        ("1", "1", 2, 666.8377, 670.8660, 0.5602, 0.9026),
        (
            "time",
            "1",
            7,
            659.7301,
            673.9980,
            [0.6258, 0.4542, 0.4784, 0.6244, 0.6079, 0.5833],
            0.9021,
        ),
        ("flood", "1", 3, 660.1028, 666.1596, [0.6071, 0.4688, 0.4688, *[0.6071] * 3], 0.8998),
    ],
)
def test_dipper_models(dippers, survival, detection, k, neg2loglik, criterion, phi, p):
    result = mle(dippers, survival=survival, detection=detection)

    assert_criteria(result, n_parameters=k, neg2loglik=neg2loglik, aicc=criterion, sample_size=426)
    assert_printed(rate(result, "survival"), phi)
    assert_printed(rate(result, "detection"), p)
    assert result.warnings == ()


def test_dipper_standard_errors_and_intervals(dippers):
    rates = mle(dippers).rates.groupby("rate")[["mean", "sd", "lower", "upper"]].first()

    assert_printed(rates.loc["survival"], [0.560243, 0.025133, 0.510549, 0.608758], 5)
    assert_printed(rates.loc["detection"], [0.902584, 0.028586, 0.830483, 0.946011], 5)


def test_dipper_deviance_depends_on_the_groups(dippers):
    assert_criteria(mle(dippers), deviance=58.1579)
    assert_criteria(mle(dippers, divide_by=["sex"]), deviance=84.3605, neg2loglik=666.8377)


def test_dipper_detection_by_time(dippers):
    result = mle(dippers, detection="time")

    assert_criteria(result, n_parameters=7, neg2loglik=664.4802, aicc=678.7481)
    assert_printed(rate(result, "survival"), 0.5531)


@pytest.mark.parametrize("formula", ["time", "0 + time", "time + trend"])
def test_dipper_last_survival_and_detection_are_confounded(dippers, formula):
    result = mle(dippers, survival=formula, detection=formula)
    phi, p = rate(result, "survival"), rate(result, "detection")

    assert_criteria(result, n_parameters=11, neg2loglik=656.9502, aicc=679.5879)
    assert_printed(phi[:-1], [0.7182, 0.4347, 0.4782, 0.6261, 0.5985])
    assert_printed(p[:-1], [0.6962, 0.9231, 0.9130, 0.9008, 0.9324])
    assert_printed(phi[-1] * p[-1], 0.5306)
    assert result.rates["status"].tolist() == [*[""] * 5, "confounded"] * 2
    assert result.rates["sd"].isna().tolist() == [*[False] * 5, True] * 2
    assert "confounded" in result.warnings[0]
    assert aicc(result.diagnostics["neg2loglik"], 12, 426) == pytest.approx(681.7057, abs=0.002)


def test_dipper_survival_by_temperature(dippers):
    result = mle(dippers, survival="temperature")

    assert_criteria(result, n_parameters=3, neg2loglik=660.5328, aicc=666.5896)
    assert_printed(result.parameters["mean"][:2], [-0.25658, -0.20518], 5)
    assert_printed(rate(result, "detection"), 0.9033)


def test_a_covariate_in_awkward_units_gives_the_same_fit(dippers):
    result = mle(dippers, survival="I(1e5 + 1e3 * temperature)")

    assert_criteria(result, n_parameters=3, neg2loglik=660.5328)
    assert result.warnings == ()


def test_dipper_flood_by_sex(dippers):
    result = mle(dippers, survival="flood * sex")

    assert_criteria(result, n_parameters=5, neg2loglik=659.9911)
    assert_printed(rate(result, "survival", group="female")[:2], [0.6033, 0.4568])
    assert_printed(rate(result, "survival", group="male")[:2], [0.6108, 0.4833])
    assert_printed(rate(result, "detection"), 0.8999)


def test_dipper_survival_by_sex_and_by_wing(dippers):
    by_sex, by_wing = mle(dippers, survival="sex"), mle(dippers, survival="wing")

    assert_criteria(by_sex, neg2loglik=666.6762)
    assert_printed(rate(by_sex, "survival", group="male"), 0.5703)
    assert_printed(rate(by_sex, "survival", group="female"), 0.5507)
    assert_criteria(by_wing, neg2loglik=666.8000)
    assert_printed(parameter(by_wing, "survival_wing")[["mean", "sd"]].tolist(), [-0.018, 0.094], 3)


def test_dipper_with_an_occasion_deleted(dippers):
    histories = pd.DataFrame(np.delete(dippers.seen, 4, axis=1).astype(int), columns=range(1, 7))
    catalog = read_catalog(histories, intervals=[1, 1, 1, 2, 1])

    assert len(catalog.animals) == 294 - 16
    assert_criteria(mle(catalog, survival="time"), n_parameters=6, neg2loglik=508.4062)


def test_dipper_popan_conditional(dippers):
    result = mle(dippers, "popan-conditional", survival="time")
    total, abundance = parameter(result, "superpopulation")["mean"], result.abundance["mean"]

    assert_printed(total, 310.6, 1)
    assert_printed(rate(result, "survival"), [0.6258, 0.4542, 0.4784, 0.6244, 0.6079, 0.5833])
    assert_printed(rate(result, "detection"), 0.9021)
    assert_printed(
        np.append(abundance[0], result.entries["mean"]) / total,
        [0.0785, 0.1701, 0.1778, 0.1519, 0.1365, 0.1554, 0.1298],
    )
    assert_printed(abundance, [24.4, 68.1, 86.2, 88.4, 97.6, 107.6, 103.1], 1)


@pytest.mark.parametrize(
    ("survival", "entry", "k", "neg2loglik", "total", "phi", "p"),
    [
        ("1", "1", 4, 705.5656, 309.17, 0.5593, 0.9082),
        ("1", "time", 9, 702.7054, 309.02, 0.5597, 0.9069),
        ("time", "time", 14, 695.6161, 309.32, None, 0.9065),
    ],
)
def test_dipper_popan_full(dippers, survival, entry, k, neg2loglik, total, phi, p):
    result = mle(dippers, "popan", survival=survival, entry=entry)

    assert_criteria(result, n_parameters=k, neg2loglik=neg2loglik)
    assert_printed(parameter(result, "superpopulation")["mean"], total, 2)
    assert_printed(rate(result, "detection"), p)
    if phi:
        assert_printed(rate(result, "survival"), phi)
    if entry == "1":
        assert_printed(result.abundance["mean"][0] / total, 0.0787)
        assert_printed(result.entries["mean"] / total, 0.1535)


@pytest.mark.parametrize(("model", "k"), [("popan", 18), ("popan-conditional", 17)])
def test_fully_time_dependent_popan_loses_a_parameter_at_each_end(dippers, model, k):
    result = mle(dippers, model, survival="time", detection="time")

    assert_criteria(result, n_parameters=k)
    assert result.abundance["status"].tolist() == ["confounded", *[""] * 5, "confounded"]


def test_popan_groups_are_separate_populations(dippers):
    both = mle(dippers, "popan", survival="sex", detection="sex", entry="0 + sex")
    table = dippers.to_table()
    apart = {sex: mle(read_catalog(rows), "popan", entry="1") for sex, rows in table.groupby("sex")}

    assert_criteria(both, neg2loglik=sum(x.diagnostics["neg2loglik"] for x in apart.values()))
    for sex, alone in apart.items():
        ours = both.abundance[both.abundance["group"] == sex]
        np.testing.assert_allclose(ours[["mean", "sd"]], alone.abundance[["mean", "sd"]], rtol=1e-4)


@pytest.mark.parametrize(
    ("file", "neg2loglik", "phi", "p"),
    [("CutthroatAL.csv", 2537.4559, 0.3224, 0.6557), ("capsid.inp", 4800.5726, 0.7837, 0.2576)],
)
def test_trout_and_capsids(classic, file, neg2loglik, phi, p):
    result = mle(read_catalog(classic / file))

    assert_criteria(result, neg2loglik=neg2loglik)
    assert_printed(result.rates["mean"].unique(), [phi, p])


def test_popan_abundance_allows_for_losses_on_capture(classic):
    catalog = read_catalog(classic / "capsid.inp")
    result = mle(catalog, "popan", entry="1")
    lost = np.bincount(catalog.last_alive, catalog.animals["removed"])
    abundance = result.abundance["mean"].to_numpy()

    survivors = (abundance - lost)[:-1] * rate(result, "survival")

    np.testing.assert_allclose(abundance[1:], survivors + result.entries["mean"])
    np.testing.assert_allclose(result.deaths["mean"], abundance[:-1] - survivors)


def test_possums_in_february(classic):
    february = {"columns": {"occasion": "session"}, "occasions": range(1, 26, 3), "intervals": 1}
    result = mle(read_catalog(classic / "poss8088.data", **february))

    assert_criteria(result, neg2loglik=1764.3886)
    assert_printed(result.rates["mean"].unique(), [0.7286, 0.8740])


@pytest.fixture(scope="module")
def heterogeneous(classic):
    return read_catalog(classic / "dataset1.txt")


def test_heterogeneous_data_by_time(heterogeneous):
    by_time = mle(heterogeneous, detection="time")

    assert_criteria(mle(heterogeneous), aicc=317.4295, sample_size=182)
    assert_criteria(by_time, aicc=311.3483)
    assert_printed(rate(by_time, "survival"), 0.5235)
    assert_printed(rate(by_time, "survival", "sd"), 0.0565)
    assert_printed(
        rate(by_time, "detection"), [0.6814, 0.1516, 0.4247, 0.2866, 0.3747, 0.4333, 0.8383]
    )


def test_a_survival_of_one_is_labelled_and_still_counted(heterogeneous):
    result = mle(heterogeneous, survival="time")

    assert_criteria(result, n_parameters=8, aicc=313.1428)
    assert_printed(rate(result, "survival")[-1], 1)
    assert rate(result, "survival", "status").tolist() == [*[""] * 6, "boundary"]


def test_heterogeneous_data_with_everything_by_time(heterogeneous):
    """The published AICc counts all 14 parameters, though the last two are confounded."""
    figures = mle(heterogeneous, survival="time", detection="time").diagnostics

    assert figures["n_parameters"] == 13
    assert aicc(figures["neg2loglik"], 14, 182) == pytest.approx(322.0564, abs=0.002)


def test_heterogeneous_data_with_a_normal_animal_effect(heterogeneous):
    """MARK's 15 nodes leave an error of about 0.002 in its estimates."""
    result = mle(heterogeneous, detection="(1|animal)")
    ours = [*result.rates["mean"].unique(), parameter(result, "sd_detection_animal")["mean"]]
    gain = mle(heterogeneous).diagnostics["neg2loglik"] - result.diagnostics["neg2loglik"]

    assert_criteria(result, neg2loglik=306.2527)
    assert_printed(ours, [0.6249, 0.3770, 1.8631])
    np.testing.assert_allclose(ours, [0.6255, 0.3753, 1.8649], rtol=0, atol=0.002)
    assert stats.chi2.sf(gain, 1) == pytest.approx(0.00768, abs=2e-5)


def test_mixture_and_trap_response_agree_with_a_direct_calculation(heterogeneous):
    model = Model(
        family="cjs", survival="I(since_marking > 0)", detection="seen_previous + mixture(2)"
    )
    result = fit(heterogeneous, model, method="mle", seed=1)
    first_phi, later_phi, base, trap, gap, log_odds = result.parameters["mean"]

    def probability(history, effect):
        first, last = np.flatnonzero(history)[[0, -1]]
        total, so_far = 0, 1
        for t in range(first, len(history) - 1):
            phi = special.expit(first_phi + later_phi * (t > first))
            p = special.expit(base + trap * history[t] + effect)
            total += so_far * (1 - phi) * (t >= last)
            so_far *= phi * (p if history[t + 1] else 1 - p)
        return total + so_far

    share = special.expit(log_odds)
    mixed = [
        (1 - share) * probability(h, 0) + share * probability(h, gap) for h in heterogeneous.seen
    ]
    assert result.diagnostics["neg2loglik"] == pytest.approx(-2 * np.log(mixed).sum(), abs=1e-5)
    assert result.diagnostics["neg2loglik"] < mle(heterogeneous).diagnostics["neg2loglik"]
