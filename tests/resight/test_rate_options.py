"""``--formula`` and ``--fix``."""

import pandas as pd
import pytest

from estimate import load_fit, load_model
from resight.cli import main
from resight.commands.rate_options import with_rates
from tests.resight.support import Page


def fit(folder, *flags):
    (folder / "seen.csv").write_text("ch,freq\n11,30\n10,70\n")
    common = ["--model", "cjs", "--method", "mle", "--out", str(folder / "out")]
    return main(["fit", str(folder / "seen.csv"), *common, *flags])


@pytest.mark.parametrize("fix", ["detection=0.6", " detection [ year == 2 ] = 0.6"])
def test_fixed_detection_leaves_survival_as_the_return_rate_over_it(tmp_path, fix):
    assert fit(tmp_path, "--fix", fix, "--formula", "survival=time") == 0

    rates = pd.read_csv(tmp_path / "out" / "rates.csv", index_col="rate")
    assert rates["mean"].to_dict() == pytest.approx({"survival": 0.5, "detection": 0.6}, abs=1e-4)
    assert load_fit(tmp_path / "out").model.survival == "time"
    assert "fixed at 0.6" in Page(tmp_path / "out" / "report.html").text


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--formula time", "write RATE=FORMULA"),
        ("--formula survival=", "The rates of cjs are survival, detection."),
        ("--formula phi=time", "phi is not a rate of this model, which has survival, detection"),
        ("--formula self=time", "self is not a rate"),
        ("--formula survival=time+", "--formula survival=time+: "),
        ("--survival 1 --formula survival=time", "--survival sets survival too"),
        ("--fix survival", "write RATE=VALUE"),
        ("--fix survival[year==1]", "write RATE=VALUE"),
        ("--fix phi=1", "phi is not a rate of this model, which has survival, detection"),
        ("--fix survival=1.5", "from 0 to 1, not 1.5"),
        ("--fix survival=nan", "from 0 to 1, not 'nan'"),
        ("--fix survival=high", "from 0 to 1, not 'high'"),
        ("--fix survival[year==]=1", "--fix survival[year==]=1: "),
        ("--fix survival=1 --fix survival=0.5", "--fix survival=1 sets survival too"),
        ("--survival time --fix survival=1", "--survival sets survival too"),
    ],
)
def test_bad_flag_is_refused_before_any_work(tmp_path, capsys, flags, phrase):
    assert fit(tmp_path, *flags.split()) == 2

    (message,) = capsys.readouterr().err.splitlines()
    assert phrase in message
    assert not (tmp_path / "out").exists()


def test_flags_add_to_the_models_own_settings_in_any_order():
    model = load_model("multistate").with_values(fixed=[{"rate": "survival", "value": 0.9}])
    fixes = ['detection[state == "B"]=0', "survival=1"]

    changed = with_rates(model, {}, ["initial=1", "entry=trend"], fixes)

    assert changed.rate_formulas == model.rate_formulas | {"initial": "1", "entry": "trend"}
    assert [(rule.rate, rule.where, rule.value) for rule in changed.fixed] == [
        ("survival", "TRUE", 0.9),
        ("detection", 'state == "B"', 0),
        ("survival", "TRUE", 1),
    ]
