"""An id that is no animal never becomes one."""

import pandas as pd
import pytest

from estimate import fit, read_catalog

YEARS = {2001: "ABCD_", 2002: "AEF__", 2003: "BEG_", 2004: "GH_"}


def sightings(nobody, name=str):
    rows = [(nobody if x == "_" else name(x), year) for year, ids in YEARS.items() for x in ids]
    return pd.DataFrame(rows, columns=["id", "year"])


@pytest.mark.parametrize(
    "nobody", ["No ID", "no_id", ".", "0", "unknown", "UNMARKED", "", None, "NA", "-999", "?"]
)
def test_rows_of_no_animal_are_counted_and_kept_for_the_share_marked(nobody):
    catalog = read_catalog(sightings(nobody))

    assert catalog.animals["id"].tolist() == [*"ABCDEFGH"]
    assert catalog.details.encounters.tolist() == [[4, 1], [3, 2], [3, 1], [2, 1]]
    assert "Set aside 5 of the rows" in catalog.warnings[0]


def test_the_fit_is_that_of_the_animals():
    result = fit(read_catalog(sightings("No ID")), "cjs", method="mle")
    assert result.rates["mean"][0] == pytest.approx(0.6479, abs=5e-5)
    assert result.diagnostics["neg2loglik"] == pytest.approx(17.5586, abs=5e-5)


@pytest.mark.parametrize(
    ("first", "twice", "n_animals"), [(1, False, 9), (1, True, 8), (5001, False, 8)]
)
def test_zero_is_an_animal_if_they_are_numbered_from_it_and_it_is_used_like_them(
    first, twice, n_animals
):
    table = sightings(0, lambda x: first + ord(x) - ord("A"))
    assert len(read_catalog(table if twice else table.drop_duplicates()).animals) == n_animals


def test_na_is_an_animal_among_two_letter_names(write):
    assert len(read_catalog(write("id,2001,2002\nNA,1,0\nNB,1,1\nMA,0,1\n")).animals) == 3


def test_the_user_has_the_last_word():
    assert len(read_catalog(sightings("sin marca"), unmarked=["Sin Marca"]).animals) == 8
    assert len(read_catalog(sightings("unknown"), unmarked=[]).animals) == 9


def test_an_id_used_far_more_than_any_other_is_pointed_out():
    table = pd.DataFrame({"id": [*"ABCDEFGHIJKL"] * 2 + ["ohne"] * 24, "year": [1, 2, 3] * 16})
    assert "'ohne' has 24 rows" in read_catalog(table).warnings[0]


def test_rows_without_an_id_or_a_date_are_set_aside(write):
    rows = ["K1,2001-05-02", ",2001-05-02", "K2,2001-05-03", "K1,2002-05-02", "K2,NA"]
    catalog = read_catalog(write("\n".join(["id,date", *rows, "K2,2003-05-04"])))

    assert catalog.histories() == ["110", "101"]
    assert "1 of the rows, whose id is no animal" in catalog.warnings[0]
    assert "1 of the rows, which have no date or occasion (line 6)" in catalog.warnings[1]


def test_histories_of_no_animal_are_set_aside(write):
    catalog = read_catalog(write("id,2001,2002\nunk,1,0\na,1,1\n,0,1\nunk,1,0\n"))
    assert catalog.histories() == ["11"]
    assert catalog.details.encounters.tolist() == [[1, 2], [1, 1]]
