"""The cost of a wrong account of detection, and of calling animals of unknown age adults.

The estimators are variants of noaa-births with exchangeable year effects: without those or an
animal effect, nothing tells the last survival from the last detection. Carcasses and sightings
after the study are left out, so that their biases do not cloud the comparison.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from estimate import load_model
from simulate import load_scenario
from studies import Design, Estimates, ModelEstimator, Oracle, Yearly

base = load_scenario("right-whale").with_values(
    {"fieldwork.carcasses_found": 0.0, "fieldwork.sightings_after": 0.0}
)
births = load_model("noaa-births").with_values(year_effects="exchangeable")
quantities = {
    "terminal_abundance": Yearly("abundance"),
    "abundance_8_earlier": Yearly("abundance", lag=8),
}


class TrueAges(Oracle):
    """The model with a normal effect, told the birth year of every catalogued animal."""

    estimator = ModelEstimator(births).for_quantities(quantities.values())

    def consult(self, simulation: Any, seed: np.random.SeedSequence) -> Estimates:
        records = simulation.records()
        born = records.histories["id"].map(simulation.birth_years)
        histories = records.histories.assign(birth_year=born, alive_from=born)
        return self.estimator.estimate(replace(records, histories=histories), seed)

    def settings(self) -> dict[str, object]:
        return {"told": "birth years", **self.estimator.settings()}


design = Design(
    name="heterogeneity",
    description="What does it cost to ignore or misstate differences in detection, or in age?",
    scenarios={
        "base": base,
        # About a sixth are away at any time, for two years on average.
        "temporary emigration": base.with_values(
            {"movement.temporary_emigration": 0.1, "movement.returning": 0.5}
        ),
        # A typical male's chance of being seen falls from 0.90 to 0.73.
        "less effort from 2011": base.with_values({"detection.steps": {2011: -1.2}}),
    },
    estimators={
        "normal effect": births,
        "two classes": births.with_formulas(detection="female + (1|year) + mixture(2)"),
        "no effect": births.with_formulas(detection="female + (1|year)"),
        "true ages": TrueAges(),
    },
    comparisons=[(other, "normal effect") for other in ("two classes", "no effect", "true ages")],
    quantities=quantities,
)
