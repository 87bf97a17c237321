"""The lessons run, at the ends of their sliders too, and use only the public interface."""

import ast
import gc
import importlib
import re
from functools import cache
from pathlib import Path
from unittest.mock import patch

import marimo as mo
import numpy as np
import pytest

from resight.teaching import pages

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "lessons"
LESSONS = sorted(path.stem for path in FOLDER.glob("[0-9]*.py"))

pytestmark = pytest.mark.xdist_group("lessons")  # one process, so that each first run is shared


@pytest.fixture(autouse=True)
def _beside_the_lessons(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)


@pytest.fixture(autouse=True, scope="module")
def _no_folder_left_for_later():
    """A lesson's temporary folder warns as it is collected, which would fail some other test."""
    yield
    gc.collect()


@cache
def as_opened(lesson):
    """Return the outputs and the variables of a lesson. An error in any cell is raised."""
    room = importlib.import_module("classroom")
    with patch.object(room, "with_legend", wraps=room.with_legend) as finish:
        outputs, variables = importlib.import_module(lesson).app.run()
    return outputs, {**variables, "figures": [call.args[0] for call in finish.call_args_list]}


def sliders_of(lesson):
    _, variables = as_opened(lesson)
    return {name: each for name, each in variables.items() if isinstance(each, mo.ui.slider)}


def run_with(lesson, **values):
    """Return the variables of a lesson after moving some of its sliders."""
    moved = {
        name: mo.ui.slider(each.start, each.stop, each.step, values.get(name, each.value))
        for name, each in sliders_of(lesson).items()
    }
    return importlib.import_module(lesson).app.run(defs=moved)[1]


def test_readme_lists_every_lesson():
    readme = (FOLDER / "README.md").read_text(encoding="utf-8")

    assert len(LESSONS) == 9
    assert re.findall(r"\((\d\w+)\.py\)", readme) == LESSONS


@pytest.mark.parametrize("lesson", LESSONS)
def test_lesson_runs_and_shows_a_figure_and_answers(lesson):
    outputs, variables = as_opened(lesson)

    page = "".join(output.text for output in outputs if isinstance(output, mo.Html))
    assert variables["figures"]
    for figure in variables["figures"]:
        figure.draw_without_rendering()
    assert "Answer 4" in page
    assert not re.search(r">[^<]*\bnan\b", page)
    assert len(sliders_of(lesson)) >= 4


@pytest.mark.parametrize("lesson", LESSONS)
def test_lesson_has_only_elements_that_an_exported_page_can_show(lesson):
    page = "".join(output.text for output in as_opened(lesson)[0] if output is not None)

    assert set(re.findall(r"<(marimo-[\w-]+)", page)) <= set(pages._PLAIN)


@pytest.mark.parametrize("end", ["start", "stop"])
@pytest.mark.parametrize("lesson", LESSONS)
def test_lesson_runs_with_every_slider_at_one_end(lesson, end):
    run_with(lesson, **{name: getattr(each, end) for name, each in sliders_of(lesson).items()})


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_lesson_uses_only_the_public_interface(path):
    used, attributes = [], []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            used += [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute):
            attributes.append(node.attr)
    packages = ("simulate", "estimate", "studies")
    public = {(each, name) for each in packages for name in importlib.import_module(each).__all__}

    ours = {use for use in used if use[0].split(".")[0] in (*packages, "resight")}
    assert ours
    assert ours <= public
    assert [name for name in attributes if name.startswith("_")] == []


def test_detection_is_the_share_seen_of_those_seen_before_and_after():
    seen = np.array([[1, 1, 1], [1, 0, 1], [1, 0, 1], [1, 1, 0], [0, 1, 1]], dtype=bool)

    detection = importlib.import_module("1_counts").estimate_detection(seen)

    np.testing.assert_allclose(detection, [np.nan, 1 / 3, np.nan])


@pytest.mark.parametrize(("detection", "answer"), [(0.5, 0.170), (0.9, 0.002), (0.1, 0.455)])
def test_answer_on_the_chance_of_being_alive_after_three_years_unseen(detection, answer):
    forward = importlib.import_module("2_forward_algorithm").forward

    alive, dead = forward((1, 0, 1, 0, 0, 0), 0.8, detection)[-1]

    assert round(alive / (alive + dead), 3) == answer


def test_last_detection_is_confounded_as_lesson_3_says():
    _, shown = as_opened("3_survival")

    assert shown["by_year"].diagnostics["n_parameters"] == 11
    assert max(rise for held, rise in shown["profiles"][2007].items() if held > 0.6) < 0.005
    assert shown["profiles"][2007][0.1] > 20


@pytest.mark.parametrize(
    ("lesson", "year", "wrong", "corrected", "error"),
    [
        ("4_abundance", 2005, "all alike", "animals differ", -0.2),
        ("5_terminal_year", 2008, "free entry", "known births", -0.11 / 1.11),
    ],
)
def test_wrong_model_errs_as_the_lesson_says(lesson, year, wrong, corrected, error):
    def errors(model):
        for truth, fits in as_opened(lesson)[1]["runs"]:
            estimates = fits[model].abundance.set_index(["group", "year"])["mean"]
            yield estimates["all", year] / truth.set_index("year")["abundance"][year] - 1

    assert np.mean([*errors(wrong)]) == pytest.approx(error, rel=0.3)
    assert abs(np.mean([*errors(corrected)])) < abs(error) / 2


def test_two_sample_estimates_err_as_lesson_7_says():
    _, shown = as_opened("7_closed_population")
    sizes = dict(zip(shown["fits"], shown["sizes"].to_dict("records"), strict=True))

    assert shown["estimates"]["Lincoln-Petersen"].mean() > 1.15 * 200
    assert shown["estimates"]["Chapman"].mean() == pytest.approx(200, rel=0.05)
    assert sizes["M0"]["upper"] < 200 < sizes["Mh"]["upper"]


def test_transients_are_found_and_allowed_for_as_lesson_8_says():
    _, shown = as_opened("8_goodness_of_fit")
    plain, transients, _ = shown["survivals"].to_dict("records")

    assert shown["checked"].overall.loc["3.SR", "p_value"] < 0.001
    assert plain["upper"] < 0.8
    assert transients["mean"] == pytest.approx(0.8, abs=0.04)


def test_overlooked_chicks_look_like_pauses_as_lesson_9_says():
    _, shown = as_opened("9_hidden_states")
    stopping = "rate == 'transition' and state == 'B' and to == 'N'"

    trusting, hidden = (x.rates.query(stopping)["mean"].iloc[0] for x in shown["fits"].values())

    assert trusting == pytest.approx(0.46, abs=0.06)
    assert hidden == pytest.approx(0.1, abs=0.08)
