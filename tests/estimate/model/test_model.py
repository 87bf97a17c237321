import numpy as np
import pandas as pd
import pytest

from estimate import Catalog, InputError, Model, fit, load_model, model_presets
from estimate.families import build
from estimate.model.formula import parse_formula


def names(catalog, **fields):
    return [parameter.name for parameter in build(catalog, Model(**fields)).parameters]


@pytest.mark.parametrize("name", model_presets())
def test_a_preset_survives_a_round_trip_through_toml(name, tmp_path):
    file = tmp_path / "copy.toml"
    file.write_text(load_model(name).to_toml(), encoding="utf-16")

    assert load_model(file) == load_model(name)
    assert load_model(name).name == name


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("survivl = 'age'", "survivl is not a setting"),
        ("augmentation = true", "augmentation: input should be a valid integer"),
        ("format = 2", "reads format 1"),
        ("survival = 'age +'", "survival: 'age \\+' is not a formula"),
        ("entry = '(1|animal)'", "only stand in survival or detection"),
        ("detection = '(trend|site)'", "a random effect must be"),
        ("detection = '(1|animal) + mixture(2)'", "either"),
        ("family = 'cjs'\nbirths = true", "births needs family 'jolly-seber'"),
        ("[priors]\nsd = 'uniform(3, 1)'", "is not a prior"),
        ("survival = ", "not valid TOML"),
        ("", "is empty"),
    ],
)
def test_a_bad_model_file_is_refused_by_name(text, complaint, tmp_path):
    (tmp_path / "mine.toml").write_text(text)

    with pytest.raises(InputError, match=f"mine.toml.*{complaint}"):
        load_model(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    "code",
    [
        "open('{file}', 'w')",
        "I(__import__('pathlib').Path('{file}').touch())",
        "{{open('{file}', 'w')}}",
        "year.to_csv('{file}')",
        "I([open('{file}', 'w') for x in year])",
        "I((lambda: open('{file}', 'w'))())",
        "I(9**9**9**9)",
        "I('a' * 10000000000)",
    ],
)
def test_a_formula_cannot_run_code(code, small_catalog, tmp_path):
    file = tmp_path / "touched"
    code = code.format(file=file.as_posix())

    for fields in ({"survival": code}, {"survival": "x", "variables": {"x": code}}):
        with pytest.raises(InputError):
            build(small_catalog, Model(**fields))
    assert not file.exists()


def test_a_formula_gives_the_columns_that_it_says():
    cells = pd.DataFrame({"year": [2009, 2010, 2011], "site": ["a", "b", "b"], "x": [1.0, 2, 4]})

    labels, matrix = parse_formula("~ I(year >= 2010) + site * log(x) + (1|year)").matrix(cells)

    assert labels == ["intercept", "year_from_2010", "site_b", "log_x", "site_b_log_x"]
    log = np.log(cells["x"])
    np.testing.assert_allclose(matrix.T, [[1, 1, 1], [0, 1, 1], [0, 1, 1], log, log * [0, 1, 1]])


def test_remainder_makes_the_last_year_minus_the_sum_of_the_others(small_catalog):
    for kind, last_year in (("remainder", [-1] * 7), ("exchangeable", [0] * 7 + [1])):
        problem = build(small_catalog, Model(detection="(1|year)", year_effects=kind))
        block = problem.blocks["detection"]
        effects = [parameter.sd is not None for parameter in block.block.parameters]

        assert block.block.matrix[block.table["year"] == 2008][0, effects].tolist() == last_year


def test_fixed_values_are_not_estimated(small_catalog):
    model = Model(
        family="cjs",
        survival="time",
        priors={"detection_intercept": "fixed(1)"},
        fixed=[{"rate": "survival", "where": "year >= 2003", "value": 0.8}],
    )

    result = fit(small_catalog, model, method="quick", seed=1)

    assert result.parameters["parameter"].tolist() == ["survival_intercept", "survival_time_2002"]
    rates = result.rates.set_index(["rate", "year"])["mean"]
    np.testing.assert_allclose(rates["survival"].loc[2003:], 0.8)
    np.testing.assert_allclose(rates["detection"], 1 / (1 + np.exp(-1)))


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"survival": "colour"}, "'colour', which is not a variable.*site, weight"),
        ({"survival": "weight"}, "popan-conditional"),
        ({"entry": "age"}, "Entry cannot depend on age"),
        ({"detection": "log(trend)"}, "not a finite number"),
        ({"priors": {"survival_age": "normal(0, 1)"}}, "not one of its parameters"),
        ({"priors": {"female_share": "uniform(2, 3)"}}, "outside its possible values"),
    ],
)
def test_a_model_that_does_not_suit_the_catalog_is_refused(small_catalog, fields, complaint):
    with pytest.raises(InputError, match=complaint):
        build(small_catalog, Model(**fields))


def test_a_birth_in_a_year_without_calves_is_refused_by_name(small_tables):
    histories, births = small_tables
    catalog = Catalog.from_tables(
        histories, births.assign(calves=births["calves"] * (births["year"] != 2004))
    )
    animal = catalog.animals.query("birth_year == 2004")["id"].iloc[0]

    with pytest.raises(InputError, match=f"animal {animal} entered in 2004, when no calves"):
        build(catalog, load_model("noaa-births"))


def test_a_catalogued_calf_of_the_last_year_is_refused_unless_the_model_allows_it():
    histories = pd.DataFrame({"birth_year": [None, 2002], "2001": [1, 0], "2002": [1, 1]})
    catalog = Catalog.from_tables(histories, pd.DataFrame({"year": [2002], "calves": [3]}))

    with pytest.raises(InputError, match=r"entered in 2002.*last_calves_catalogued"):
        build(catalog, Model(births=True))
    assert "calf_recruitment" in names(catalog, births=True, last_calves_catalogued=True)


def test_a_births_model_asks_for_the_calves(small_tables):
    with pytest.raises(InputError, match="needs the calves"):
        build(Catalog.from_tables(small_tables[0]), load_model("noaa-births"))


def test_effects_of_what_nobody_knows_get_a_warning(small_tables):
    catalog = Catalog.from_tables(small_tables[0].drop(columns=["sex", "birth_year"]))

    assert len(build(catalog, load_model("noaa-standard")).warnings) == 2


@pytest.mark.parametrize(("formula", "scale"), [("1:weight", 1), ("weight:2", 2)])
def test_a_number_in_an_interaction_scales_it(small_catalog, formula, scale):
    plain, scaled = (
        build(small_catalog, Model(family="cjs", survival=f)).blocks["survival"].block.matrix
        for f in ("weight", formula)
    )

    assert scaled == pytest.approx(plain * [1, scale])
