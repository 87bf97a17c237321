import pytest

from estimate import load_model
from studies import (
    Decline,
    Design,
    Hypothesis,
    ModelEstimator,
    Parameter,
    StudyError,
    Yearly,
    levels,
    load_study,
    one_at_a_time,
    run_study,
)
from tests.studies.support import POND

FULL = """
format = 1
description = "Étangs"
replicates = 3
seed = 7
vary = "one-at-a-time"
comparisons = [["by-sex", "count"]]

[base]
scenario = "pond.toml"
set = { survival.steps = { 2003 = -0.5 }, detection.female = 1.0 }

[factors.detection]
key = "detection.base"
values = [0.5, 0.9]

[factors.years.levels]
6 = {}
9 = { last_year = 2008, "births.per_capita" = { base = 0.2 } }

[estimators]
count = "minimum-alive"
by-sex = { model = "popan", survival = "sex", method = "mle", sightings_only = true }

[quantities]
survival = { yearly = "survival_male", lag = 2 }
decline = { decline = "females", years = 3, test = { null = 0.1 } }
step = { parameter = "survival_regime", truth = "survival.steps.2003", test.alternative = "less" }
"""
SHORT = 'base = "pond.toml"\nestimators.a = "minimum-alive"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_text(text, encoding=encoding)
        return load_study(tmp_path / "mine.toml")

    (tmp_path / "pond.toml").write_text(POND.to_toml())
    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_file_gives_the_design_that_python_does(load, encoding):
    base = POND.with_values({"survival.steps": {2003: -0.5}, "detection.female": 1.0})
    years = {6: {}, 9: {"last_year": 2008, "births.per_capita": 0.2}}
    model = load_model("popan").with_formulas(survival="sex")
    in_python = Design(
        name="mine",
        description="Étangs",
        scenarios=one_at_a_time(
            base, {"detection": levels("detection.base", [0.5, 0.9]), "years": years}
        ),
        estimators={
            "count": "minimum-alive",
            "by-sex": ModelEstimator(model, method="mle", sightings_only=True),
        },
        quantities={
            "survival": Yearly("survival_male", lag=2),
            "decline": Decline("females", years=3, test=Hypothesis("greater", null=0.1)),
            "step": Parameter("survival_regime", "survival.steps.2003", test=Hypothesis("less")),
        },
        comparisons=[("by-sex", "count")],
        replicates=3,
        seed=7,
    )

    loaded = load(FULL, encoding)

    assert loaded == in_python
    assert loaded.factorial.factors == {"detection": (0.5, 0.7, 0.9), "years": (6, 9)}


def test_function_that_the_file_names_runs_with_its_arguments(load, tmp_path):
    (tmp_path / "guess.py").write_text(
        "from tests.studies.support import terminal\n"
        "def guess(records, size):\n    return terminal(size)\n"
    )
    design = load(SHORT + 'estimators.b = { function = "guess.py:guess", arguments.size = 77 }')

    results = run_study(design, tmp_path / "out", replicates=1, jobs=1, progress=False)

    assert results.estimates("pond", "b", "terminal_abundance")["estimate"].tolist() == [77]


@pytest.mark.parametrize("key", ["estimators.b", "scenarios.b"])
def test_script_named_anywhere_else_is_not_run(load, tmp_path, key):
    (tmp_path / "touch.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")

    with pytest.raises(StudyError, match="not valid TOML"):
        load(f'scenarios.a = "pond.toml"\nestimators.a = "cjs"\n{key} = "touch.py"')

    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("format = 2\nnew = 1", "format is 2.*upgrade resight"),
        ("format = true", "format is True.*set it to 1"),
        ("replicate = 3", "replicate is not a setting here; did you mean replicates"),
        ('replicates = "3"', "replicates: should be a whole number, got '3'"),
        ("seed = one", r"not valid TOML.*line 3"),
        ('vary = "alone"', "vary should be grid or one-at-a-time"),
        ('scenarios.a = "pond.toml"', "exactly one of base, scenarios"),
        ('comparisons = ["a", "b"]', "comparisons should be like"),
        ("factors.p.values = [1]", r"factors\.p: key is missing"),
        ('factors.p = { key = "seed", values = [1, 1] }', r"factors\.p: .*level 1 twice"),
        ('factors.p = { key = "seed", values = [[1]] }', "a number or a name"),
        ("factors.p.levels.low = 0.3", r"factors\.p: levels\.low: should be a table"),
        ("factors.p.levels.low.detecton.base = 0.3", "at p=low, .*did you mean detection"),
        ('estimators.b = "popam"', r"estimators\.b: .*no model or file named 'popam'"),
        ('estimators.b = { model = "cjs", method = "ml" }', "method should be one of"),
        ('estimators.b = { model = "cjs", survival = "open(1)" }', "cannot stand in a formula"),
        ('estimators.b = { model = "closed-form", survival = "1" }', "survival is not a setting"),
        ('estimators.b.function = "absent.py:f"', "a script that exists"),
        ('quantities.q = { decline = "abundance" }', r"quantities\.q: .*either years or since"),
        ('quantities.q = { parameter = "kappa" }', "truth is missing"),
        (
            'quantities.q = { yearly = "deaths", test.level = 5 }',
            "test: level should be a fraction",
        ),
    ],
)
def test_mistake_is_named_with_its_file_and_place(load, line, message):
    with pytest.raises(StudyError, match=rf"mine\.toml: .*{message}"):
        load(SHORT + line)
