"""The classic files, against the counts that are published with them."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import rdata

from estimate.data import read_catalog


def birds(catalog):
    return Counter(zip(catalog.histories(), catalog.sexes().tolist(), strict=True))


def test_three_dipper_files_give_one_catalog(classic):
    mark = read_catalog(classic / "dipper.inp", groups=["male", "female"], first_year=1981)
    rmark = read_catalog(classic / "dipper.txt", first_year=1981)
    matrix = read_catalog(classic / "dipper.csv")

    assert birds(mark) == birds(rmark) == birds(matrix)
    for catalog in (mark, rmark, matrix):
        assert catalog.times.tolist() == list(range(1981, 1988))
        assert Counter(catalog.sexes().tolist()) == {"male": 141, "female": 153}
        assert catalog.seen.sum(axis=0)[:-1].tolist() == [22, 60, 78, 80, 88, 98]


def test_sexes_are_not_guessed_from_the_dippers_comment(classic):
    animals = read_catalog(classic / "dipper.inp").animals
    assert Counter(animals["group"]) == {"group1": 141, "group2": 153}
    assert animals["female"].isna().all()


def test_deleting_the_dippers_fifth_occasion_loses_sixteen_birds(classic):
    catalog = read_catalog(classic / "dipper.txt", drop_occasions=[5])
    assert len(catalog.animals) == 294 - 16
    assert np.diff(catalog.times).tolist() == [1, 1, 1, 2, 1]


def test_trout_and_bare_histories(classic):
    trout = read_catalog(classic / "CutthroatAL.csv")
    assert trout.seen.sum(axis=0).tolist() == [89, 352, 292, 233, 259, 370, 290, 134, 140]
    bare = read_catalog(classic / "dataset1.txt")
    assert bare.seen.shape == (195, 8)
    assert bare.seen[:, :-1].sum() == 182


def test_capsids_lost_on_capture_are_not_released(classic):
    catalog = read_catalog(classic / "capsid.inp")
    lost = np.bincount(catalog.last_alive[catalog.animals["removed"]], minlength=13)
    released = [54, 143, 166, 202, 185, 196, 230, 164, 160, 122, 117, 118, 142]
    assert (catalog.seen.sum(axis=0) - lost).tolist() == released
    assert (len(catalog.animals), lost.sum()) == (1189, 7)


def test_possums_of_the_february_sessions(classic):
    catalog = read_catalog(classic / "poss8088.data", occasions=range(1, 26, 3), intervals=1)
    assert Counter(catalog.sexes().tolist()) == {"female": 175, "male": 273}
    assert catalog.seen.sum(axis=0).tolist() == [142, 146, 147, 138, 129, 106, 133, 141, 114]
    assert np.diff(catalog.times).tolist() == [1] * 8


def test_possums_by_date_agree_with_pandas(classic):
    rows = pd.read_csv(classic / "poss8088.data", sep=r"\s+")
    years = pd.to_datetime(rows["captdate"], format="%d.%m.%Y").dt.year
    catalog = read_catalog(classic / "poss8088.data", columns={"date": "captdate"})
    assert catalog.seen.sum(axis=0).tolist() == rows.groupby(years)["id"].nunique().tolist()


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y"])
def test_noaas_catalog_comes_back_from_dated_sightings_and_an_animal_table(
    narw, tmp_path, spelling
):
    path = narw / "NARW_JS_inputs_2023.Rdata"
    noaa = read_catalog(path)
    whales = rdata.read_rda(path)["whale.tbl"].astype({"EGNo": int}).astype({"EGNo": str})
    whales = whales.set_index("EGNo").loc[noaa.animals["id"]]

    # The file has years, so each sighting gets a random day from 1 December on. Sightings before
    # the study are in its list of whales; those after it show only as whales alive but unseen.
    animal, occasion = np.nonzero(noaa.seen)
    before = np.flatnonzero(whales["FirstSurveyYear"] < 1990)
    after = np.flatnonzero((noaa.last_alive == 33) & ~noaa.seen[:, 33])
    years = [*noaa.years[occasion], *whales["FirstSurveyYear"].iloc[before], *[2024] * len(after)]
    days = pd.to_timedelta(np.random.default_rng(2023).integers(365, size=len(years)), unit="D")
    dates = pd.to_datetime([f"{year - 1:.0f}-12-01" for year in years]) + days
    sightings = {"EGNo": whales.index[[*animal, *before, *after]], "Date": dates.strftime(spelling)}
    animals = {
        "EGNo": whales.index,
        "Sex": whales["GenderCode"].to_numpy(),
        "Birth": whales["BirthYear"].array,
        "Death": whales["DeathYear"].to_numpy(),
        "First calving": whales["FirstCalvingYear"].array,
    }
    pd.DataFrame(sightings).to_csv(tmp_path / "sightings.csv", index=False)
    pd.DataFrame(animals).to_csv(tmp_path / "animals.csv", index=False)

    catalog = read_catalog(
        tmp_path / "sightings.csv",
        animals=tmp_path / "animals.csv",
        year_start="1 December",
        span=(1990, 2023),
        calves_known=True,
    )

    assert catalog.histories() == noaa.histories()
    listed = noaa.animals.assign(birth_year=noaa.animals["listed_birth_year"])
    same = catalog.animals.columns.drop("alive_from")  # NOAA's file lacks the earlier sightings
    pd.testing.assert_frame_equal(catalog.animals[same], listed[same])
    for state in ("earliest_entry", "first_alive", "last_alive", "dead_from", "found_dead"):
        np.testing.assert_array_equal(getattr(catalog, state), getattr(noaa, state), state)
