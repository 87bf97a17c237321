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
    assert (
        "best model is survival(1) detection(1)" in (tmp_path / "both" / "report.html").read_text()
    )
    assert main(["compare", str(by_time), str(constant), "--out", str(constant)]) == 2
    assert main(["compare", str(by_time), str(tmp_path), "--out", str(tmp_path / "none")]) == 2
