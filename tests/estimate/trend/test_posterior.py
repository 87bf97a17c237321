"""The grid and its algebra, against routes that share none of it."""

import emcee
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

from estimate import ProjectionPlan, project, read_series
from estimate.trend.covariance import with_covariance
from estimate.trend.gaussian import Dynamics, Gaussian
from estimate.trend.observations import LogEstimates
from tests.estimate.trend.support import YEARS, correlation, covariates, series

PLAN = ProjectionPlan(
    models={
        "base": {},
        "walk": {"growth": "random-walk"},
        "ar": {"growth": "autoregressive"},
        "both": {"covariates": ["ice", "prey"]},
    },
    covariates={name: {"standardise": False} for name in ("ice", "prey")},
)


def on_log_scale(table):
    variance = np.log(1 + (table["se"] / table["estimate"]) ** 2).to_numpy()
    return np.log(table["estimate"].to_numpy()) - variance / 2, np.sqrt(variance)


def kalman_log_likelihood(table, phi, sigma):
    """The textbook filter for (x, r, mu), with r = mu + phi r + noise, from the first estimate."""
    y, s = (dict(zip(table["year"], each, strict=True)) for each in on_log_scale(table))
    move = np.array([[1, phi, 1], [0, phi, 1], [0, 0, 1]])
    noise = sigma**2 * np.outer([1, 1, 0], [1, 1, 0])
    mean, covariance = np.array([y[YEARS[0]], 0, 0]), np.diag([s[YEARS[0]] ** 2, 0, 1])
    total = 0
    for year in YEARS[1:]:
        mean, covariance = move @ mean, move @ covariance @ move.T + noise
        if year in y:
            variance = covariance[0, 0] + s[year] ** 2
            total += stats.norm.logpdf(y[year], mean[0], np.sqrt(variance))
            gain = covariance[0] / variance
            mean = mean + gain * (y[year] - mean[0])
            covariance = covariance - variance * np.outer(gain, gain)
    return total


@pytest.mark.parametrize("phi", [0, 0.6, 1, -3.5])
@pytest.mark.parametrize("without", [(), (2002, 2007, 2008, 2013)])
def test_likelihood_is_that_of_a_kalman_filter(phi, without):
    table, sigma, ones = (
        series(without=without),
        np.array([0.001, 0.07, 5]),
        np.ones(len(YEARS) - 1),
    )
    dynamics = Dynamics(phi, 0 * ones, ones[:, None], ones)

    ours = Gaussian(LogEstimates.of(read_series(table)), dynamics).log_likelihood(sigma)

    assert ours == pytest.approx(
        [kalman_log_likelihood(table, phi, each) for each in sigma], rel=1e-6
    )


def test_leave_one_out_is_a_ratio_of_evidences_even_with_correlated_errors():
    table = series(without=[2004, 2005])
    (y, s), t = on_log_scale(table), (table["year"] - YEARS[0]).to_numpy()
    log_sigma = np.linspace(-7, 3, 61)
    # A vague prior on the level stands in for the flat one.
    fixed = 1e4 + np.outer(t, t) + correlation(table) * np.outer(s, s)
    covariances = fixed + np.exp(2 * log_sigma)[:, None, None] * np.minimum.outer(t, t)

    def log_evidence(kept):
        residuals, matrices = (y - y.mean())[kept], covariances[:, kept][:, :, kept]
        squares = np.linalg.solve(matrices, residuals) @ residuals
        log_density = -(np.linalg.slogdet(2 * np.pi * matrices)[1] + squares) / 2
        return logsumexp(log_density + stats.norm.logpdf(log_sigma))

    expected = sum(log_evidence(t >= 0) - log_evidence(t != each) for each in t)
    [ours] = project(
        table, models="base", covariance=correlation(table), seed=1
    ).models.itertuples()

    assert ours.elpd == pytest.approx(expected, abs=1e-3)


def test_pointwise_density_for_psis_is_conditional_on_the_other_errors():
    table = series()
    y, s = on_log_scale(table)
    covariance, x = correlation(table) * np.outer(s, s), np.full(len(y), 5.7)

    def joint(kept):
        return stats.multivariate_normal.logpdf(y[kept], x[kept], covariance[kept][:, kept])

    data = LogEstimates.of(with_covariance(read_series(table), correlation(table)))

    expected = [joint(YEARS > 0) - joint(year != YEARS) for year in YEARS]
    assert data.log_densities(x[None]).ravel() == pytest.approx(expected)


def stated_posterior(model, table, rho):
    """The model as its equations state it, with a parameter for every state."""
    (y, s), seen = on_log_scale(table), np.isin(YEARS[:8], table["year"])
    errors = stats.multivariate_normal(y, correlation(table, rho) * np.outer(s, s))
    ice, prey, prey_se = covariates()[["ice", "prey", "prey_se"]].to_numpy()[:7].T

    def log_posterior(points):
        x, (log_sigma, mu, a, b) = points[:, :8], points[:, 8:].T[..., None]
        r, sd = np.diff(x), np.exp(log_sigma) * np.ones(7)
        if model == "both":
            mean, sd = mu + a * ice + b * prey, np.hypot(sd, b * prey_se)
        else:
            mean = np.roll(r, 1, axis=1) if model == "walk" else mu + a * np.roll(r, 1, axis=1)
            mean[:, 0], sd[:, 0] = 0, np.hypot(1, sd[:, 0] if model == "walk" else np.exp(b[:, 0]))
        steps = -(((r - mean) / sd) ** 2) / 2 - np.log(sd)
        return errors.logpdf(x[:, seen]) + steps.sum(axis=1) - (points[:, 8:] ** 2).sum(axis=1) / 2

    return log_posterior


@pytest.mark.parametrize(
    ("model", "rho", "columns"),
    [
        ("walk", 0.6, {}),
        ("ar", 0, {"mu": 9, "phi": 10}),
        ("both", 0.6, {"mu": 9, "beta_ice": 10, "beta_prey": 11}),
    ],
)
def test_posterior_is_the_one_that_emcee_finds(model, rho, columns):
    table = series(without=[2004], cv=0.03).head(7)
    ours = project(
        table,
        plan=PLAN,
        models=model,
        covariates=covariates(),
        covariance=correlation(table, rho),
        seed=1,
    )
    start = np.random.default_rng(1).normal([5.7] * 8 + [-2, 0, 0, 0], 0.05, (200, 12))
    log_posterior = stated_posterior(model, table, rho)
    sampler = emcee.EnsembleSampler(*start.shape, log_posterior, vectorize=True)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(1).get_state()), 2500)
    chain = sampler.get_chain(discard=1000, thin=10, flat=True)

    limits = ["lower", "median", "upper"]
    parameters = ours.parameters.set_index("parameter")[limits]
    pairs = [(np.log(row), chain[:, t]) for t, row in enumerate(ours.trend[limits].to_numpy())]
    pairs += [(np.log(parameters.loc["sigma"]), chain[:, 8])]
    pairs += [(parameters.loc[name], chain[:, column]) for name, column in columns.items()]
    for quantiles, draws in pairs:
        # The chain is worth about a thousand draws, so these are four of its standard errors.
        lower, median, upper = (np.mean(draws < each) for each in quantiles)
        assert (lower, upper) == pytest.approx((0.025, 0.975), abs=0.02)
        assert median == pytest.approx(0.5, abs=0.06)


def test_projection_is_the_fit_to_a_year_that_tells_nothing():
    """Running a model forward, and smoothing it over a gap, are separate code."""
    table = series()
    vague = pd.DataFrame({"year": [2016], "estimate": [1e50], "se": [1e97]})  # a log SD of 15
    options = {"plan": PLAN, "covariates": covariates(), "seed": 1}
    more = pd.concat([covariates(), covariates().tail(1).assign(year=2016)])

    ahead = project(table, **options).table
    longer = project(pd.concat([table, vague]), **options | {"covariates": more}, years=1).trend

    both = ahead.query("model != 'average'").merge(longer, on=["model", "year"])
    assert len(both) == 8
    for column in ("lower", "nmin", "median", "upper"):
        assert both[f"{column}_x"].tolist() == pytest.approx(both[f"{column}_y"].tolist(), rel=0.02)


def test_grid_closes_in_on_a_slope_that_is_known_precisely():
    rng, years = np.random.default_rng(0), np.arange(1960, 2021)
    prey = pd.DataFrame({"year": years, "prey": 2 * rng.normal(size=len(years))})
    size = 1000 * np.exp(np.cumsum(0.2 * prey["prey"].shift(fill_value=0)))
    table = pd.DataFrame({"year": years, "estimate": size, "se": size / 100})

    def slope(known):
        result = project(table, plan=PLAN, covariates=known, models="prey", years=1, seed=1)
        return result.parameters.set_index("parameter").loc["beta_prey"]

    exact, gridded = slope(prey), slope(prey.assign(prey_se=1e-6))
    assert exact["sd"] < 0.002  # The nodes around 0.2 start 0.03 apart.
    assert gridded["mean"] == pytest.approx(exact["mean"], abs=exact["sd"] / 10)
    assert gridded["sd"] == pytest.approx(exact["sd"], rel=0.05)
