"""Sheets as field studies deposit them, each with its right reading."""

import pytest

from estimate import read_catalog

SIGHTINGS = ["a,2001-05-01", "b,2001-05-02", "a,2002-05-01", "b,2003-05-01", "c,2002-05-03"]


@pytest.fixture
def read(write):
    return lambda *lines, **options: read_catalog(write("\n".join(lines) + "\n"), **options)


def histories(catalog):
    return ["".join(map(str, row)) for row in catalog.seen.astype(int)]


@pytest.mark.parametrize(
    "margin", ["Total,2,2,2", "TOTALS:,2,2,2", "Seen,2,2,2", ",2,2,2", "Effort (days),12,30,25"]
)
def test_a_row_of_totals_or_effort_is_no_animal(read, margin):
    catalog = read("id,2001,2002,2003", "a,1,0,1", "b,0,1,1", "c,1,1,0", margin)

    assert histories(catalog) == ["101", "011", "110"]
    assert catalog.details.events is None
    assert "Set aside line 5" in catalog.warnings[0]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_occasions_without_effort_add_nothing_to_a_total(read):
    lines = "id,2001,2002,2003", "a,1,.,1", "b,0,.,1", "c,1,1,0"

    assert len(read(*lines, "d,1,.,1").animals) == 4
    assert len(read(*lines, "sum,2,1,2").animals) == 3


def test_a_pivot_table_has_only_its_animals(read):
    header = "Row Labels,2001,2002,2003,Grand Total"
    catalog = read(header, "a,1,,1,2", "b,,1,1,2", "(blank),,1,,1", "Grand Total,1,2,2,5")
    assert catalog.animals["id"].tolist() == ["a", "b"]


def test_an_animal_may_be_named_like_a_total(read):
    catalog = read("id,2001,2002", "a,1,0", "b,0,1", "c,0,0", "Total Eclipse,1,1")
    assert "Total Eclipse" in catalog.animals["id"].tolist()


@pytest.mark.parametrize(("yes", "no"), ["PA", "XO"])
def test_a_mark_for_absent_is_no_sighting(read, yes, no):
    lines = "id,2001,2002,2003", f"a,{yes},{no},{yes}", f"b,{no},{yes},{yes}"

    assert histories(read(*lines)) == ["101", "011"]
    assert histories(read(*lines, marks="states")) == ["111", "111"]


@pytest.mark.parametrize(
    ("heading", "usual", "third", "n_dead"),
    [
        ("Captured (Y/N)", "Y", "N", 0),
        ("y", "1", "0", 0),
        ("occurrenceStatus", "present", "absent", 0),
        ("Alive/Dead", "A", "D", 1),
        ("status", "alive", "DOR", 1),
    ],
)
def test_a_miss_or_a_carcass_is_no_sighting(read, heading, usual, third, n_dead):
    rows = [f"{row},{third if i == 2 else usual}" for i, row in enumerate(SIGHTINGS)]
    catalog = read(f"id,date,{heading}", *rows)

    assert histories(catalog) == ["100", "101", "010"]
    assert catalog.found_dead.sum() == n_dead


@pytest.mark.parametrize("nobody", ["Unidentified calf", "escaped", "no match", "TBD", "lost tag"])
def test_a_remark_in_place_of_an_id_is_no_animal(read, nobody):
    catalog = read("PIT tag,date", *SIGHTINGS, f"{nobody},2001-06-01", f"{nobody},2003-06-01")
    assert catalog.animals["id"].tolist() == [*"abc"]


def test_counts_under_a_heading_without_letters_bring_a_warning(read):
    assert "head it 'freq'" in read("ch,#", "101,12", "011,5", "110,30").warnings[0]


def test_darwin_core_names_the_animal_by_organism(read):
    catalog = read("id,organismID,eventDate", *(f"o{i},{x}" for i, x in enumerate(SIGHTINGS)))
    assert histories(catalog) == ["110", "101", "010"]


@pytest.mark.parametrize(
    ("lines", "doubt"),
    [
        ("id,year 9.85121E+14,2001 9.85121E+14,2002 9.85122E+14,2002", "rounded"),
        ("id,year,old_tag A1,2001, A2,2001, A9,2002,A1 A2,2002,", "A9 and A1"),
        ("id,year,session a,2001,1 a,2002,1 b,2001,2 b,2002,2", "year=year"),
        ("id,date,session a,2001-05-01,1 a,2002-05-01,1 b,2001-06-01,2", "date=date"),
    ],
)
def test_what_merges_or_splits_animals_or_occasions_brings_a_warning(read, lines, doubt):
    assert doubt in " ".join(read(*lines.split()).warnings)


def test_a_mothers_tag_and_a_session_over_new_year_bring_no_warning(read):
    rows = "a,2001,1,", "a,2002,1,", "b,2002,2,a", "a,2002,2,"
    assert not read("id,year,session,mother_tag", *rows).warnings


def test_not_seen_in_words_is_no_sighting(read):
    catalog = read("id,2001,2002", "a,seen,not seen", "b,Not seen,Seen", "c,seen,seen")
    assert histories(catalog) == ["10", "01", "11"]
