"""What each of the options in `cohort` buys, when it alone is added to noaa-births."""

from estimate import load_model
from simulate import load_scenario
from studies import Design, Yearly

births = load_model("noaa-births")
options = {
    "recovery": births.with_values(recovery=True),
    "exchangeable years": births.with_values(year_effects="exchangeable"),
    "counted cohorts": births.with_values(cohorts=True),
    "delayed identification": births.with_values(delayed_identification=True),
    "no later sightings": births.with_values(later_sightings=False),
    "cohort": load_model("cohort"),
}

design = Design(
    name="cohort-options",
    description="What does each change to noaa-births do to its terminal estimate?",
    scenarios={"carcasses": load_scenario("right-whale")},
    estimators={"noaa-births": births, **options},
    comparisons=[(name, "noaa-births") for name in options],
    quantities={"terminal_abundance": Yearly("abundance")},
)
