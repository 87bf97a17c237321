"""A table's released columns keep their places, for programs that take them by position."""

from pathlib import Path

import pandas as pd
import pytest

from estimate import Model, compare, fit, load_fit

STORED = Path(__file__).with_name("format_1")


def assert_starts_as_released(table, file):
    released = pd.read_csv(file).columns.tolist()
    assert table.columns[: len(released)].tolist() == released


@pytest.mark.parametrize(("name", "method"), [("posterior", "quick"), ("maximum", "mle")])
def test_tables_of_a_fit(name, method):
    stored = load_fit(STORED / name)

    for fitted in (stored, fit(stored.catalog, stored.model, method=method, seed=1)):
        for table in ("parameters", "rates", "abundance", "deaths", "entries"):
            assert_starts_as_released(getattr(fitted, table), STORED / name / f"{table}.csv")


def test_averages_of_a_comparison():
    catalog = load_fit(STORED / "maximum").catalog
    models = [Model(family="popan", entry="1", survival=formula) for formula in ("1", "trend")]

    comparison = compare([fit(catalog, model, method="mle") for model in models])

    for table in ("rates", "abundance"):
        file = STORED / "output" / "compare" / f"{table}.csv"
        assert_starts_as_released(getattr(comparison, table), file)
