"""A fit's report on data that are sparse, oddly named or wrongly modelled."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from estimate import Catalog, compare, fit, load_model, read_catalog
from resight.reports import summarise, write_report
from resight.reports.fit import findings
from tests.resight.support import Page, figures

ANSWERS = Path(__file__).parents[1] / "estimate" / "results" / "answers"


def mle(catalog, model, **changes):
    return fit(catalog, load_model(model).with_values(**changes), method="mle", seed=1)


def catalog_of(seen, **covariates):
    years = 2001 + np.arange(seen.shape[1])
    return Catalog.from_tables(pd.DataFrame(seen * 1, columns=years).assign(**covariates))


@pytest.fixture
def seen():
    return np.random.default_rng(5).random((240, 5)) < 0.6 * 0.8 ** np.arange(5)


@pytest.fixture
def legends(monkeypatch):
    """The names in each figure's legend, by the figure's title."""
    found, save = {}, Figure.savefig

    def note(figure, *args, **kwargs):
        found[figure.get_suptitle()] = [x.get_text() for key in figure.legends for x in key.texts]
        save(figure, *args, **kwargs)

    monkeypatch.setattr(Figure, "savefig", note)
    return found


@pytest.mark.parametrize(
    ("data", "detection", "phrases"),
    [
        (ANSWERS / "sparse-popan.csv", "time", ["Confounded: no data", "Boundary: the best"]),
        (pd.DataFrame({"ch": ["11", "10", "01"], "freq": 5}), "time", ["not settle abundance"]),
    ],
)
def test_sparse_fit_is_reported_and_explained(tmp_path, data, detection, phrases):
    fitted = mle(read_catalog(data), "popan", detection=detection)

    texts = [" ".join(summarise(fitted).split()), Page(write_report(fitted, tmp_path)).text]

    assert all(phrase in text for phrase in phrases for text in texts)
    assert ("abundance" in figures(tmp_path)) == isinstance(data, Path)


def test_weak_estimate_is_not_quoted_as_the_answer(tmp_path):
    fitted = mle(read_catalog(pd.DataFrame({"ch": ["100", "010"], "freq": 5})), "cjs")

    page = Page(write_report(fitted, tmp_path))

    assert page.answer == "These data are too weak to estimate survival under this model."
    assert "Weak: the model could" in page.text


def test_any_group_keeps_its_own_series_and_column(tmp_path, seen, legends):
    names = ["Deaths", "Females", "_hidden", "a, b", "age 3", "b, a"]
    catalog = catalog_of(seen, site=names * 40)
    fits = [mle(catalog, "popan", survival=f, entry="1", divide_by=["site"]) for f in ("site", "1")]
    comparison = compare(fits)

    write_report(fits[0], tmp_path / "fit")
    write_report(comparison, tmp_path / "comparison")

    shown = ["Deaths (group)", "Females (group)", *names[2:]]
    for figure in (fits[0].plot("survival"), comparison.plot("survival")):
        assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == names
    assert legends["Abundance by group"] == shown
    header = next(line for line in summarise(fits[0]).splitlines() if line.startswith("Year"))
    assert [x.strip() for x in header.split("  ") if x] == ["Year", "All alive", *shown, "Deaths"]


def test_averages_keep_apart_groups_whose_words_run_together(seen):
    catalog = catalog_of(seen, one=["x, y", "x"] * 120, two=["z", "z", "y, z", "y, z"] * 60)
    fits = [mle(catalog, "cjs", survival=formula) for formula in ("one", "two", "one * two")]

    for rates in (fits[2].rates, compare(fits[:2]).rates, compare(fits).rates):
        first_year = rates.query("rate == 'survival' and year == 2001")
        assert len(first_year) == first_year["group"].nunique() == first_year["mean"].nunique() == 4


def test_failed_predictive_check_leads_and_is_worked_out_once(tmp_path, monkeypatch):
    rng, calls, check = np.random.default_rng(2), [], findings.predictive_checks
    seen = rng.random((300, 8)) < np.repeat([0.1, 0.9], 150)[:, None]
    fitted = fit(catalog_of(seen), "cjs", method="quick", seed=1)
    fitted = replace(fitted, diagnostics=fitted.diagnostics | {"min_tail_ess": 123})
    fitted.parameters["ess_tail"] = 4321.0
    monkeypatch.setattr(
        findings, "predictive_checks", lambda *a, **k: calls.append(a) or check(*a, **k)
    )

    page, summary = Page(write_report(fitted, tmp_path)).text, summarise(fitted)

    assert summary.split("\n\n")[1].startswith("Warning: The model fails a predictive check")
    assert page.index("fails a predictive check") < page.index("SD of times") < page.index("Points")
    assert "in the tails 123" in page
    assert "4,321" in page
    assert len(calls) == 1
