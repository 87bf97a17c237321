"""resight in a real Jupyter kernel."""

import nbformat
from nbclient import NotebookClient

ESTIMATOR = """
import pandas as pd
import resight

DETECTION = 0.45

def scaled_count(records):
    estimate = records.histories["2024"].astype(int).sum() / DETECTION
    return pd.DataFrame({"variable": ["abundance"], "year": [2024], "estimate": [estimate]})
"""
STUDY = """
design = resight.Design(
    name="in-a-cell",
    scenarios={"birds": "songbird"},
    estimators={"scaled count": scaled_count},
    quantities={"abundance": resight.Yearly("abundance")},
    replicates=40,
)
results = resight.run_study(design, "study", jobs=2, progress=False)
results
"""
BIAS = 'print(*results.measured("birds", "scaled count", "abundance", "relative_bias"))'


def test_study_of_an_estimator_defined_in_a_cell_runs_on_workers_and_shows_itself(tmp_path):
    cells = [ESTIMATOR, STUDY, "results.plot()", "[results]", BIAS]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])

    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    shown, figure, listed, bias = (cell.outputs[-1] for cell in notebook.cells[1:])
    assert "<table>" in shown.data["text/html"]
    assert "data:image/png" in shown.data["text/html"]
    assert "Monte Carlo standard error" in shown.data["text/plain"]
    assert "image/png" in figure.data
    assert listed.data["text/plain"].startswith("[<Results: In the scenario “birds”")
    value, mcse, n = map(float, bias.text.split())
    assert n == 40
    assert abs(value) < 4 * mcse < 0.1  # A count over its true detection is unbiased.
    assert [path.name for path in tmp_path.iterdir()] == ["study"]
