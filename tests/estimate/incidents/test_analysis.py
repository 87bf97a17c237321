import numpy as np
import pandas as pd
import pytest

from estimate import InputError
from tests.estimate.incidents.support import ABUNDANCE, COUNTS, YEARS, analyse, cases_of, rows

pytestmark = pytest.mark.filterwarnings("error")


def test_year_without_cases_is_zero_and_year_without_abundance_is_left_out():
    result = analyse(abundance=ABUNDANCE[3:])

    expected = np.where(YEARS < 2003, np.nan, COUNTS / ABUNDANCE["abundance"])
    np.testing.assert_allclose(result.yearly_rates["per_capita"], expected)
    assert result.period_rates["n_years"].tolist() == [6, 6, 2]
    assert any("no abundance: 2000, 2001, 2002." in note for note in result.notes)
    assert result.warnings == ()


@pytest.mark.parametrize("with_abundance", [True, False])
def test_rate_per_observed_individual_counts_the_surveys_own_cases(with_abundance):
    cases = cases_of([4] * 17, found_by_survey=[1, 1, 1, 0], gear=["foreign", *["unknown"] * 3])
    identified = ABUNDANCE.assign(identified=np.where(YEARS == 2001, 0, YEARS - 1900))

    result = analyse(cases, identified) if with_abundance else analyse(cases, identified=identified)

    expected = np.where(YEARS == 2001, np.nan, 2 / (YEARS - 1900))
    np.testing.assert_allclose(result.yearly_rates["per_observed"], expected)
    assert rows(result.tests, "anova", "per_observed")["residual_df"].tolist() == [13, 14]


def test_years_beyond_the_list_are_left_out_with_a_warning_unless_a_span_is_given():
    cases = cases_of(COUNTS[2:], YEARS[2:])

    assumed, stated = analyse(cases), analyse(cases, span=(2002, 2015))

    assert "Only 2002-2016 is used" in assumed.warnings[0]
    assert analyse(cases, span=(2000, 2016)).yearly_rates["reported"].tolist()[:2] == [0, 0]
    assert stated.yearly_rates["reported"].tolist() == COUNTS[2:-1].tolist()
    assert stated.make_up.query("category == 'area'")["cases"].sum() == COUNTS[2:-1].sum()
    assert "Set aside 8 of the cases, from outside 2002-2015." in stated.notes


def test_case_far_from_the_others_is_queried():
    result = analyse(cases_of([*COUNTS, 1], [*YEARS, 2101]))

    assert any("and 2101 (" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("rules", "tested", "warning"),
    [
        ({"late": 2020, "a": 2009}, ["a", "before_after"], "late, from 2020, has no year"),
        ({"early": 1990, "a": 2009}, ["a"], "before 1990 has no year"),
        ({"a": 2016}, ["a", "before_after"], "for 2016 alone"),
        ({f"r{year}": year for year in YEARS[1:]}, ["before_after"], "does not vary within any"),
    ],
)
def test_periods_with_too_few_years_say_so(rules, tested, warning):
    result = analyse(rules=rules)

    for method in ("anova", "count"):
        assert rows(result.effects, method)["p_value"].dropna().index.tolist() == tested
    assert any(warning in each for each in result.warnings)


@pytest.mark.parametrize(
    ("cases", "options", "warning"),
    [
        (cases_of(gear="foreign"), {}, "No case counts"),
        (cases_of([3] * 17), {"abundance": ABUNDANCE.assign(abundance=700)}, "does not vary"),
        (cases_of(), {"abundance": ABUNDANCE[:1]}, "does not vary"),
    ],
)
def test_data_that_can_show_nothing_give_no_p(cases, options, warning):
    result = analyse(cases, **options)

    for table in (result.effects, result.tests, result.regression):
        assert table["p_value"].isna().all()
    assert any(warning in each for each in result.warnings)


def test_missing_columns_are_not_passed_over_in_silence():
    result = analyse(cases_of()[["date"]])

    assert [warning.split("'")[1] for warning in result.warnings] == ["area", "gear", "matched"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": {}}, "no rule"),
        ({"rules": {"a": 2009, "b": 2009}}, "cannot be told apart"),
        ({"rules": {"a": 2009.5}}, "needs a year"),
        ({"rules": {"before": 2009}}, "another name"),
        ({"rules": {f"r{year}": year for year in range(1900, 2001)}}, "limit of 100"),
        ({"span": (2000, 10**12)}, "up to 9999"),
        ({"by": ["colour"]}, "no column 'colour'"),
        ({"span": (2016, 2000)}, "a first and a last year"),
        ({"abundance": ABUNDANCE.assign(year=range(17))}, "no abundance for 2000-2016"),
        ({"identified": pd.DataFrame({"year": [2003], "identified": [-1]})}, "'-1' for 2003"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        analyse(cases_of(found_by_survey=1), **options)


def test_column_with_a_value_for_every_case_is_refused_as_a_category():
    cases = cases_of([60] * 17)

    with pytest.raises(InputError, match="1,020 different values, over the limit of 1,000"):
        analyse(cases.assign(tag=range(len(cases))), by=["tag"])
