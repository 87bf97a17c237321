"""How soon a fall in survival, and the decline that follows, are detected.

A steady population of about 400 is watched for six years. From 2010 its survival is lower by
`fall` percentage points, and it is watched for `years` more. No fall shows the type I error.

The model is the simplest that is right: it knows the year of the fall, and no rate varies by
chance between years. Real monitoring has less power. To vary it, save a copy, edit it, and run
`resight study my_copy.py`.
"""

from scipy.special import logit

from estimate import load_model
from simulate import Scenario
from studies import Decline, Design, Hypothesis, Parameter, grid

ONSET, SURVIVAL = 2010, 0.97

steady = Scenario.from_mapping(
    {
        "name": "steady",
        "first_year": ONSET - 5,
        "last_year": ONSET + 1,
        "population": {"founders": 400},
        "survival": {"base": SURVIVAL},
        "births": {"per_capita": 1 / SURVIVAL - 1},
        "detection": {"base": 0.8},
        "fieldwork": {"delayed_identification": False},
    }
)
years = {n: {"last_year": ONSET + n} for n in (2, 4, 6, 8)}
falls = {
    points: {"survival.steps": {ONSET: logit(SURVIVAL - points / 100) - logit(SURVIVAL)}}
    for points in (0, 1.5, 3)
}
model = load_model("jolly-seber-births").with_values(
    survival="regime", variables={"regime": f"year >= {ONSET}"}
)

design = Design(
    name="decline-power",
    description=(
        "How many years of surveys does it take to detect that survival has fallen from 97% by "
        "1.5 or 3 points, or that abundance has declined since?"
    ),
    scenarios=grid(steady, {"years": years, "fall": falls}),
    estimators={"jolly-seber-births": model},
    quantities={
        "survival_change": Parameter(
            "survival_regime", truth=f"survival.steps.{ONSET}", test=Hypothesis("less")
        ),
        "abundance_decline": Decline("abundance", since=ONSET),
    },
    replicates=400,
    labels={
        "years": "years of surveys after the fall",
        "fall": "fall in survival (points)",
        "survival_change": "the change in survival",
        "abundance_decline": "the decline in abundance",
    },
)
