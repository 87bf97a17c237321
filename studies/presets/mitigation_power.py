"""Whether the humpback analyses could have told that the second rule worked.

From 2015 the rule cuts entanglements, and the odds of dying, by `cut` percent. The second is the
most that it could do: it holds only if gear causes every death. Monitoring goes on for `years`
under the rule. Two are those of the report, and they hold a single interval of survival.

Each test is one-sided. Those on reports are told the true abundance.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimate import analyse_incidents, load_model
from simulate import Scenario, load_scenario
from studies import Design, Estimates, Hypothesis, Oracle, Overall, Parameter, grid

RULE = 2015


@dataclass(frozen=True)
class Reports(Oracle):
    """One test of the change in a rate of cases, from the period before the rule."""

    method: str
    rate: str

    def consult(self, simulation: Any, seed: np.random.SeedSequence) -> Estimates:
        scenario, records = simulation.scenario, simulation.records()
        result = analyse_incidents(
            records.cases,
            simulation.truth[["year", "abundance"]],
            rules={f"rule_{year}": year for year in scenario.entanglement.incidence.steps},
            identified=records.identified,
            span=(scenario.first_year, scenario.last_year),
            by=(),
        )
        effects = result.effects.set_index(["rate", "method", "contrast"]).to_dict("index")
        found = effects[self.rate, self.method, f"rule_{RULE}"]
        before, after = result.period_rates.query("rate == @self.rate")["mean"].to_numpy()[-2:]
        row = {
            "variable": "entanglement_change",
            "estimate": (found["ratio"] if self.method == "count" else after / before) - 1,
            "lower": found["ratio_lower"] - 1,
            "upper": found["ratio_upper"] - 1,
            "p_value": found["p_value"] / 2 if found["effect"] < 0 else 1 - found["p_value"] / 2,
        }
        return Estimates(pd.DataFrame([row]))

    def settings(self) -> dict[str, object]:
        return {"method": self.method, "rate": self.rate, "told": "abundance"}


def true_change(scenario: Scenario, truth: pd.DataFrame) -> float:
    assert scenario.entanglement is not None
    return math.expm1(scenario.entanglement.incidence.steps[RULE])


years = {n: {"last_year": RULE - 1 + n} for n in (2, 3, 4, 6, 11)}
cuts = {
    percent: {
        f"survival.steps.{RULE}": math.log(100 / (100 - percent)),
        f"entanglement.incidence.steps.{RULE}": math.log1p(-percent / 100),
    }
    for percent in (0, 25, 50)
}
rose = Hypothesis("greater")

design = Design(
    name="mitigation-power",
    description=(
        "How often is a rule that cuts deaths and entanglements by a quarter or a half found to "
        "have worked, and how often one that did nothing?"
    ),
    scenarios=grid(load_scenario("humpback"), {"years": years, "cut": cuts}),
    estimators={
        "humpback-cjs": load_model("humpback-cjs"),
        "ANOVA per capita": Reports("anova", "per_capita"),
        "count model per capita": Reports("count", "per_capita"),
        "ANOVA per observed": Reports("anova", "per_observed"),
        "count model per observed": Reports("count", "per_observed"),
    },
    quantities={
        "survival_change": Parameter("survival_vertical_line", f"survival.steps.{RULE}", test=rose),
        "entanglement_change": Overall("entanglement_change", true_change, test=Hypothesis("less")),
        "earlier_survival_change": Parameter(
            "survival_ground_line", "survival.steps.2009", test=rose
        ),
    },
    replicates=200,
    labels={
        "years": "years of data under the rule",
        "cut": "cut in risk (%)",
        "humpback-cjs": "survival model",
        "survival_change": "the change in survival",
        "entanglement_change": "the change in entanglement (proportion)",
        "earlier_survival_change": "the change in survival under the earlier rule",
    },
)
