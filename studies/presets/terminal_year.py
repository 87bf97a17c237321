"""The terminal-year bias of NOAA's right whale models.

To vary it, save a copy, edit it, and run `resight study my_copy.py`.
"""

from simulate import load_scenario
from studies import Design, Yearly

right_whale = load_scenario("right-whale")

design = Design(
    name="terminal-year",
    description=(
        "How wrong is the latest estimate of right whale abundance, and what is gained by "
        "integrating the counts of calves?"
    ),
    scenarios={
        "no-carcasses": right_whale.with_values({"fieldwork.carcasses_found": 0.0}),
        "carcasses": right_whale,
    },
    estimators={name: name for name in ("noaa-standard", "noaa-births", "cohort")},
    comparisons=[("noaa-births", "noaa-standard"), ("cohort", "noaa-births")],
    quantities={
        "terminal_abundance": Yearly("abundance"),
        "terminal_deaths": Yearly("deaths", lag=1),  # the interval that ends in the last year
        **{f"abundance_{n}_earlier": Yearly("abundance", lag=n) for n in range(1, 9)},
        **{f"deaths_{n}_earlier": Yearly("deaths", lag=1 + n) for n in range(1, 8)},
    },
    replicates=1000,
    labels={"no-carcasses": "no carcasses found", "carcasses": "18% of carcasses found"},
)
