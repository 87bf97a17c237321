"""How far `quick` is from `mcmc` on the same catalogs: ``python -m studies.benchmark.accuracy``."""

from pathlib import Path

import cyclopts
import pandas as pd

from estimate.files import save_tables
from studies import Design, ModelEstimator, Results, Yearly, load_study, run_study

MODELS = ("noaa-standard", "noaa-births")


def compare(results: Results) -> pd.DataFrame:
    """Return the mean differences of quick from mcmc in terminal abundance, over all scenarios."""
    rows = []
    for model in MODELS:
        quick, mcmc = (
            pd.concat(
                {
                    scenario: results.estimates(scenario, f"{model} {method}", "terminal_abundance")
                    for scenario in results.design.scenarios
                }
            )
            for method in ("quick", "mcmc")
        )
        estimate = quick["estimate"] - mcmc["estimate"]
        width = (quick["upper"] - quick["lower"]) / (mcmc["upper"] - mcmc["lower"]) - 1
        differences = {
            "estimate_difference": estimate,
            "estimate_absolute_difference": estimate.abs(),
            "width_relative_difference": width,
            "width_absolute_relative_difference": width.abs(),
        }
        rows += [(model, name, x.mean(), x.sem(), x.count()) for name, x in differences.items()]
    return pd.DataFrame(rows, columns=["model", "measure", "value", "mcse", "n"])


def main(*, catalogs: int = 100, jobs: int | None = None, out: Path = Path("out/accuracy")) -> None:
    """Fit both NOAA models both ways to the catalogs of terminal-year, half with carcasses."""
    design = Design(
        name="quick-accuracy",
        scenarios=load_study("terminal-year").scenarios,
        estimators={
            f"{model} {method}": ModelEstimator(model, method=method)
            for model in MODELS
            for method in ("quick", "mcmc")
        },
        quantities={"terminal_abundance": Yearly("abundance")},
        replicates=catalogs // 2,
        seed=2,
    )
    results = run_study(design, out, jobs=jobs)
    table = compare(results)
    save_tables(out, {"summary": table})
    print(table.to_string(index=False), results.tally.to_string(index=False), sep="\n\n")


if __name__ == "__main__":
    cyclopts.run(main)
