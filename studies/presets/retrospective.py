"""What a retrospective analysis shows of a terminal bias, where the truth is known.

Each catalog is rebuilt as it stood in each of the three years before, and refitted.
`resight retrospective` does the same for real data.
"""

from functools import partial

import numpy as np
import pandas as pd

from estimate import Catalog, retrospective
from simulate import Records, Scenario, load_scenario
from studies import Design, Estimates, Overall, Yearly

YEARS = 3


def revisions(model: str, records: Records, seed: np.random.SeedSequence) -> Estimates:
    catalog = Catalog.from_tables(records.histories, records.births)
    result = retrospective(catalog, model, years=YEARS, method="quick", seed=seed)
    oldest = result.revisions.iloc[0]
    rows = [
        {"variable": "mohns_rho", "estimate": result.mohns_rho},
        {"variable": "revision", "estimate": oldest["now"] - oldest["then"]},
        {"variable": "abundance", "estimate": oldest["then"], **oldest[["year", "lower", "upper"]]},
    ]
    return Estimates(pd.DataFrame(rows), warnings=result.warnings)


def nothing(scenario: Scenario, truth: pd.DataFrame) -> float:
    return 0.0


design = Design(
    name="retrospective",
    description="How are terminal estimates revised, and does Mohn's rho show their true bias?",
    scenarios={"right-whale": load_scenario("right-whale")},
    estimators={model: partial(revisions, model) for model in ("noaa-births", "cohort")},
    quantities={
        "abundance_as_first_estimated": Yearly("abundance", lag=YEARS),
        "mohns_rho": Overall("mohns_rho", truth=nothing),
        "revision_after_3_years": Overall("revision", truth=nothing),
    },
)
