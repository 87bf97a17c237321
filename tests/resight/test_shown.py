"""Every result shows its answer, its table and its figures, and writes nothing to do so."""

import re
import subprocess
import sys
from functools import cache
from xml.etree import ElementTree

import marimo as mo
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import estimate
import resight
import studies
from resight.cli import main
from resight.reports.parts import fonts
from tests.released.interface import public_names

SERIES = pd.DataFrame({"year": range(2010, 2020), "estimate": range(400, 500, 10), "se": 9})


@cache
def birds():
    short = resight.load_scenario("songbird").with_values({"last_year": 2015})
    return resight.read_catalog(resight.simulate(short, seed=1).records().histories)


@cache
def fitted(model="cjs"):
    return resight.fit(birds(), model, method="mle", seed=1)


def study(folder, **changes):
    parts = {
        "name": "count",
        "scenarios": {"birds": "songbird"},
        "estimators": {"count": "minimum-alive"},
        "quantities": {"abundance": resight.Yearly("abundance")},
        "replicates": 3,
    }
    return resight.run_study(resight.Design(**parts | changes), folder, jobs=1, progress=False)


def calibration(folder):
    model = resight.load_model("cjs").with_values(priors={"*": "normal(0.5, 0.5)"})
    design = resight.calibration_design(model, replicates=3)
    return resight.run_study(design, folder, jobs=1, progress=False)


def incidents(folder):
    resight.simulate("humpback", seed=1).save(folder)
    return resight.analyse_incidents(folder / "cases.csv", folder)


def rule_effects(_):
    model = resight.load_model("cjs").with_values(rules={"reserve": 2012})
    return estimate.rule_effects(resight.fit(birds(), model, method="quick", seed=1))


def least_effort(_):
    curve = pd.DataFrame({"level": [2, 4], "power": [0.5, 0.9], "mcse": 0.04, "n": 100})
    return studies.LeastEffort.of(curve.assign(lower=[0.4, 0.82], upper=[0.6, 0.95]), 0.8)


BRIEF = {"replicates": 2, "jobs": 1, "progress": False}
QUESTION = {"abundance": 99, "survival": 0.9, "detection": 0.5, "growth": 0.95, "years": [4]}
RESULTS = {
    "AbundanceSeries": lambda _: estimate.read_series(SERIES),
    "Catalog": lambda _: birds(),
    "Check": lambda _: resight.check(birds()),
    "Comparison": lambda _: resight.fit_set(birds(), "cjs", {"survival": ["1", "trend"]}, jobs=1),
    "Fit": lambda _: fitted(),
    "Hindcast": lambda _: estimate.hindcast(resight.project(SERIES, models="base", draws=200)),
    "Imitation": lambda _: resight.imitate(fitted()),
    "Incidents": incidents,
    "LeastEffort": least_effort,
    "PowerAnalysis": lambda folder: resight.power_analysis(folder, **QUESTION, **BRIEF),
    "Projection": lambda _: resight.project(SERIES, models="base", draws=200),
    "Results": study,
    "Results of a calibration": calibration,
    "Retrospective": lambda _: resight.retrospective(birds(), "popan", years=1, method="mle"),
    "RuleEffects": rule_effects,
    "Simulation": lambda _: resight.simulate("small-mammal", seed=1),
    "Stress": lambda folder: resight.run_stress(fitted(), folder, **BRIEF),
    "Verdict": lambda folder: studies.calibration_verdicts(calibration(folder))["cjs"][0],
}


def texts(figure):
    figure.draw_without_rendering()
    return [text.get_text().replace("\n", " ") for text in figure.findobj(Text)]


def test_every_class_that_can_plot_is_tried():
    assert {name for _, name, x in public_names() if hasattr(x, "plot")} <= set(RESULTS)


@pytest.mark.parametrize("name", RESULTS)
def test_result_shows_itself_and_writes_nothing(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(studies.stress.sizing, "REFERENCE_CATALOGS", 10)
    monkeypatch.setattr(studies.stress.sizing, "TRIAL_CATALOGS", 2)
    result = RESULTS[name](tmp_path / "out")
    before = sorted(tmp_path.rglob("*"))

    line, text, html, figure = repr(result), str(result), mo.as_html(result).text, result.plot()

    assert re.fullmatch(rf"<{name.split()[0]}\b.{{10,}}>", line)
    assert " at 0x" not in line + text
    assert not re.search(r"\bnan\b", text)
    assert "<table>" in html
    assert html.count("data:image/png") == 1
    assert isinstance(figure, Figure)
    assert figure is not result.plot()
    assert sorted(tmp_path.rglob("*")) == before


def test_a_figure_is_chosen_by_name():
    assert fitted().plot("detection").get_suptitle() == "Recapture probability"
    with pytest.raises(resight.InputError, match="Choose from survival, detection"):
        fitted().plot("abundance")


def test_a_users_text_stays_text_in_a_notebook(tmp_path):
    html = study(tmp_path, scenarios={"<script>x</script>": "songbird"})._repr_html_()

    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_importing_resight_loads_nothing_until_a_name_is_used():
    script = "import resight, sys; a = 'numpy' in sys.modules; resight.fit; print(a, *sys.modules)"

    at_first, *loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert at_first == "False"
    assert {"estimate", "studies", "matplotlib", "numba"} & set(loaded) == {"estimate"}
    with pytest.raises(AttributeError, match="no attribute 'fitt'"):
        _ = resight.fitt


def test_a_presets_name_stands_for_its_model():
    by_name = resight.ModelEstimator("popan", method="mle")

    assert by_name == resight.ModelEstimator(resight.load_model("popan"), method="mle")
    with pytest.raises(resight.InputError, match="popan"):
        resight.ModelEstimator("poppan")


@pytest.mark.parametrize(
    ("model", "name"), [("cjs", "Apparent survival"), ("burnham", "Survival")], ids=str
)
def test_survival_is_apparent_unless_the_model_tells_leaving_from_dying(model, name):
    assert str(fitted(model)).startswith(f"{name} is estimated at 0.")


def test_a_constant_rate_is_drawn_once_and_the_model_is_named_in_its_notation(tmp_path):
    (axes,) = fitted().plot("survival").axes
    page = resight.write_report(fitted(), tmp_path).read_text(encoding="utf-8")

    assert [len(line.get_xdata()) for line in axes.lines] == [1]
    assert "phi(.) p(.)</strong>: apparent survival is constant; recapture probability is" in page


def test_a_rate_that_all_states_share_is_drawn_once():
    histories = pd.DataFrame({"ch": ["AAB0", "A0A0", "BB00", "0BAA", "0A0A", "B0B0", "A000"] * 10})
    model = resight.load_model("multistate").with_formulas(survival="state")

    sites = resight.fit(resight.read_catalog(histories), model, method="mle", seed=1)

    drawn = [sites.plot(rate).axes[0].lines[0].get_xdata() for rate in ("survival", "detection")]
    assert [*map(len, drawn)] == [2, 1]


def test_answer_says_that_only_marked_animals_are_counted_if_others_were_seen(tmp_path):
    resight.simulate("dolphin", seed=1).save(tmp_path)

    dolphins = resight.fit(resight.read_catalog(tmp_path), "popan", method="mle", seed=1)

    assert "marked animals were alive" in repr(dolphins)
    assert "--share-marked overall" in " ".join(str(dolphins).split())
    assert "marked" not in repr(fitted("popan"))


def test_figures_use_labels_with_units_and_round_long_levels(tmp_path):
    factors = {
        "p": resight.levels("detection.base", [0.30079, 0.60079, 0.60081]),
        "cut": {25: {"survival.base": 0.7}, 50: {"survival.base": 0.8}},
    }
    labels = {"p": "detection", "cut": "cut in deaths (%)", "count": "minimum number alive"}

    results = study(tmp_path, scenarios=resight.grid("songbird", factors), labels=labels)

    drawn = texts(results.plot())
    assert {"cut in deaths: 25%", "minimum number alive", "Detection"} <= set(drawn)
    assert "Root mean square error (animals)" in drawn
    assert not [text for text in drawn if "=" in text]
    for level in ("0.301", "0.60079", "0.60081"):
        assert f"detection: {level}, cut in deaths: 50%" in str(results)
    assert "p=0.30079, cut=25" in set(results.summary["scenario"])


def test_factors_of_two_levels_share_one_row_of_panels(tmp_path):
    keys = ("detection.base", "survival.base", "marks.marked")
    factors = {key: resight.levels(key, [0.9]) for key in keys}

    figure = study(tmp_path, scenarios=resight.one_at_a_time("songbird", factors)).plot()

    assert len(figure.axes) == 2  # bias and RMSE, as a count has no interval


def test_a_label_for_nothing_in_a_design_file_is_refused(tmp_path):
    text = 'base = "songbird"\nestimators.count = "minimum-alive"\nlabels.cuont = "the count"\n'
    (tmp_path / "design.toml").write_text(text, encoding="utf-8")

    with pytest.raises(resight.StudyError, match=r"labels: .* 'cuont'"):
        resight.load_study(tmp_path / "design.toml")


def test_figures_for_a_paper_are_written_and_go_with_their_result(tmp_path, capsys):
    resight.simulate("songbird", seed=1).save(tmp_path / "birds")
    out = tmp_path / "out"
    command = ["fit", str(tmp_path / "birds"), "--model=cjs", "--method=mle", "--out", str(out)]

    assert main([*command, "--figures", "pdf,svg"]) == 0
    pdf = (out / "survival.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf
    assert ElementTree.parse(out / "detection.svg").getroot().tag.endswith("svg")

    (out / "survival.svg").write_text("my edit")
    assert main([*command, "--figures", "svg"]) == 2
    assert main([*command, "--figures", "tiff"]) == 2
    assert "'tiff'" in capsys.readouterr().err
    assert main(command) == 0
    assert [path.name for path in out.glob("*.[ps][dv][fg]")] == ["survival.svg"]


def test_letters_are_drawn_in_an_installed_font_that_has_them(tmp_path):
    if fonts._font_with("海") is None:
        pytest.skip("no font for Chinese is installed")
    figure = study(tmp_path, scenarios={"海豚": "songbird"}).plot()

    (label,) = figure.axes[0].get_yticklabels()

    assert len(label.get_fontfamily()) > 1
    assert fonts.find_fonts(figure) == ""


def test_letters_that_no_font_has_are_left_to_the_browser(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_font_with", lambda letter: None)
    results = study(tmp_path, scenarios={"海豚": "songbird"})

    page = resight.write_report(results, tmp_path, figures="svg").read_text(encoding="utf-8")

    assert "No font on this computer has the letters 海豚" in page
    assert "data:image/svg+xml" in page
    assert "海豚</text>" in (tmp_path / "answer.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("threshold", [[], ["--threshold", "450"]], ids=["default", "own"])
def test_projection_of_another_population_says_nothing_of_gray_whales(tmp_path, capsys, threshold):
    SERIES.to_csv(tmp_path / "series.csv", index=False)
    command = ["project", str(tmp_path / "series.csv"), "--draws=500", "--out", str(tmp_path)]

    assert main(command + threshold) == 0

    page = re.sub(r'src="[^"]*"', "", (tmp_path / "report.html").read_text(encoding="utf-8"))
    text = page + capsys.readouterr().out
    assert not re.search(r"(?i)gray|clos(ed|ure)|pcfg|calves|strandings|nmin", text)
    assert ("below the threshold of 450" in text) == bool(threshold)


def test_estimators_that_lack_a_quantity_for_one_reason_share_a_sentence(tmp_path):
    estimators = dict.fromkeys(("first", "second"), "minimum-alive")
    quantities = {"survival": resight.Yearly("survival", lag=1)}

    printed = " ".join(str(study(tmp_path, estimators=estimators, quantities=quantities)).split())

    assert printed.count("gave no estimate") == 1
    assert "first and second each gave no estimate of survival in 3 of 3 fits" in printed
