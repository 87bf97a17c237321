import csv

from resight.commands.study import study
from tests.resight.support import Page, figures

SCRIPT = """
from estimate import Model
from studies import PriorWorld, calibration_design

model = Model(family="cjs", priors={"*": "normal(0.5, 0.5)"})
wrong = model.with_values(priors={"survival_intercept": "normal(-3, 0.01)"})
design = calibration_design(
    {
        "=<script>": PriorWorld(model, fitted=wrong),
        "unfit": PriorWorld(model, fitted=model.with_values(survival="weight")),
    },
    quantities=["survival_intercept"],
    replicates=6,
)
"""


def test_study_command_reports_a_calibration_by_its_verdicts(tmp_path, capsys):
    (tmp_path / "check.py").write_text(SCRIPT)

    study(str(tmp_path / "check.py"), jobs=1, out=tmp_path / "out")

    failure = "“=<script>” fails: its posterior is too low for survival_intercept."
    page = Page(tmp_path / "out/report.html")
    assert page.answer == "“=<script>” fails; “unfit” has no verdict."
    assert failure in page.text
    assert "'weight', which is not a variable" in page.text
    assert failure in capsys.readouterr().out
    assert figures(tmp_path / "out") == {"ranks_1"}
    [row] = csv.DictReader((tmp_path / "out/verdicts.csv").read_text().splitlines())
    assert [row[key] for key in ("scenario", "n", "passed")] == ["'=<script>", "6", "False"]
