"""How near `cohort` comes to the floor: the error of an estimator that is told the true rates."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from estimate import Catalog, fit, load_model
from studies import Design, Estimates, Oracle, Yearly, load_study


class TrueRates(Oracle):
    """`cohort` with every rate and coefficient fixed at the truth. The fates stay hidden."""

    def consult(self, simulation: Any, seed: np.random.SeedSequence) -> Estimates:
        scenario, truth, records = simulation.scenario, simulation.truth, simulation.records()
        true_values = {
            "*_true_*": 1,
            "survival_youth": scenario.survival.age,
            "survival_adult_female": scenario.survival.adult_female,
            "detection_female": scenario.detection.female,
            "sd_detection_animal": scenario.detection.sd_animal,
            "female_share": scenario.population.female_share,
            "calf_recruitment": 1 - scenario.births.calf_loss.base,
            "recovery": scenario.fieldwork.carcasses_found.base,
            "uncounted_calves": 0,
            "immigrants": 0,
        }
        model = load_model("cohort").with_values(
            survival="0 + true_survival + youth + adult:female",
            detection="0 + true_detection + female + (1|animal)",
            variables={"youth": "age - 5"},
            priors={name: f"fixed({value})" for name, value in true_values.items()},
        )
        rates = {f"true_{rate}": logit(truth[f"{rate}_male"]) for rate in ("survival", "detection")}
        catalog = Catalog.from_tables(records.histories, records.births)
        catalog = replace(catalog, yearly=pd.DataFrame(rates))
        fitted = fit(catalog, model, method="quick", seed=seed, draws=200)
        table = fitted.abundance.query("group == state == 'all'").assign(variable="abundance")
        table = table.rename(columns={"mean": "estimate", "sd": "se"})
        return Estimates(table, warnings=fitted.warnings)

    def settings(self) -> dict[str, object]:
        return {"told": "rates"}


design = Design(
    name="cohort-accuracy",
    description="How much better is cohort than noaa-births, and how much better could any be?",
    scenarios=load_study("terminal-year").scenarios,
    estimators={"noaa-births": "noaa-births", "cohort": "cohort", "true rates": TrueRates()},
    comparisons=[("cohort", "noaa-births"), ("cohort", "true rates")],
    quantities={"terminal_abundance": Yearly("abundance")},
    replicates=2000,
)
