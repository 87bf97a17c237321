"""The manual's world and its JAGS estimator give the right numbers.

A study outlives fits that fail, so it is not enough that the examples run.
"""

import shutil

import numpy as np
import pytest

from studies import load_study, run_study
from tests.docs.test_examples import ROOT, examples


def design_on(page, folder):
    (code,) = (code for kind, code in examples(ROOT / "docs" / "how-to" / page) if kind == "python")
    (folder / "example.py").write_text(code, encoding="utf-8")
    return load_study(folder / "example.py")


def test_pods_widen_the_errors_but_not_the_intervals(tmp_path):
    design = design_on("worlds.md", tmp_path)

    results = run_study(design, tmp_path / "out", replicates=30, jobs=1, progress=False)

    def ratio(measure):
        alone, pods = (results.measured(x, "cjs", "detection", measure) for x in design.scenarios)
        assert alone.n == pods.n == 30
        return pods.value / alone.value

    assert ratio("rmse") > 1.5
    assert ratio("model_se") == pytest.approx(1, abs=0.1)


@pytest.mark.skipif(not shutil.which("jags"), reason="JAGS is not installed")
def test_jags_agrees_with_our_own_fit(tmp_path):
    design = design_on("outside-programs.md", tmp_path)

    results = run_study(design, tmp_path / "out", replicates=3, jobs=1, progress=False)

    jags, ours = (results.estimates("cjs", name, "survival") for name in ("jags", "resight"))
    # Each mean rests on some 400 effective draws, so their difference has an SD of 0.07 SEs.
    assert (np.abs(jags["estimate"] - ours["estimate"]) < 0.3 * ours["se"]).tolist() == [True] * 3
    assert jags["se"].to_numpy() == pytest.approx(ours["se"], rel=0.2)
