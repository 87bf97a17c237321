import json
from pathlib import Path
from string import ascii_lowercase

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import matrix_rank

from estimate import InputError, Model
from estimate.assess.prior_predictive import PriorPredictive
from estimate.families import build
from estimate.model.formula import parse_formula
from estimate.model.variables import with_definitions

FROM_R = Path(__file__).parent / "r_matrices"
R_MATRICES = json.loads((FROM_R / "matrices.json").read_text())


@pytest.fixture(scope="module")
def cells():
    table = pd.read_csv(FROM_R / "cells.csv")
    variables = {
        "trend": "year - 1982",
        "female": "as.numeric(sex == 'female')",
        "adult": "as.numeric(age == 3)",
        "late": "year > 1983",
        "heavy": "I(mass >= 5)",
        "both": "late & heavy",
    }
    model = Model(variables=variables, rules={"closure": 1985})
    return with_definitions(table.assign(time=table["year"]), model)


@pytest.mark.parametrize("text", (FROM_R / "formulas.txt").read_text().splitlines())
def test_a_formula_spans_what_it_does_in_r(text, cells):
    in_r = np.transpose(R_MATRICES[text])

    names, ours = parse_formula(text).matrix(cells)

    ranks = [matrix_rank(m, tol=1e-7) for m in (ours, in_r, np.hstack([ours, in_r]))]
    assert ranks == [ranks[1]] * 3
    assert len(set(names)) == ours.shape[1] <= in_r.shape[1]
    if text.startswith("I(") and in_r.shape[1] == 2 and "- 1" not in text:
        np.testing.assert_allclose(ours, in_r, rtol=1e-10)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0 + I(year > 1983)", "year_over_1983 not_year_over_1983"),
        ("0 + late + sex", "late sex_female sex_male"),
        ("0 + I(year <= 1983) + late", "year_to_1983 late"),
        ("female:late", "intercept female_late female_not_late"),
        ("closure:female", "intercept closure_female"),
        ("sex:site", "intercept site_b site_c sex_male_site_a sex_male_site_b sex_male_site_c"),
        ("factor(age) - 1", "age_0 age_1 age_2 age_3"),
        ("C(min(age, 1)) + C(late)", "intercept min_age_1_1 late_True"),
        ("C(I(year > 1983))", "intercept year_over_1983_1"),
        ("I(trend^2) + I(mass**2) + {age - 1e1}", "intercept trend_2 mass_2 age_10.0"),
        ("I(mass^2) + I(mass * 2)", "intercept mass_power_2 mass_times_2"),
        ("I(!late) + I(~heavy) + I(site != 'b')", "intercept not_late heavy site_not_b"),
        ("(1|year) - 1 + mass", "mass"),
    ],
)
def test_coefficients_are_named_for_their_terms(text, names, cells):
    assert parse_formula(text).matrix(cells)[0] == names.split()


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        (["<5", ">5"], ["x_under_5", "x_over_5"]),
        (["a b", "a_b", "c d"], ["x_a_space_b", "x_a_b", "x_c_d"]),
        (["+", "-"], ["x_plus", "x_minus"]),
        (["♀", "♂"], ["x_female_sign", "x_male_sign"]),
        (["Север", "北", "a:x0_"], ["x_Север", "x_北", "x_a_x0"]),
    ],
)
def test_each_level_has_a_name_and_a_column_of_its_own(levels, names):
    found, matrix = parse_formula("0 + x").matrix(pd.DataFrame({"x": levels}))

    assert [found[i] for i in matrix.argmax(axis=1)] == names


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("offset(mass)", r"offset\(\) is not supported.*fixed\(1\)"),
        ("poly(mass, 2)", r"x \+ I\(x\^2\)"),
        ("scale(mass)", "Give the centre"),
        ("cut(mass, 3)", "The functions are"),
        ("I(year - min(year))", "takes two arguments"),
        ("log(mass, base = 2)", "cannot be named"),
        ("as.numeric(time)", "factor or text as a number"),
        ("I(time > 1983)", "factor or text as a number"),
        ("I(1982 < year < 1985)", "Join them with &"),
        ("I(late && heavy)", "out of place"),
        ("I(mass:age)", "a range"),
        ("I(mass %in% age)", "constants"),
        ("trend + year > 1983", "go inside I"),
        ("2 * mass", "not a term"),
        ("0:mass", "a variable on each side"),
        ("phi ~ sex", "only the terms"),
        (".", "Name each variable"),
        ("(mass|year)", "a random effect must be"),
        ("sex:(1|year)", "can only be added"),
        ("sex - mixture(2)", "can only be added"),
        ("mixture(2.5)", "n from 2"),
        ("factor(log(age - 1))", "not a finite number"),
        ("I(mass^9^9^9)", "not a finite number"),
        ("I(mass^200):I(age^400)", "too large a number"),
        ("(time + trend + year)**99", "limit of 20"),
        ("*".join(ascii_lowercase), "limit of 1,000 terms"),
        (f"({'+'.join(ascii_lowercase)})^8", "limit of 1,000 terms"),
        (":".join(ascii_lowercase), "8 variables each"),
        ("(" * 900 + "sex" + ")" * 900, "more than 200 operations"),
        ("I(" + "-" * 1900 + "age)", "more than 200 operations"),
        ("I(" + "age+" * 400 + "1)", "more than 200 operations"),
    ],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_used_is_refused_in_one_line(text, complaint, cells):
    with pytest.raises(InputError, match=complaint) as refusal:
        parse_formula(text).matrix(cells)
    assert "\n" not in str(refusal.value)


def test_the_deepest_formula_allowed_is_worked_out(cells):
    _, matrix = parse_formula("0 + I(" + "-" * 198 + "mass)").matrix(cells)

    np.testing.assert_array_equal(matrix[:, 0], cells["mass"])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("factor(tag) * factor(t)", "76,300 coefficients"),
        ("factor(tag) + t", "76,300 combinations"),
    ],
)
def test_a_design_too_large_is_refused(text, complaint):
    cells = pd.MultiIndex.from_product([range(763), range(100)], names=["tag", "t"]).to_frame()

    with pytest.raises(InputError, match=f"{complaint}.*limit"):
        parse_formula(text).matrix(cells)


def test_a_chain_of_definitions_is_followed_once_and_has_a_limit(small_catalog):
    def chain(n):
        variables = {"v0": "trend", "v1": "trend"}
        variables |= {f"v{i}": f"(v{i - 1} + v{i - 2}) / 2" for i in range(2, n)}
        return Model(family="cjs", survival=f"0 + v{n - 1}", variables=variables)

    survival = build(small_catalog, chain(500)).blocks["survival"]

    np.testing.assert_array_equal(survival.block.matrix[:, 0], survival.table["trend"])
    with pytest.raises(InputError, match="limit is 500"):
        build(small_catalog, chain(501))


def test_a_definition_cannot_use_a_later_one(small_catalog):
    with pytest.raises(InputError, match="'b' before it is defined"):
        build(small_catalog, Model(survival="a", variables={"a": "b", "b": "a"}))


def test_rates_are_not_laid_out_for_more_states_than_the_limit():
    model = Model(family="cjs")

    with pytest.raises(InputError, match=r"2,000 years.*limit"):
        PriorPredictive(model, years=range(1000, 3000))
