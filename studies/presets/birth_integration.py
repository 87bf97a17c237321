"""What integrating the calf counts gains, and where it does harm.

Each factor is varied alone about the right whale scenario. Carcasses and sightings after the study
are left out, so that their biases do not cloud the comparison. With an incomplete count some
fits are expected to fail: noaa-births cannot have a whale born in a year with no calves counted.
"""

from simulate import load_scenario
from studies import Design, Yearly, levels, one_at_a_time

base = load_scenario("right-whale").with_values(
    {"fieldwork.carcasses_found": 0.0, "fieldwork.sightings_after": 0.0}
)
factors = {
    # The rate from 2012 on; the 0.049 before that stays.
    "calving": {
        rate: {"births.per_capita.steps": {2012: step}}
        for rate, step in [(0.01, -1.59), (0.029, -0.54), (0.08, 0.49)]
    },
    "calf_loss": levels("births.calf_loss", [0.3]),
    # The last year's calves are counted, and then most die, as no earlier year's did.
    "last_calf_loss": {0.03: {}, 0.8: {"births.calf_loss.by_year": {2023: 0.8}}},
    "detection": levels("detection.base", [0.6]),
    "years": {34: {}, 10: {"first_year": 2014}},
    "calves_counted": levels("fieldwork.calves_counted", [0.6]),
    "immigrants": levels("movement.immigrants", [10.0]),
}

design = Design(
    name="birth-integration",
    description="When does integrating the counts of calves improve the terminal estimate?",
    scenarios=one_at_a_time(base, factors),
    estimators={"noaa-standard": "noaa-standard", "noaa-births": "noaa-births"},
    comparisons=[("noaa-births", "noaa-standard")],
    quantities={"terminal_abundance": Yearly("abundance")},
    labels={
        "calving": "calves per whale from 2012",
        "calf_loss": "share of calves lost",
        "last_calf_loss": "share of the last calves lost",
        "years": "years of data",
        "calves_counted": "share of calves counted",
        "immigrants": "immigrants a year",
    },
)
