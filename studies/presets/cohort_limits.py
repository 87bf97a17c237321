"""`cohort` where its own assumptions are false."""

from simulate import load_scenario
from studies import Design, Yearly

faults: dict[str, dict[str, object]] = {
    # Against exchangeable years: an adult male's chance of dying in 2022 is 10%, not 3%.
    "deaths triple in 2022": {"survival.steps": {2010: -0.743, 2022: -1.2}},
    # Against one recovery probability: 14% of deaths are found, and then 40%.
    "more found from 2017": {"fieldwork.carcasses_found": {"base": 0.14, "steps": {2017: 1.4}}},
    # Against a steady share of calves counted: 99%, and then half.
    "half counted from 2019": {"fieldwork.calves_counted": {"base": 0.99, "steps": {2019: -4.6}}},
    "temporary emigration": {"movement.temporary_emigration": 0.1, "movement.returning": 0.5},
}

design = Design(
    name="cohort-limits",
    description="How wrong is cohort when the world is not as it assumes?",
    scenarios={name: load_scenario("right-whale").with_values(x) for name, x in faults.items()},
    estimators={"noaa-births": "noaa-births", "cohort": "cohort"},
    comparisons=[("cohort", "noaa-births")],
    quantities={"terminal_abundance": Yearly("abundance")},
)
