"""The options for the terminal year, against cases that can be worked out by hand."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from estimate import Catalog, InputError, Model, fit, load_model, read_catalog
from tests.estimate.densities import density_of

PHI, P, RHO, FOUNDERS = 0.8, 0.6, 0.7, 4.0
GIVEN = {
    "survival_intercept": f"fixed({special.logit(PHI)})",
    "detection_intercept": f"fixed({special.logit(P)})",
}


def catalog_of(rows, calves=None, **columns):
    histories = pd.DataFrame([list(row) for row in rows], columns=[2001, 2002, 2003])
    births = calves and pd.DataFrame({"year": [2002, 2003], "calves": calves})
    return Catalog.from_tables(histories.assign(**columns), births)


def log_likelihood(catalog, model, **values):
    density = density_of(catalog, model, with_priors=False)
    return density.at(density.point_of(np.array([values[name] for name in density.names])))[0]


def test_recovery_weighs_found_and_unfound_deaths():
    catalog = catalog_of(["110", "100", "111"], death_year=[2002, None, None])
    r, lost = 0.3, (1 - PHI) * (1 - 0.3)
    found = PHI * (1 - PHI) * r  # The sighting in 2002 may be the carcass.
    vanished = lost + PHI * (1 - P) * (lost + PHI * (1 - P))

    ours = log_likelihood(catalog, Model(family="cjs", recovery=True, priors=GIVEN), recovery=r)

    assert ours == pytest.approx(np.log(found * vanished * (PHI * P) ** 2))


def test_later_sightings_can_be_left_out():
    model = Model(family="cjs", priors={"detection_intercept": GIVEN["detection_intercept"]})
    told, plain = catalog_of(["110"], alive_until=[2004]), catalog_of(["110"])
    at = {"survival_intercept": special.logit(PHI)}

    assert log_likelihood(told, model, **at) == pytest.approx(np.log(PHI * P * PHI * (1 - P)))
    left_out = log_likelihood(told, model.with_values(later_sightings=False), **at)
    assert left_out == pytest.approx(log_likelihood(plain, model, **at))


def test_delayed_identification_counts_calves_seen_once_among_the_uncatalogued():
    model = Model(births=True, delayed_identification=True, augmentation=18, priors=GIVEN)
    catalog = catalog_of(["111", "011", "010"], [5, 3], birth_year=[None, 2002, 2002])
    first, second, third = 0.2, 5 * RHO / 20, 3 * RHO / 20
    never_again = 1 - PHI * P
    founder_missed = (1 - P) * (1 - PHI + PHI * (1 - P) * never_again)
    uncatalogued = (
        1 - first - second - third + first * founder_missed + second * never_again + third
    )
    expected = first * P**3 * PHI**2 * second * P**2 * PHI * uncatalogued**18

    ours = log_likelihood(catalog, model, entry_initial=first, calf_recruitment=RHO)

    assert ours == pytest.approx(np.log(expected))


def test_under_delayed_identification_an_animal_of_unknown_age_was_missed_as_a_calf():
    model = Model(births=True, delayed_identification=True, priors=GIVEN)
    untold, told = (catalog_of(["011"], [5, 3], alive_from=[year]) for year in (2002, 2001))
    at = {"entry_initial": 0.2, "calf_recruitment": RHO}

    assert log_likelihood(untold, model, **at) == pytest.approx(log_likelihood(told, model, **at))


def test_calves_of_known_age_are_binomial_plus_poisson():
    """Three are catalogued from a count of two, which only uncounted calves can explain."""
    model = Model(births=True, cohorts=True, delayed_identification=True, priors=GIVEN)
    catalog = catalog_of(["111", *["011"] * 3], [2, 0], birth_year=[None, *[2002] * 3])

    def expected(rho, uncounted):
        known, unknown = rho * P * PHI * P, rho * (1 - P) * PHI * P
        counted = np.arange(3)
        ways = stats.binom.pmf(counted, 2, known) * stats.poisson.pmf(
            3 - counted, 3 * uncounted * known
        )
        return np.log(ways.sum()) - (2 + 3 * uncounted) * unknown

    def ours(rho, uncounted):
        values = {"calf_recruitment": rho, "uncounted_calves": uncounted}
        return log_likelihood(catalog, model, founders=3, immigrants=0.1, **values)

    assert ours(0.9, 0.5) - ours(0.4, 0.1) == pytest.approx(expected(0.9, 0.5) - expected(0.4, 0.1))


def test_realised_cohorts_follow_the_exact_posterior_given_the_rates():
    """Two animals of unknown age, first seen in 2003, compete for the calves of 2002."""
    uncounted, immigrants, calves = 0.05, 0.2, [2, 4]
    priors = GIVEN | {
        "calf_recruitment": f"fixed({RHO})",
        "founders": f"normal({FOUNDERS}, 1e-6)",
        "uncounted_calves": f"fixed({uncounted})",
        "immigrants": f"fixed({immigrants})",
    }
    model = Model(births=True, cohorts=True, delayed_identification=True, priors=priors)
    catalog = catalog_of(
        ["011", "001", "001"], calves, birth_year=[2002, None, None], alive_from=2002
    )
    hidden = 1 - RHO * PHI * P  # for a counted calf of 2002
    extra = RHO * uncounted * 3
    sources = {"founder": FOUNDERS * (1 - P) * PHI, "counted": RHO, "other": extra + immigrants}
    exact = np.zeros(30)
    for known, *unknown in itertools.product(["counted", "uncounted"], sources, sources):
        used = [known, *unknown].count("counted")
        weight = (RHO if known == "counted" else extra) * sources[unknown[0]] * sources[unknown[1]]
        if used <= 2:
            leftover = stats.binom.pmf(np.arange(3), 2 - used, RHO * (1 - PHI * P) / hidden)
            others = stats.poisson.pmf(
                np.arange(20), (extra + immigrants * (1 - P)) * (1 - PHI * P)
            )
            entries = np.pad(np.convolve(leftover, others), (3 - unknown.count("founder"), 8))[:30]
            exact += weight * special.perm(2, used) * hidden ** (2 - used) * entries
    exact /= exact.sum()

    posterior = fit(catalog, model, method="quick", seed=1, draws=20_000).posterior

    entries = posterior["entries"].sel(group="all", entry_year=2002).to_numpy().ravel()
    lower, upper = stats.binom.interval(1 - 1e-5, len(entries), exact)
    counts = np.bincount(entries, minlength=30)
    assert ((lower <= counts) & (counts <= upper)).all()


def test_a_cohort_cannot_exceed_its_count_unless_the_model_leaves_room(small_catalog):
    closed = {"uncounted_calves": "fixed(0)", "immigrants": "fixed(0)"}
    table = small_catalog.to_table()
    first_seen = small_catalog.years[small_catalog.seen.argmax(axis=1)]
    table["alive_from"] = table["birth_year"].fillna(pd.Series(first_seen - 1))
    births = pd.DataFrame({"year": small_catalog.years, "calves": small_catalog.births})
    model = load_model("cohort").with_values(survival="1", detection="1", priors=closed)

    result = fit(Catalog.from_tables(table, births), model, method="quick", seed=1)

    assert (result.posterior["entries"].sel(group="all") <= small_catalog.births[1:]).all()


def test_a_birth_in_a_year_without_calves_is_possible(narw):
    catalog = read_catalog(
        narw / "NARW_JS_inputs_2022.Rdata", births=narw / "Calves_1990-present.csv"
    )

    entries = fit(catalog, "cohort", method="quick", seed=1).entries.set_index(["year", "group"])

    assert entries.loc[(2018, "all"), "lower"] >= 1


def test_what_cohorts_cannot_do_is_refused(small_catalog):
    model = Model(births=True, cohorts=True)

    with pytest.raises(InputError, match="neither fitted by mle"):
        fit(small_catalog, model, method="mle")
    with pytest.raises(InputError, match="detection cannot depend on age"):
        fit(small_catalog, model.with_formulas(detection="adult"))
