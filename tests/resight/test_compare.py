import json

import pandas as pd
import pytest

from resight.cli import main


def fit(data, out, *options):
    assert (
        main(["fit", str(data), "--model", "cjs", "--method", "mle", "--out", str(out), *options])
        == 0
    )
    return out


def test_the_three_dipper_files_give_marks_answer(classic, tmp_path):
    for name in ("dipper.inp", "dipper.txt", "dipper.csv"):
        out = fit(classic / name, tmp_path / name, "--survival", "time")

        record = json.loads((out / "fit.json").read_text())

        figures = [record[key] for key in ("neg2loglik", "n_parameters", "aicc")]
        assert figures == pytest.approx([659.7301, 7, 673.9980], abs=0.002)


def test_saved_fits_are_ranked_as_mark_ranks_them(classic, tmp_path, capsys):
    data = classic / "dipper.inp"
    constant = fit(data, tmp_path / "constant")
    by_time = fit(data, tmp_path / "time", "--survival", "time", "--detection", "time")
    assert "confounded" in capsys.readouterr().out

    assert main(["compare", str(by_time), str(constant), "--out", str(tmp_path / "both")]) == 0

    table = pd.read_csv(tmp_path / "both" / "comparison.csv")
    assert table["difference"].tolist() == pytest.approx([0, 679.5879 - 670.8660], abs=0.002)
    assert "best model is phi(.) p(.)," in (tmp_path / "both" / "report.html").read_text()
    assert main(["compare", str(by_time), str(constant), "--out", str(constant)]) == 2
    assert main(["compare", str(by_time), str(tmp_path), "--out", str(tmp_path / "none")]) == 2


def test_repeated_formulas_fit_a_set(classic, tmp_path, capsys):
    formulas = ["--survival", "1", "--survival", "time", "--survival", "rain"]
    formulas += ["--formula", "detection=1", "--formula", "detection=time"]

    out = fit(classic / "dipper.inp", tmp_path, *formulas, "--jobs", "1", "--c-hat", "2")

    table = pd.read_csv(out / "comparison.csv").set_index("model")
    assert table.loc["phi(t) p(t)", "aicc"] == pytest.approx(679.5879, abs=0.002)
    assert table["failure"].dropna().index.tolist() == ["phi(rain) p(.)", "phi(rain) p(t)"]
    assert "best model is phi(.) p(.)" in capsys.readouterr().out
    assert "RMark" in (out / "report.html").read_text()


def test_a_sets_options_are_refused_for_one_model(tmp_path, capsys):
    assert main(["fit", str(tmp_path / "any.csv"), "--model", "cjs", "--count", "rank"]) == 2
    assert "--count is for a model set" in capsys.readouterr().err
