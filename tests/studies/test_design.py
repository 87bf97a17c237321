import pytest

from studies import StudyError, load_study, run_study
from tests.studies.support import small_design

SCRIPT = """
from tests.studies.support import small_design, terminal

def guess(records):
    return terminal({guess})

design = small_design(estimators={{"guess": guess}}, replicates=1)
"""


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios": {}}, "scenarios should be a dict with at least one entry"),
        ({"scenarios": {"a": 3}}, "a should be a Scenario"),
        ({"estimators": {"a": 3}}, "should be a model, its name or a function, got 3"),
        ({"quantities": {"": None}}, "should have text for names"),
        ({"comparisons": [("seen", "unheard")]}, "a pair from seen, noisy"),
        ({"replicates": 0}, "replicates should be a whole number from 1 up"),
        ({"seed": 1.5}, "seed should be a whole number from 0 up"),
    ],
)
def test_faulty_design_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        small_design(**changes)


def test_edit_to_an_estimator_in_a_script_is_a_changed_design(tmp_path):
    script = tmp_path / "mine.py"
    script.write_text(SCRIPT.format(guess=80))
    for _ in range(2):
        run_study(load_study(script), tmp_path, jobs=1, progress=False)
    script.write_text(SCRIPT.format(guess=100))

    with pytest.raises(StudyError, match=r"estimators\.guess\.source was"):
        run_study(load_study(script), tmp_path, jobs=1, progress=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [("x = 1", "defines no design"), ("\ndesign = oops", "line 2: NameError"), ("(", "Syntax")],
)
def test_faulty_script_is_refused(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)

    with pytest.raises(StudyError, match=message):
        load_study(tmp_path / "mine.py")
