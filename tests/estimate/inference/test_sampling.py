import itertools

import emcee
import numpy as np
import pandas as pd
import pytest
from arviz_stats.base.array import array_stats
from scipy import signal, special, stats

from estimate import Catalog, InputError, Model, fit, load_model
from estimate.inference import sampling
from estimate.inference.diagnostics import mixing
from estimate.inference.hamiltonian import HamiltonianMove
from estimate.inference.laplace import Laplace


def assert_mean_is(draws, expected):
    """Four Monte Carlo errors, for draws of shape (chain, draw)."""
    draws = np.asarray(draws, dtype=float)
    assert abs(draws.mean() - expected) < 4 * array_stats.mcse(draws, method="mean")


def test_move_samples_a_skewed_target_from_a_poor_guess():
    shapes = np.array([1.0, 3.0, 20.0])

    def log_gamma_variables(x):
        return (shapes * x - np.exp(x)).sum(axis=1), shapes - np.exp(x)

    move = HamiltonianMove(
        log_gamma_variables, np.zeros(3), np.eye(3) * 0.3 + 0.1, integration_time=2
    )
    sampler = emcee.EnsembleSampler(8, 3, None, moves=move)
    start = np.tile(np.log(shapes), (8, 1))
    state = emcee.State(start, *log_gamma_variables(start), np.random.RandomState(1).get_state())
    move.n_trajectories, move.is_tuning = 100, True
    state = sampler.run_mcmc(state, 1, store=False, skip_initial_state_check=True)
    move.n_trajectories, move.is_tuning = 1, False
    sampler.run_mcmc(state, 2000, skip_initial_state_check=True)

    for draws, shape in zip(sampler.get_chain().T, shapes, strict=True):
        assert_mean_is(draws, special.digamma(shape))
        assert_mean_is((draws - special.digamma(shape)) ** 2, special.polygamma(1, shape))


def exact_abundance(seen, potential):
    """The posterior of abundance on each of 3 occasions, under uniform priors.

    Given everyone's first and last occasion alive, all rates integrate out to beta functions. So
    the posterior is a sum over those lives, which uses none of the estimator's algebra.
    """
    lives = [(first, last) for first in range(3) for last in range(first, 3)]
    choices = [
        [(f, g) for f, g in lives if f <= y.argmax() and g >= 2 - y[::-1].argmax()] for y in seen
    ]
    posterior = np.zeros((3, len(seen) + potential + 1))
    for animals in itertools.product(*choices, *[[*lives, None]] * potential):
        first, last = np.array([life for life in animals if life]).T
        entered = np.bincount(first, minlength=3)
        weight = special.beta(1 + entered, 1 + len(animals) - entered.cumsum()).prod()
        weight *= special.beta(1 + (last - first).sum(), 1 + (last < 2).sum())
        weight *= special.beta(1 + seen.sum(), 1 + (last - first + 1).sum() - seen.sum())
        for t in range(3):
            posterior[t, ((first <= t) & (t <= last)).sum()] += weight
    return posterior / posterior.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("method", ["mcmc", "quick"])
def test_realised_abundance_follows_the_exact_posterior(method):
    seen = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]])
    catalog = Catalog.from_tables(pd.DataFrame(seen, columns=["2001", "2002", "2003"]))
    exact = exact_abundance(seen, potential=3)
    uniform = {"entry_initial": "uniform(0, 1)", "entry_time_*": "logistic(0, 1)"}

    result = fit(catalog, Model(augmentation=3, priors=uniform), method=method, seed=1, draws=8000)

    draws = result.posterior["abundance"].sel(group="all").to_numpy()
    for t, count in zip(*np.nonzero(exact > 0.01), strict=True):
        assert_mean_is(draws[..., t] == count, exact[t, count])


def test_the_grid_follows_the_chains_to_a_large_sd(small_catalog, monkeypatch):
    """The approximation may sit at a small SD, and choose a grid too coarse for the posterior."""
    model = Model(family="cjs", detection="(1|animal)", priors={"sd_*": "uniform(5, 9)"})
    expected = fit(small_catalog, model, seed=1, draws=2000)

    def at_a_small_sd(run, *arguments):
        prepare(run, *arguments)
        run.density.likelihood.use_grid(8)
        run.largest_sd = 1.0
        run.chains.refresh()

    prepare = sampling._Sampler.__init__
    monkeypatch.setattr(sampling._Sampler, "__init__", at_a_small_sd)
    result = fit(small_catalog, model, seed=2, draws=2000)

    ours, theirs = (x.posterior["sd_detection_animal"].to_numpy() for x in (result, expected))
    error = np.hypot(*(array_stats.mcse(x, method="mean") for x in (ours, theirs)))
    assert abs(ours.mean() - theirs.mean()) < 4 * error
    assert result.diagnostics["nodes"] > 32


def test_counts_balance_from_year_to_year(small_catalog):
    posterior = fit(small_catalog, "noaa-births", method="quick", seed=1).posterior
    abundance = posterior["abundance"]

    change = posterior["entries"].to_numpy() - posterior["deaths"].to_numpy()

    assert (abundance.diff("year").to_numpy() == change).all()
    assert (
        abundance.sel(group=["female", "male"]).sum("group") == abundance.sel(group="all")
    ).all()
    assert (abundance.sel(group="all") >= small_catalog.seen.sum(axis=0)).all()


def test_known_sexes_give_the_conjugate_female_share(small_catalog):
    model = Model(priors={"female_share": "beta(5, 5)"})
    sexes = small_catalog.animals["female"].value_counts()

    share = fit(small_catalog, model, seed=1, draws=4000).posterior["female_share"]

    assert_mean_is(share, stats.beta(5 + sexes[1], 5 + sexes[0]).mean())
    assert_mean_is(share**2, stats.beta(5 + sexes[1], 5 + sexes[0]).moment(2))


def test_a_seed_gives_the_same_fit_again(small_catalog):
    first = fit(small_catalog, Model(), method="quick")

    again, other = (
        fit(small_catalog, Model(), method="quick", seed=first.seed + i) for i in (0, 1)
    )

    pd.testing.assert_frame_equal(first.abundance, again.abundance)
    assert not first.abundance.equals(other.abundance)


@pytest.mark.parametrize(("augmentation", "warned"), [(10, True), (300, False)])
def test_too_small_an_augmentation_is_reported(small_catalog, augmentation, warned):
    result = fit(small_catalog, Model(augmentation=augmentation), method="quick", seed=1)

    assert any("is too small" in warning for warning in result.warnings) == warned


def test_quick_falls_back_when_its_approximation_is_poor(small_catalog, monkeypatch):
    approximate = sampling.approximate

    def far_too_narrow(density):
        laplace = approximate(density)
        return Laplace(laplace.mode, laplace.covariance * 1e-9)

    monkeypatch.setattr(sampling, "approximate", far_too_narrow)

    assert fit(small_catalog, Model(), method="quick", seed=1).method == "mcmc"


def test_chains_that_have_not_mixed_are_reported(small_catalog, monkeypatch):
    monkeypatch.setattr(sampling, "_MCMC_TIME", 0.01)

    result = fit(small_catalog, load_model("noaa-standard"), seed=1, draws=200)

    assert not result.converged
    assert result.diagnostics["max_rhat"] > 1.01
    assert "has not converged: R-hat is" in result.warnings[-1]


def test_alternating_draws_that_seldom_reach_the_tails_have_not_converged():
    rng = np.random.default_rng(1)
    distance = np.abs(signal.lfilter([0.14], [1, -0.99], rng.normal(size=(1, 4, 1000))))
    mixed = mixing(distance * (-1) ** np.arange(1000), ranked=False)

    doubts = sampling._QUICK.doubts(["x"], mixed, n_draws=4000, divergent=0)

    assert mixed.ess[0] > 4000
    assert len(doubts) == 1
    assert "count in its tails" in doubts[0]


@pytest.mark.parametrize("ranked", [True, False])
@pytest.mark.parametrize("n_draws", [25, 100, 1001])
def test_diagnostics_are_those_of_arviz(ranked, n_draws):
    noise = np.random.default_rng(1).normal(size=(5, 4, n_draws))
    series = np.concatenate([signal.lfilter([1], [1, -x], noise) for x in (-0.9, 0, 0.6, 0.999)])
    apart = series + np.arange(4)[:, None]
    draws = np.concatenate([series, series.round(), np.exp(series / 2), apart, noise > -1.5])

    mixed = mixing(draws, ranked=ranked)

    with np.errstate(invalid="ignore"):
        rhat = array_stats.rhat(draws, method="rank" if ranked else "split")
    assert mixed.rhat == pytest.approx(rhat)
    assert mixed.ess == pytest.approx(array_stats.ess(draws, method="bulk" if ranked else "mean"))
    assert mixed.ess_tail == pytest.approx(array_stats.ess(draws, method="tail", prob=(0.05, 0.95)))


@pytest.mark.parametrize("method", ["mcmc", "quick"])
def test_the_effective_size_of_the_tails_is_reported(small_catalog, method):
    result = fit(small_catalog, "cjs", method=method, seed=1, draws=400)

    expected = [
        array_stats.ess(result.posterior[name].to_numpy(), method="tail", prob=(0.05, 0.95)).item()
        for name in result.parameters["parameter"]
    ]
    assert result.parameters["ess_tail"].tolist() == pytest.approx(expected)
    assert result.diagnostics["min_tail_ess"] == pytest.approx(min(expected))


@pytest.mark.parametrize(
    ("model", "draws", "limit"),
    [
        ("cjs", 10**9, "at most 1,000,000"),
        (Model(family="cjs", survival="weight * time"), 10**6, "holds"),
    ],
)
def test_more_draws_than_memory_would_hold_are_refused(small_catalog, model, draws, limit):
    with pytest.raises(InputError, match=limit):
        fit(small_catalog, model, draws=draws)
