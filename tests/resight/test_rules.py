import pandas as pd
import pytest

from resight.cli import main
from resight.commands.options import parse_rules
from resight.errors import CommandError


def test_rules_are_reported_and_leave_with_their_fit(tmp_path, capsys):
    data, out = str(tmp_path / "whales"), tmp_path / "fit"
    main(["simulate", "humpback", "--out", data])
    fit = ["fit", data, "--seed", "1", "--out", str(out), "--model"]

    assert main([*fit, "humpback-cjs", "--rules", "quota=2008,2016", "--method", "quick"]) == 0

    page = (out / "report.html").read_text("utf-8")
    assert "After quota (2008), survival rose with probability" in page
    assert "cannot tell whether survival changed after rule_2016" in page
    assert "not identifiable" in capsys.readouterr().out
    assert pd.read_csv(out / "rules.csv")["identifiable"].tolist() == [True, False]
    assert set(pd.read_csv(out / "survival_by_period.csv")["first_year"]) == {2000, 2008}

    assert main([*fit, "cjs", "--method", "mle"]) == 0
    assert not list(out.glob("rules.*"))


@pytest.mark.parametrize("text", ["", "a=", "a b=2009", "2009-01-01", "a=2009,a=2010"])
def test_bad_rules_are_refused(text):
    with pytest.raises(CommandError, match="--rules"):
        parse_rules(text)
