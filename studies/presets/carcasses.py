"""Terminal bias against the share of deaths that are found, with and without modelling that share.

Sightings after the study are left out, as their bias runs the other way.
"""

from estimate import load_model
from simulate import load_scenario
from studies import Design, Yearly, grid, levels

base = load_scenario("right-whale").with_values({"fieldwork.sightings_after": 0.0})
births = load_model("noaa-births")

design = Design(
    name="carcasses",
    description="How far do known deaths pull the estimate down, and does recovery correct it?",
    scenarios=grid(base, {"found": levels("fieldwork.carcasses_found", [0.0, 0.18, 0.5])}),
    estimators={"noaa-births": births, "recovery model": births.with_values(recovery=True)},
    comparisons=[("recovery model", "noaa-births")],
    quantities={
        "terminal_abundance": Yearly("abundance"),
        "terminal_deaths": Yearly("deaths", lag=1),
    },
    labels={"found": "share of deaths found"},
)
