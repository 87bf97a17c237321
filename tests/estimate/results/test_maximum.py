"""Sparse data by maximum likelihood, against likelihoods written out here on the natural scale."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from threadpoolctl import threadpool_info, threadpool_limits

from estimate import Catalog, fit, load_model, read_catalog
from estimate.inference.profile import Profile
from estimate.model import blocks
from simulate import load_scenario, simulate

ANSWERS = Path(__file__).parent / "answers"
CUTOFF = stats.chi2.ppf(0.95, 1)
PROBABILITY = (1e-9, 1 - 1e-9)


def mle(catalog, model="cjs", **changes):
    return fit(catalog, load_model(model).with_values(**changes), method="mle", seed=1)


def catalog_of(counts):
    return read_catalog(pd.DataFrame({"ch": list(counts), "freq": list(counts.values())}))


def rate(fitted, name):
    return fitted.rates[fitted.rates["rate"] == name].set_index("year")


def forward(seen, entry, phi, p):
    """Return each history's probability. ``entry`` and ``p`` are by history and occasion."""
    alive = gone = 0
    for t in range(seen.shape[1]):
        gone = (gone + alive * (1 - phi)) * ~seen[:, t]
        alive = alive * phi + entry[..., t] * ~seen[:, :t].any(axis=1)
        alive = alive * np.where(seen[:, t], p[..., t], 1 - p[..., t])
    return alive + gone


def cjs_neg2loglik(seen, phi, p):
    is_first = seen & (seen.cumsum(axis=1) == 1)
    return -2 * np.log(forward(seen, is_first, phi, np.where(is_first, 1, p))).sum()


def popan_neg2loglik(seen, phi, p, entries):
    """``entries`` are numbers of animals, which sum to the superpopulation."""
    n, total = len(seen), entries.sum()
    never = max(total - n, 0)
    with_unseen = np.vstack([seen, np.zeros(seen.shape[1], dtype=bool)])
    log_p = np.log(forward(with_unseen, entries / total, phi, p))
    ways = special.gammaln(total + 1) - special.gammaln(never + 1)
    ways -= special.gammaln(np.bincount(seen.argmax(axis=1)) + 1).sum()
    return -2 * (log_p[:-1].sum() + never * log_p[-1] + ways)


def least(function, start, bounds, *constraints):
    options = {"ftol": 1e-10, "maxiter": 500}
    found = optimize.minimize(
        function, start, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    )
    assert found.success
    return found.fun


def test_sparse_cjs_keeps_its_estimates():
    fitted = mle(read_catalog(ANSWERS / "sparse-cjs.csv"), detection="time")
    survival, detection = rate(fitted, "survival").loc[1], rate(fitted, "detection")

    assert fitted.diagnostics["neg2loglik"] == pytest.approx(72.0907, abs=1e-4)
    assert fitted.diagnostics["n_parameters"] == 5
    assert (survival["mean"], survival["status"]) == (pytest.approx(35 / 49), "")
    assert survival["sd"] == pytest.approx(np.sqrt(35 * 14 / 49**3), rel=1e-3)
    assert detection["mean"].tolist() == pytest.approx([1, 1, 1, 0.84], abs=1e-5)
    assert detection["status"].tolist() == ["boundary", "boundary", "boundary", ""]


def misleading(minimize, n_times):
    """Return ``minimize``, but its first searches for a limit go sideways, and give up."""
    count = itertools.count()

    def search(objective, start, jac, constraints=(), **settings):
        if not (constraints and constraints[0]["type"] == "ineq" and next(count) < n_times):
            return minimize(objective, start, jac=jac, constraints=constraints, **settings)
        spare, across = constraints[0]["fun"], np.linalg.svd(jac(start)[None])[2][1:]
        way = min([*across, *-across], key=lambda x: spare(10 * x))
        on_the_edge = way * optimize.brentq(lambda x: spare(x * way), 0, 10)
        return optimize.OptimizeResult(x=on_the_edge, success=False)

    return search


@pytest.mark.parametrize("n_astray", [0, 1, np.inf])
@pytest.mark.parametrize("year", [2, 3, 4])
def test_profile_limit_of_a_rate_is_where_the_likelihood_has_fallen_enough(
    monkeypatch, year, n_astray
):
    catalog = read_catalog(ANSWERS / "sparse-cjs.csv")
    monkeypatch.setattr(optimize, "minimize", misleading(optimize.minimize, n_astray))
    fitted = mle(catalog, detection="time")
    lower, upper = rate(fitted, "detection").loc[year, ["lower", "upper"]]
    monkeypatch.undo()

    def at_limit(x):
        return cjs_neg2loglik(catalog.seen, x[0], np.insert([1, *x[1:]], year - 1, lower))

    profile = least(at_limit, [0.7] * 4, [PROBABILITY] * 4)

    assert profile - fitted.diagnostics["neg2loglik"] == pytest.approx(CUTOFF, abs=0.005)
    assert upper == 1


def spy(monkeypatch, owner, name):
    """Return a list that gains the number of BLAS threads at each call of a function."""
    function, calls = getattr(owner, name), []

    def watched(*arguments, **options):
        calls.append(max(x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"))
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, watched)
    return calls


def test_warning_on_rates_does_not_wait_for_their_coefficients_profiles(monkeypatch):
    searches = spy(monkeypatch, Profile, "drop")

    fitted = mle(read_catalog(ANSWERS / "sparse-cjs.csv"), detection="time")

    assert len(searches) == (rate(fitted, "detection")["status"] == "boundary").sum() == 3
    assert "boundary" in {*fitted.parameters["status"]}
    assert len(searches) > 3


@pytest.mark.parametrize("table", ["parameters", "rates", "entries"])
def test_model_and_tables_are_made_on_one_thread(monkeypatch, table):
    building, profiling = (
        spy(monkeypatch, blocks, "parse_formula"),
        spy(monkeypatch, Profile, "limit"),
    )

    with threadpool_limits(2):
        getattr(mle(read_catalog(ANSWERS / "always-seen.csv"), "popan"), table)

    assert {*building} == {*profiling} == {1}


def test_animals_always_seen_put_both_rates_on_the_boundary():
    fitted = mle(read_catalog(ANSWERS / "always-seen.csv"))
    lowest = np.exp(-CUTOFF / 2 / 30)  # The likelihood is (phi p) ** 30.

    assert fitted.diagnostics["n_parameters"] == 2
    assert {*fitted.rates["status"], *fitted.parameters["status"]} == {"boundary"}
    np.testing.assert_allclose(fitted.rates[["lower", "mean", "upper"]], [[lowest, 1, 1]] * 6, 1e-5)
    np.testing.assert_allclose(fitted.parameters["lower"], special.logit(lowest), 1e-4)


def test_sparse_popan_has_the_maximum_of_an_independent_likelihood():
    catalog = read_catalog(ANSWERS / "sparse-popan.csv")
    fitted = mle(catalog, "popan", detection="time")

    def best(survival=PROBABILITY, last_detection=PROBABILITY):
        return least(
            lambda x: popan_neg2loglik(catalog.seen, x[0], x[1:5], x[5:]),
            [np.mean(survival), 0.9, 0.9, 0.9, last_detection[1], 16, 14, 12, 1],
            [survival, *[PROBABILITY] * 3, last_detection, *[(1e-9, None)] * 4],
            {"type": "ineq", "fun": lambda x: x[5:].sum() - len(catalog.seen)},
        )

    assert [best((0.1, 0.1)), best((0.6, 0.6))] == pytest.approx([84.17, 78.94], abs=0.01)
    # A search that leaves the last detection at 1 stops short, at a survival of 15 / 50.
    assert best(last_detection=(1 - 1e-9, 1 - 1e-9)) == pytest.approx(68.804, abs=0.001)
    assert fitted.diagnostics["neg2loglik"] == pytest.approx(best(), abs=0.001)
    assert rate(fitted, "survival")["mean"].tolist() == pytest.approx([11 / 34] * 3, abs=1e-4)
    assert fitted.abundance["status"].tolist() == ["confounded", "", "", ""]


def test_profile_limits_of_counts_are_where_the_likelihood_has_fallen_enough():
    catalog = read_catalog(ANSWERS / "sparse-popan.csv")
    fitted = mle(catalog, "popan")
    entries = fitted.entries.iloc[-1]
    total = fitted.parameters.set_index("parameter").loc["superpopulation"]

    def rise(held):
        profile = least(
            lambda x: popan_neg2loglik(catalog.seen, x[0], np.full(4, x[1]), x[2:]),
            [0.3, 0.9, 16, 14, 12, 1],
            [PROBABILITY] * 2 + [(1e-9, None)] * 4,
            {"type": "ineq", "fun": lambda x: x[2:].sum() - len(catalog.seen)},
            {"type": "eq", "fun": held},
        )
        return profile - fitted.diagnostics["neg2loglik"]

    assert (entries["status"], entries["lower"]) == ("boundary", 0)
    assert (total["status"], total["lower"]) == ("boundary", 39)
    assert rise(lambda x: x[-1] - entries["upper"]) == pytest.approx(CUTOFF, abs=0.005)
    assert rise(lambda x: x[2:].sum() - total["upper"]) == pytest.approx(CUTOFF, abs=0.005)


def test_no_recaptures_are_weak_data():
    """Either rate may be anything, so long as the other is 0."""
    fitted = mle(catalog_of({"1000": 9, "0100": 7, "0010": 8}))

    assert fitted.diagnostics["n_parameters"] == 2
    assert set(fitted.rates["status"]) == {"weak"}
    assert fitted.rates[["lower", "upper"]].to_numpy().tolist() == [[0, 1]] * 6
    assert "No animal was seen twice" in fitted.warnings[0]
    assert "too weak to settle" in fitted.warnings[1]


def test_interval_of_a_count_does_not_take_a_boundary_for_known():
    """The two animals known to be alive in year 2 were seen then, which says little of p[2]."""
    catalog = catalog_of({"111": 2, "110": 1, "100": 57, "011": 2, "010": 58, "001": 3})
    fitted = mle(catalog, "popan-conditional", detection="I(year == 2)", survival="time")
    detection, abundance = rate(fitted, "detection").loc[2], fitted.abundance.iloc[1]

    assert detection["status"] == "boundary"
    assert abundance["upper"] > 0.9 * catalog.seen[:, 1].sum() / detection["lower"] > 100


def test_ridge_of_these_data_is_weak_and_has_a_profile():
    """Nobody is seen on the last occasion, which leaves only the product of phi and p[2]."""
    fitted = mle(catalog_of({"110": 12, "100": 8}), detection="time")
    survival = rate(fitted, "survival").loc[1]
    binomial = stats.binom(20, [0.6, survival["lower"]]).logpmf(12)

    assert fitted.diagnostics["n_parameters"] == 3
    assert (survival["status"], survival["upper"]) == ("weak", 1)
    assert 2 * (binomial[0] - binomial[1]) == pytest.approx(CUTOFF, abs=0.005)
    assert rate(fitted, "detection")["status"].tolist() == ["weak", "boundary"]


@pytest.mark.parametrize(
    ("changes", "k"),
    [
        ({"survival": "time", "detection": "time"}, 7),
        ({"detection": "seen_previous"}, 3),
        ({"detection": "mixture(2)"}, 4),
    ],
)
def test_parameters_are_counted_from_the_releases_whatever_came_of_them(changes, k):
    for counts in ({"11111": 6, "01111": 3}, {"10000": 6, "01000": 3}):
        assert mle(catalog_of(counts), **changes).diagnostics["n_parameters"] == k


@pytest.mark.parametrize("model", ["popan", "popan-conditional", "jolly-seber"])
@pytest.mark.parametrize("gap", ["no new animals", "no recaptures", "no captures"])
def test_an_empty_year_confounds_nothing(model, gap):
    rng, t = np.random.default_rng(13), np.arange(5)
    for year in (1, 2, 4):
        entry = rng.integers(-3, 5, 50).clip(0)[:, None]
        alive = (t >= entry) & (t < entry + rng.geometric(0.2, (50, 1)))
        seen = alive & (rng.random(alive.shape) < 0.5)
        is_new = ~seen[:, :year].any(axis=1)
        seen[:, year] &= {"no new animals": ~is_new, "no recaptures": is_new}.get(gap, False)

        fitted = mle(Catalog.from_tables(pd.DataFrame(seen * 1, columns=2001 + t)), model)

        table = fitted.abundance
        assert fitted.converged
        assert "confounded" not in {*table["status"], *fitted.parameters["status"]}
        assert ((table["lower"] <= table["mean"]) & (table["mean"] <= table["upper"])).all()


def test_deviance_has_one_saturated_model():
    catalog = read_catalog(ANSWERS / "two-groups.inp", groups=["a", "b"])
    figures = pd.DataFrame([mle(catalog, survival=f).diagnostics for f in ("1", "group")])

    assert figures["deviance"].tolist() == pytest.approx([44.1336, 43.7651], abs=1e-4)
    np.testing.assert_allclose(figures["neg2loglik"] - figures["deviance"], 95.8781, atol=1e-4)


def test_animal_covariates_leave_the_saturated_model_alone(small_tables):
    histories = small_tables[0].drop(columns="death_year").query("sex != 'unknown'")
    catalog = Catalog.from_tables(histories)
    formulas = ("1", "site", "weight", "sex", "adult")
    figures = pd.DataFrame([mle(catalog, survival=f).diagnostics for f in formulas])

    assert np.ptp(figures["neg2loglik"] - figures["deviance"]) < 1e-9


@pytest.mark.parametrize("model", ["popan", "popan-conditional"])
def test_each_group_has_a_superpopulation(model):
    catalog = read_catalog(ANSWERS / "popan-groups.inp", groups=["a", "b"])
    table = mle(catalog, model, survival="group", entry="1").parameters.set_index("parameter")
    groups = table.loc[["superpopulation_a", "superpopulation_b"]]

    assert groups["mean"].sum() == pytest.approx(table.loc["superpopulation", "mean"])
    assert (groups["lower"] > [25, 27]).all()
    if model == "popan":
        assert groups["mean"].tolist() == pytest.approx([32.02, 35.80], abs=0.005)


@pytest.mark.parametrize("model", ["popan", "popan-conditional", "jolly-seber"])
def test_year_without_new_animals_is_a_boundary_and_not_confounded(model):
    histories = simulate(load_scenario("right-whale"), seed=1).records(as_of=1996).histories
    catalog = Catalog.from_tables(histories)
    assert catalog.first_alive.max() < len(catalog.years) - 1

    fitted = fit(catalog, model, method="mle", seed=1)

    status = fitted.parameters.set_index("parameter")["status"]
    assert status["entry_time_1996"] == "boundary"
    assert "confounded" not in set(status)


def test_many_parameters_reach_the_peak_that_exact_curvatures_find(monkeypatch):
    rng = np.random.default_rng(1)
    lives = np.arange(14) < rng.geometric(0.15, (400, 1))
    seen = lives & (rng.random(lives.shape) < 0.6) | (np.arange(14) == 0)
    catalog = Catalog.from_tables(pd.DataFrame(seen * 1, columns=map(str, range(2001, 2015))))
    model = load_model("cjs").with_formulas(survival="time", detection="time")

    by_secants = fit(catalog, model, method="mle", seed=1)
    monkeypatch.setattr("estimate.inference.likelihood._MANY_PARAMETERS", 1000)
    exact = fit(catalog, model, method="mle", seed=1)

    assert by_secants.diagnostics == pytest.approx(exact.diagnostics, abs=1e-4)
    assert by_secants.rates["status"].equals(exact.rates["status"])
    known = exact.rates["status"] != "confounded"
    ends = ["mean", "lower", "upper"]
    np.testing.assert_allclose(by_secants.rates[ends][known], exact.rates[ends][known], atol=1e-3)
