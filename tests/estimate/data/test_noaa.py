"""NOAA's files, against their own arrays and against each other."""

import numpy as np
import pandas as pd
import pytest
import rdata

from estimate.data import noaa, read_catalog
from estimate.errors import InputError
from tests.estimate.data.support import assert_same_catalog, states_in_letters

N_WHALES = {2022: 747, 2023: 763}


def inputs(narw, year):
    return narw / f"NARW_JS_inputs_{year}.Rdata"


@pytest.mark.parametrize("year", N_WHALES)
def test_catalog_holds_exactly_the_files_sightings_states_sexes_and_ages(narw, year):
    catalog, n = read_catalog(inputs(narw, year)), N_WHALES[year]
    data = rdata.read_rda(inputs(narw, year))["whale.data"]
    y, z, age = (data[name].to_numpy()[:n, 1:] for name in ("y", "z", "Age"))

    assert catalog.years.tolist() == list(range(1990, year + 1))
    assert any("Set aside 300 rows never seen" in note for note in catalog.notes)
    np.testing.assert_array_equal(catalog.seen, y == 1)
    np.testing.assert_array_equal(catalog.animals["female"], data["Sex"][:n])
    letters = np.array(list("?-AD"))[np.nan_to_num(z).astype(int)]
    assert states_in_letters(catalog) == ["".join(row) for row in letters]

    birth = catalog.animals[["birth_year"]].to_numpy()
    age_class = np.where(np.isnan(birth), 5, np.minimum(catalog.years - birth, 5))
    can_be_alive = (z != 1) & (z != 3)
    np.testing.assert_array_equal(age_class[can_be_alive], age[can_be_alive])


@pytest.mark.parametrize("year", N_WHALES)
def test_catalog_survives_being_saved_as_csv(narw, year, write):
    catalog = read_catalog(inputs(narw, year))
    assert_same_catalog(read_catalog(write(catalog.to_table().to_csv(index=False))), catalog)


def test_bare_matrix_holds_the_same_sightings(narw):
    matrix = read_catalog(narw / "sightings_NARW_1990-2023.csv")
    np.testing.assert_array_equal(matrix.seen, read_catalog(inputs(narw, 2023)).seen)


def test_ids_are_catalog_numbers_where_the_file_has_them(narw):
    assert read_catalog(inputs(narw, 2023)).animals["id"].iloc[[0, -1]].tolist() == ["1001", "5299"]
    assert read_catalog(inputs(narw, 2022)).animals["id"].iloc[[0, -1]].tolist() == ["1", "747"]


def test_old_whales_that_the_file_ages_as_calves_are_reported(narw):
    catalog = read_catalog(inputs(narw, 2023))
    old = catalog.animals.query("listed_birth_year <= 1985")
    assert old["birth_year"].tolist() == [1990] * 36
    assert any("For 36 whales, Age disagrees" in note for note in catalog.notes)


@pytest.mark.parametrize("year", N_WHALES)
def test_every_mother_is_seen_in_the_year_of_her_first_calf(narw, year):
    # Calvings are known from sightings, so this fails if a year is out by one or two.
    catalog = read_catalog(inputs(narw, year))
    mothers = catalog.animals.query("first_calving_year > 1992")
    occasions = mothers["first_calving_year"].astype(int) - 1990
    assert len(mothers) >= 120
    assert catalog.seen[mothers.index, occasions].all()


@pytest.mark.parametrize(
    ("name", "cell", "value", "message"),
    [
        ("y", (0, 2), 0, r"whale.data\$y\[1, 3\] is 0"),
        ("y", (90, 20), 1, "row 91: whale 1238 is seen in 2009, but z has it dead"),
        ("y", (360, 3), 1, "row 361: whale 2810 is seen in 1992, but z has it not yet born"),
        ("z", (45, 1), 3, "row 46: whale 1133 has a state in z for 2012"),
        ("Age", (360, 11), 1, "row 361: whale 2810 has an Age for 2000"),
    ],
)
def test_file_that_contradicts_itself_is_refused(narw, monkeypatch, name, cell, value, message):
    workspace = rdata.read_rda(inputs(narw, 2023))
    workspace["whale.data"][name][cell] = value
    monkeypatch.setattr(noaa, "read_workspace", lambda path: workspace)
    with pytest.raises(InputError, match=message):
        read_catalog(inputs(narw, 2023))


@pytest.mark.parametrize(
    ("workspace", "message"),
    [
        ({"dippers": pd.DataFrame({"a": [1]})}, "its columns are .*a'"),
        ({"counts": np.ones(3)}, "holds counts, but no data frame"),
        ({"whale.data": {"y": np.ones(3)}}, "lacks z, Age, Proven, Sex"),
        ({"whale.data": dict.fromkeys(["y", "z", "Age", "Proven", "Sex"], 1)}, "named by year"),
    ],
)
def test_other_workspace_is_refused(tmp_path, workspace, message):
    rdata.write_rda(tmp_path / "other.RData", workspace)
    with pytest.raises(InputError, match=message):
        read_catalog(tmp_path / "other.RData")
