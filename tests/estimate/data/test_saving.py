from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimate.data import load_catalog, read_catalog, save_catalog
from estimate.errors import InputError
from tests.estimate.data.support import assert_same_catalog


@pytest.fixture
def catalog():
    histories = {"ch": ["1.1", "010", "001"], "freq": [1, -1, 1], "death": [3, None, None]}
    catalog = read_catalog(
        pd.DataFrame(histories),
        births=pd.DataFrame({"year": [2, 3], "calves": [4, 0]}),
        yearly=pd.DataFrame({"year": [1, 2], "ice": [0.1, 1 / 3], "wind": ["N", "S"]}),
        intervals=[0.1, 2 / 3],
    )
    animals = catalog.animals.assign(
        id=["007", "=1+1\n", " NA é"],
        code=["1", None, "nan"],
        litter=[1, 2, 2**62],
        tagged=pd.array([True, None, False], dtype="boolean"),
        size=pd.Categorical(["small", None, "big"], ["small", "big"], ordered=True),
    )
    return replace(catalog, animals=animals)


@pytest.mark.parametrize("whole", [True, False])
def test_catalog_comes_back_exactly(catalog, tmp_path, whole):
    catalog = catalog if whole else read_catalog(pd.DataFrame({"ch": ["11"]}))
    save_catalog(catalog, tmp_path / "new")

    again = load_catalog(tmp_path / "new")

    assert_same_catalog(again, catalog)
    pd.testing.assert_frame_equal(again.animals, catalog.animals, check_exact=True)
    pd.testing.assert_frame_equal(again.yearly, catalog.yearly, check_exact=True)
    np.testing.assert_array_equal(again.births, catalog.births)
    assert (again.source, again.notes) == (catalog.source, catalog.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("catalog 1", "catalog 99", "its format is"),
        ('"times"', '"time"', "lacks 'times'"),
        ('"1.1"', '"1x1"', "unknown code"),
        ('"dead_from": [3', '"dead_from": [9', "needs known states"),
        ("{", "", "damaged"),
    ],
)
def test_damaged_catalog_is_refused(catalog, tmp_path, old, new, message):
    path = save_catalog(catalog, tmp_path)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"catalog.json: .*{message}"):
        load_catalog(tmp_path)


def test_folder_without_a_catalog_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no catalog\.json"):
        load_catalog(tmp_path)
