"""How many years of reports it takes to detect a fall in entanglement.

This is the easier case of `mitigation-power`: one rule, after 15 years without any. Calving slows
from then on, so that the population stays near its size and the cases near their number.
"""

import math

from simulate import load_scenario
from studies import Design, grid, load_study

RULE = 2015

base = load_scenario("humpback").with_values(
    {"survival.steps": {}, "births.per_capita.steps": {RULE: -0.5}}
)
years = {n: {"last_year": RULE - 1 + n} for n in (1, 2, 4, 7, 10, 15, 25)}
cuts = {
    percent: {"entanglement.incidence.steps": {RULE: math.log1p(-percent / 100)}}
    for percent in (0, 25, 50)
}
mitigation = load_study("mitigation-power")

design = Design(
    name="monitoring-years",
    description="How many years of reports show that entanglement fell by a quarter, or by half?",
    scenarios=grid(base, {"years": years, "cut": cuts}),
    estimators={
        "ANOVA": mitigation.estimators["ANOVA per capita"],
        "count model": mitigation.estimators["count model per capita"],
    },
    quantities={"entanglement_change": mitigation.quantities["entanglement_change"]},
    replicates=500,
    labels={
        "years": "years of reports under the rule",
        "cut": "cut in entanglement (%)",
        "entanglement_change": "the change in entanglement (proportion)",
    },
)
