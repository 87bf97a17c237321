import itertools

import numpy as np
import pytest

from estimate.data import read_catalog
from estimate.data.live_dead import as_live_dead
from estimate.data.records import Captures
from estimate.errors import InputError
from tests.conftest import shared_folder

BANDED = """\
11000000 20; 10010000 12; 10000100 7; 10000001 4; 10000000 157;
00110000 22; 00100100 11; 00100001 8; 00100000 159;
"""


def test_pairs_become_sightings_and_deaths(write):
    catalog = read_catalog(write(BANDED, "a.inp"))

    assert catalog.seen.sum(axis=0).tolist() == [200, 200, 0, 0]
    assert np.bincount(catalog.last_alive[catalog.found_dead]).tolist() == [20, 34, 18, 12]
    assert (catalog.dead_from == catalog.last_alive + 1)[catalog.found_dead].all()
    assert "84 found dead" in catalog.warnings[0]


def test_user_or_header_overrules_the_pattern(write):
    assert len(read_catalog(write(BANDED, "a.inp"), live_dead=False).years) == 8
    assert len(read_catalog(write("proc chmatrix etype=Live;" + BANDED, "a.inp")).years) == 8
    assert len(read_catalog(write("1011 1;", "a.inp"), live_dead=True).years) == 2
    assert len(read_catalog(write("proc chmatrix etype=Both; 1011 1;", "a.inp")).years) == 2


@pytest.mark.parametrize("text", ["1000 9; 1100 1; 0010 3; 0011 1;", BANDED + "11100000 1;"])
def test_weak_or_broken_pattern_is_a_warning(write, text):
    catalog = read_catalog(write(text, "a.inp"))
    assert not catalog.found_dead.any()
    assert "--live-dead" in catalog.warnings[0]


@pytest.mark.parametrize(
    ("history", "message"),
    [("101", "even number"), ("0110", "before it is"), ("1101", "twice"), ("1110", "alive after")],
)
def test_history_that_cannot_be_pairs_is_refused(write, history, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write(f"{history} 1;", "a.inp"), live_dead=True)


@pytest.mark.parametrize(
    ("name", "counts"), [("mallards", (42_015, 42, 7_647)), ("buzzards", (2_723, 14, 237))]
)
def test_published_recoveries(name, counts):
    folder = shared_folder("reference", "the reference data")
    catalog = read_catalog(folder / "recovery" / f"{name}_ldld.inp")
    assert (*catalog.seen.shape, catalog.found_dead.sum()) == counts


@pytest.mark.parametrize(
    ("marked_on", "most"),
    [(slice(None), 0.001), (slice(1), 0.001), (slice(None, None, 2), 0.01)],
    ids=["every occasion", "the first only", "every other"],
)
def test_sparse_live_data_are_seldom_taken_for_pairs(marked_on, most):
    rng, mistaken = np.random.default_rng(1), []
    designs = itertools.product([4, 6, 10], [5, 20, 100, 400], [0.3, 0.8], [0.03, 0.1, 0.4])
    for n_occasions, n_animals, survival, detection in [*designs] * 20:
        t = np.arange(n_occasions)
        since = t - rng.choice(t[marked_on], (n_animals, 1))
        alive = (since > 0) & (since < rng.geometric(1 - survival, (n_animals, 1)))
        seen = (since == 0) | (alive & (rng.random(since.shape) < detection))
        records = Captures(
            years=t + 1,
            ids=np.arange(n_animals).astype(object),
            sightings=seen.astype(float),
            traits={},
            source="",
            place=str,
            notes=(),
        )
        mistaken.append(len(as_live_dead(records, None).years) < n_occasions)

    assert np.mean(mistaken) <= most
