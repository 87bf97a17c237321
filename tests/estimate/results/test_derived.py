"""Growth, superpopulations, gross numbers and totals, each against a calculation of its own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from estimate import InputError, Model, fit, load_fit, load_model, read_catalog
from estimate.families import build
from estimate.model.share import share_marked
from estimate.results.total import log_normal_total

INTERVALS = np.array([1, 0.5, 2, 1, 1, 1.5, 1])
POPAN = load_model("popan").with_values(survival="site", entry="1", growth_spans=[(2002, 2007)])


@pytest.fixture(scope="module")
def catalog(small_tables):
    plain = small_tables[0].drop(columns=["birth_year", "death_year"])
    return read_catalog(plain, intervals=INTERVALS)


@pytest.fixture(scope="module")
def estimated(catalog):
    return fit(catalog, POPAN.with_values(share_marked="120/200"), method="mle", seed=1)


@pytest.fixture(scope="module")
def drawn(catalog):
    return fit(catalog, POPAN, method="quick", seed=1)


def of(table, group="all"):
    return table[table["group"] == group]


def with_encounters(catalog, marked, seen):
    encounters = np.column_stack([marked, np.subtract(seen, marked)])
    return replace(catalog, details=replace(catalog.details, encounters=encounters))


def test_growth_is_the_ratio_of_abundances_per_unit_of_time(estimated):
    for group in ("all", "east", "west"):
        size, growth = (
            of(estimated.abundance, group)["mean"].to_numpy(),
            of(estimated.growth, group),
        )
        yearly = growth[growth["to_year"] - growth["year"] == 1]
        np.testing.assert_allclose(yearly["mean"], (size[1:] / size[:-1]) ** (1 / INTERVALS))
        span = growth[growth["to_year"] - growth["year"] == 5]
        np.testing.assert_allclose(span["mean"], (size[6] / size[1]) ** (1 / 6))


@pytest.mark.parametrize("model", ["popan", "popan-conditional"])
def test_error_of_growth_is_that_of_a_recursion_with_a_numerical_hessian(catalog, model):
    """Growth does not depend on size, so the chance in the number seen must cancel."""
    result = fit(catalog, load_model(model).with_values(entry="1"), method="mle", seed=1)
    names = [p.name for p in result._problem.parameters]
    best = result.parameters.set_index("parameter")["mean"][names].to_numpy()
    likelihood, steps = result._problem.likelihood(), 1e-3 * np.eye(len(best))

    def log_likelihood(values):
        return likelihood(result._problem.predictors.at(values)[None])[0][0]

    def log_growth(values):
        value = dict(zip(names, values, strict=True))
        sizes, survival = [1.0], stats.logistic.cdf(value["survival_intercept"])
        for interval in INTERVALS:
            sizes.append(sizes[-1] * survival**interval + np.exp(value["entry_intercept"]))
        return np.log(sizes[7] / sizes[4]) / 3.5

    def slopes(function, at):
        return np.array([function(at + step) - function(at - step) for step in steps]) / 2e-3

    gradient = slopes(log_growth, best)
    hessian = slopes(lambda values: slopes(log_likelihood, values), best)
    centre, error = log_growth(best), np.sqrt(gradient @ np.linalg.solve(-hessian, gradient))

    row = result.growth_over(2005, 2008).iloc[0]
    limits = np.exp(stats.norm.interval(0.95, centre, error))
    np.testing.assert_allclose([row["lower"], row["upper"]], limits, rtol=1e-4)
    assert row["p_value"] == pytest.approx(stats.norm.cdf(centre / error), rel=1e-2)


def test_growth_from_a_confounded_abundance_has_no_interval_or_test(catalog):
    model = load_model("popan").with_values(detection="time")
    first = fit(catalog.select(np.arange(80)), model, method="mle", seed=1).growth.iloc[0]
    assert first["status"] == "confounded"
    assert first[["sd", "lower", "upper", "p_value"]].isna().all()


def test_posterior_growth_is_worked_out_draw_by_draw(drawn):
    size = drawn.posterior["abundance"].sel(group="west")
    rate = (size.sel(year=2008) / size.sel(year=2006)).to_numpy() ** (1 / 2.5)
    row = of(drawn.growth_over(2006, 2008), "west").iloc[0]
    assert row["mean"] == pytest.approx(rate.mean())
    assert row["upper"] == pytest.approx(np.quantile(rate, 0.975))
    assert row["prob_decline"] == np.mean(rate < 1)


@pytest.mark.parametrize("which", ["estimated", "drawn"])
def test_a_loaded_fit_gives_any_span_and_the_same_totals(which, request, tmp_path):
    result = request.getfixturevalue(which)
    result.save(tmp_path)
    loaded = load_fit(tmp_path)
    for ask in (lambda x: x.growth_over(2001, 2004), lambda x: x.total_abundance("0.6+-0.05")):
        pd.testing.assert_frame_equal(ask(loaded), ask(result), check_dtype=False)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "growth.csv")["mean"], result.growth["mean"])
    assert (tmp_path / "total_abundance.csv").exists() == (which == "estimated")


def test_a_fit_saved_without_its_errors_opens_and_says_what_it_lacks(estimated, tmp_path):
    estimated.save(tmp_path)
    (tmp_path / "abundance_errors.npz").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(InputError, match="is damaged"):
        load_fit(tmp_path)
    (tmp_path / "abundance_errors.npz").unlink()
    assert load_fit(tmp_path).growth.empty
    with pytest.raises(InputError, match="Fit it again"):
        load_fit(tmp_path).growth_over(2001, 2004)


def arrivals_per_survivor(survival):
    """Integrate the chance of living to the interval's end over a uniform time of arrival."""
    return np.array([1 / integrate.quad(lambda t, x=x: x**t, 0, 1)[0] for x in survival])


def test_gross_entries_are_those_that_would_leave_the_net_entries_alive(estimated):
    value, rates = estimated.parameters.set_index("parameter")["mean"], estimated.rates
    for site in ("east", "west"):
        survival = rates[(rates["rate"] == "survival") & rates["group"].str.contains(site)]["mean"]
        gross = of(estimated.entries, site)["mean"] * arrivals_per_survivor(survival**INTERVALS)
        names = [f"gross_entries_{year}_{site}" for year in range(2002, 2009)]
        np.testing.assert_allclose(value[names], gross)
        first = of(estimated.abundance, site)["mean"].iloc[0]
        assert value[f"gross_superpopulation_{site}"] == pytest.approx(first + gross.sum())
    parts = value[["gross_superpopulation_east", "gross_superpopulation_west"]]
    assert value["gross_superpopulation"] == pytest.approx(parts.sum())


def test_posterior_gross_entries_follow_from_each_draws_entries_and_survival(drawn):
    draw = drawn.posterior.isel(chain=0, draw=7)
    survival = stats.logistic.cdf(float(draw["survival_intercept"])) ** INTERVALS
    gross = draw["entries"].sel(group="east").to_numpy() * arrivals_per_survivor(survival)
    first = float(draw["abundance"].sel(group="east", year=2001))
    assert float(draw["gross_superpopulation_east"]) == pytest.approx(first + gross.sum())


@pytest.mark.parametrize("family", ["jolly-seber", "popan"])
def test_a_groups_superpopulation_is_its_first_abundance_and_its_entries(catalog, family):
    model = Model(family=family, survival="sex", entry="1", divide_by=["site"])
    result = fit(catalog, model, method="mle", seed=1)
    value = result.parameters.set_index("parameter")["mean"]
    for group in ("east", "west", "female", "male"):
        ever = of(result.abundance, group)["mean"].iloc[0] + of(result.entries, group)["mean"].sum()
        assert value[f"superpopulation_{group}"] == pytest.approx(ever)


def test_a_shared_number_never_seen_is_the_full_model_with_equal_numbers(catalog, estimated):
    shared = fit(catalog, POPAN.with_values(shared_never_seen=True), method="mle", seed=1)
    value = shared.parameters.set_index("parameter")["mean"]
    for site, caught in catalog.animals["site"].value_counts().items():
        assert value[f"superpopulation_{site}"] == pytest.approx(caught + value["never_seen"])
    given = POPAN.with_values(priors={"never_seen_*": f"fixed({value['never_seen']})"})
    equal = fit(catalog, given, method="mle", seed=1)
    assert shared.diagnostics["neg2loglik"] == pytest.approx(equal.diagnostics["neg2loglik"])
    assert shared.diagnostics["n_parameters"] == estimated.diagnostics["n_parameters"] - 1


def test_total_has_the_variance_and_interval_of_wilson_hammond_and_thompson(estimated):
    marked, total = of(estimated.abundance).iloc[3], estimated.total_abundance().iloc[3]
    squared_cv = (marked["sd"] / marked["mean"]) ** 2 + (1 - 0.6) / (200 * 0.6)
    law = stats.lognorm(np.sqrt(np.log(1 + squared_cv)), scale=marked["mean"] / 0.6)
    assert total["sd"] == pytest.approx(marked["mean"] / 0.6 * np.sqrt(squared_cv))
    np.testing.assert_allclose([total["lower"], total["upper"]], law.interval(0.95))


def test_posterior_total_has_the_mean_of_a_ratio_of_independent_parts(drawn):
    marked, total = of(drawn.abundance).iloc[3], drawn.total_abundance("30/50").iloc[3]
    expected = marked["mean"] * stats.beta(30.5, 20.5).expect(lambda share: 1 / share)
    assert total["mean"] == pytest.approx(expected, abs=4 * total["sd"] / np.sqrt(400))
    assert drawn.total_abundance("0.5+-0").iloc[3]["sd"] == pytest.approx(2 * marked["sd"])


def test_share_by_occasion_is_blank_where_no_marked_animal_was_seen(catalog, estimated, drawn):
    counted = with_encounters(catalog, [30, 0, 0, 20, 25, 30, 30, 30], [50, 0, 4, *[50] * 5])
    for result in (estimated, drawn):
        total = replace(result, catalog=counted).total_abundance("by-occasion")
        assert total["mean"].isna().tolist() == [False, True, True, *[False] * 5]
        assert total["share"][3] == 0.4


@pytest.mark.parametrize("share", ["overall", "by-occasion"])
@pytest.mark.parametrize("repeats", [1, 5])
def test_total_is_covered_when_each_animal_is_counted_several_times(catalog, share, repeats):
    """Repeats multiply the binomial's variance. Eight occasions tell of that only roughly."""
    rng, covered = np.random.default_rng(1999), []
    for _ in range(1000):
        animals = rng.integers(20, 60, size=8)
        counted = with_encounters(catalog, repeats * rng.binomial(animals, 0.6), repeats * animals)
        marked = 300 * rng.lognormal(0, 0.04)
        total = log_normal_total(marked, 0.04 * marked, share_marked(share, counted))
        covered.append(total["lower"][0] < 500 < total["upper"][0])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.035)


@pytest.mark.parametrize("text", ["0.6", "0/10", "11/10", "1.2+-0.1", "0.6+-0.5", "0+-0", ""])
def test_a_share_that_is_none_is_refused(text):
    with pytest.raises(InputError, match="is no share marked"):
        Model(share_marked=text)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"growth_spans": [(2005, 2002)]}, "and a later one"),
        ({"growth_spans": [(1990, 2002)]}, "from 2001 to 2008"),
        ({"growth_spans": [(2001, 2002)], "family": "cjs"}, "no abundance, and so no growth"),
        ({"growth_spans": [(2001, 2002)], "family": "closed"}, "has no growth rate"),
        ({"share_marked": "1/2", "family": "cjs"}, "no abundance, and so no total"),
        ({"share_marked": "overall"}, "no sightings of unmarked animals"),
        ({"carry_forward": ["weight"]}, "not a covariate that changes"),
    ],
)
def test_what_cannot_be_derived_is_refused_before_the_fit(catalog, fields, message):
    with pytest.raises(InputError, match=message):
        fit(catalog, Model(**fields))


def test_a_long_tables_covariate_carried_forward_is_the_wide_table_filled_in():
    long = pd.DataFrame(
        {
            "id": [*"aaabbbc"],
            "year": [2001, 2003, 2003, 2001, 2002, 2004, 2002],
            "mass": [3.0, 4.0, 9.0, 5.0, 6.0, 7.0, 8.0],
        }
    )
    masses = {2001: [3, 5, None], 2002: [3, 6, 8], 2003: [4, 6, 8], 2004: [4, 7, 8]}
    wide = pd.DataFrame(
        {"ch": ["1010", "1101", "0100"]} | {f"mass_{t}": x for t, x in masses.items()}
    )
    model = Model(family="cjs", survival="mass")
    with pytest.raises(InputError, match=r"animal a on occasion 2002.*--carry-forward mass"):
        build(read_catalog(long), model)

    carried = build(read_catalog(long), model.with_values(carry_forward=["mass"]))
    filled = build(read_catalog(wide, first_year=2001), model)

    values = np.array([-1.0, 0.3, 0.2])
    ours, theirs = (x.likelihood()(x.predictors.at(values)[None])[0] for x in (carried, filled))
    assert ours == pytest.approx(theirs)
    assert any("biased" in warning for warning in carried.warnings)


def test_pradels_growth_over_one_interval_is_its_own_rate(catalog):
    model = Model(family="pradel", formulas={"growth": "site + trend"})
    result = fit(catalog, model, method="mle", seed=1)
    own = result.rates[result.rates["rate"] == "growth"]
    both = own.merge(result.growth, on=["year", "group"])
    assert len(both) == 2 * len(INTERVALS)
    for column in ("mean", "lower", "upper"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], rtol=1e-6)
