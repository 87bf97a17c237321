import numpy as np
import pandas as pd
import pytest
from scipy import special

from estimate import Catalog, InputError, Model, compare, fit
from estimate.assess.loo import leave_one_out
from estimate.families import build


def fits(catalog, survivals, method="mle", **fields):
    models = [Model(**{"family": "cjs", "survival": survival} | fields) for survival in survivals]
    return [fit(catalog, model, method=method, seed=1) for model in models]


def test_weights_and_averages_follow_burnham_and_anderson(small_catalog):
    pair = fits(small_catalog, ["time", "site"])
    k, deviance, n = pd.DataFrame([x.diagnostics for x in pair]).to_numpy().T[[1, 0, 2]]
    qaicc = deviance / 1.5 + 2 * (k + 1) * n / (n - k - 2)
    weights = np.exp(-(qaicc - qaicc.min()) / 2) / np.exp(-(qaicc - qaicc.min()) / 2).sum()
    rows = pd.concat(
        x.rates.query("rate == 'survival' and year == 2003 and group != 'east'") for x in pair
    )
    mean = weights @ rows["mean"]

    comparison = compare(dict(zip("ab", pair, strict=True)), c_hat=1.5)

    table = comparison.table.set_index("model").loc[["a", "b"]]
    np.testing.assert_allclose(table[["qaicc", "weight"]].T, [qaicc, weights])
    averaged = comparison.rates.set_index(["rate", "year", "group"]).loc["survival", 2003, "west"]
    assert averaged["mean"] == pytest.approx(mean)
    variance = weights @ (1.5 * rows["sd"] ** 2 + (rows["mean"] - mean) ** 2)
    assert averaged["sd"] == pytest.approx(np.sqrt(variance))
    assert comparison.table["difference"].is_monotonic_increasing


def test_abundance_is_averaged(small_catalog):
    pair = fits(small_catalog, ["1", "trend"], family="popan")

    comparison = compare(dict(enumerate(pair)))

    weights = comparison.table.sort_values("model")["weight"]
    expected = weights.to_numpy() @ [x.abundance["mean"] for x in pair]
    np.testing.assert_allclose(comparison.abundance["mean"], expected)


def test_likelihoods_of_different_things_are_not_compared(small_catalog, small_tables):
    (plain,) = fits(small_catalog, ["1"])
    others = {
        "different data": fits(Catalog.from_tables(small_tables[0][5:]), ["1"]),
        "is a posterior": fits(small_catalog, ["1"], method="quick"),
        "different families": fits(small_catalog, ["1"], family="popan"),
        "--divide-by sex": fits(small_catalog, ["sex"]),
    }
    for complaint, (other,) in others.items():
        with pytest.raises(InputError, match=complaint):
            compare([plain, other])
    with pytest.raises(InputError, match="different groups"):
        compare(fits(small_catalog, ["1", "site"], family="popan"))
    assert len(compare(fits(small_catalog, ["1", "sex"], divide_by=["sex"])).table) == 2


def test_loo_agrees_with_leaving_each_animal_out_exactly():
    counts = {"111": 12, "101": 5, "110": 9, "100": 14}
    histories = pd.DataFrame(
        [list(h) for h, n in counts.items() for _ in range(n)], columns=[1, 2, 3]
    )
    catalog, model = Catalog.from_tables(histories), Model(family="cjs")
    phi, p = np.meshgrid(*[(np.arange(400) + 0.5) / 400] * 2)
    unseen = 1 - phi * p
    chances = [
        (phi * p) ** 2,
        phi**2 * p * (1 - p),
        phi * p * unseen,
        1 - phi + phi * (1 - p) * unseen,
    ]
    log_posterior = sum(n * np.log(c) for n, c in zip(counts.values(), chances, strict=True))
    exact = [
        special.logsumexp(log_posterior) - special.logsumexp(log_posterior - np.log(c))
        for c in chances
    ]

    loo = leave_one_out(fit(catalog, model, seed=1), build(catalog, model))

    # The Monte Carlo error of each term is about 0.3 / sqrt(4000) = 0.005.
    np.testing.assert_allclose(loo.elpd, np.repeat(exact, list(counts.values())), atol=0.02)
    assert loo.pareto_k.max() < 0.7


def test_loo_rejects_a_model_that_is_plainly_wrong(small_catalog):
    wrong = Model(priors={"detection_intercept": "fixed(-1)"})
    pair = {
        name: fit(small_catalog, model, method="quick", seed=1)
        for name, model in [("wrong", wrong), ("right", Model())]
    }

    table = compare(pair).table

    assert table["model"].tolist() == ["right", "wrong"]
    assert table["difference"][1] > 4 * table["difference_se"][1]
