import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimate.data import Catalog, read_catalog
from estimate.errors import InputError
from tests.estimate.data.support import assert_same_catalog, states_in_letters


@st.composite
def records_of_a_life(draw, years):
    """Draw a true life, and then what happened to be recorded of it."""
    sighting = draw(st.sampled_from(years))
    birth, death = sighting - draw(st.integers(0, 8)), sighting + draw(st.integers(0, 8))
    alive_from, alive_until = sorted(draw(st.integers(birth, death)) for _ in range(2))
    facts = {
        "birth_year": birth,
        "death_year": death,
        "absent_until": birth - draw(st.integers(1, 3)),
        "alive_from": alive_from,
        "alive_until": alive_until,
        "mass": 2.5,
    }
    row = {name: draw(st.sampled_from([value, np.nan])) for name, value in facts.items()}
    for year in years:
        cells = [1] if year == sighting else [0, ".", 1] if birth <= year <= death else [0, "."]
        row[year] = draw(st.sampled_from(cells))
    return row


@st.composite
def studies(draw):
    years = sorted(draw(st.sets(st.integers(1990, 1999), min_size=2, max_size=6)))
    return years, draw(st.lists(records_of_a_life(years), min_size=1, max_size=4))


def state_in(year, row, years):
    alive = [t for t in years if row[t] == 1]
    alive += [row[k] for k in ("birth_year", "alive_from", "alive_until") if not np.isnan(row[k])]
    if year < row["birth_year"] or year <= row["absent_until"]:
        return "-"
    if year > row["death_year"]:
        return "D"
    return "A" if min(alive) <= year <= max(alive) else "?"


@settings(max_examples=60, deadline=None)
@given(studies())
def test_true_records_are_accepted_and_give_the_states_that_follow_year_by_year(study):
    years, rows = study
    catalog = Catalog.from_tables(pd.DataFrame(rows))
    expected = ["".join(state_in(year, row, years) for year in years) for row in rows]
    assert states_in_letters(catalog) == expected


@settings(max_examples=40, deadline=None)
@given(studies())
def test_table_reads_back_to_the_same_catalog(study):
    catalog = Catalog.from_tables(pd.DataFrame(study[1]))
    assert_same_catalog(Catalog.from_tables(catalog.to_table()), catalog)


@pytest.fixture
def histories():
    text = "id,sex,removed,site,1990,1991,1992\na,F,yes,bay,1,1,0\nb,X,,,0,.,1\n"
    return pd.read_csv(io.StringIO(text))


def test_catalog_survives_a_file_and_a_pickle(histories, write):
    catalog = Catalog.from_tables(histories)
    assert catalog.animals["removed"].tolist() == [True, False]
    assert_same_catalog(read_catalog(write(catalog.to_table().to_csv(index=False))), catalog)
    assert_same_catalog(pickle.loads(pickle.dumps(catalog)), catalog)


def test_reading_leaves_the_callers_frame_alone(histories):
    before = histories.rename(columns=str.upper)
    given_frame = before.copy()
    Catalog.from_tables(given_frame)
    pd.testing.assert_frame_equal(given_frame, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": np.array([0.0, 1.0])}, r"times needs the shape \(3,\)"),
        ({"times": np.array([0.0, 1.0, 1.0])}, "increasing"),
        ({"births": np.array([1, np.nan, 1])}, "births needs a count"),
        ({"dead_from": np.array([3, 2])}, "animal b needs known states"),
        ({"surveyed": np.zeros((2, 3), dtype=bool)}, "animal a needs a survey"),
    ],
)
def test_catalog_altered_by_hand_is_checked_too(histories, change, message):
    with pytest.raises(InputError, match=message):
        replace(Catalog.from_tables(histories), **change)
