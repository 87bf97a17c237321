"""Do the default priors give every year's abundance without bias?

Each population is surveyed for eight years, and the models are right for it. What bias there is
comes from the priors, and from the smallness of the sample. The last two scenarios are harder than
the rest: recruitment that comes in pulses, and few animals that live briefly.
"""

from typing import Any

from simulate import Scenario
from studies import Design, Yearly

FIRST, LAST = 2001, 2008


def population(size: int, growth: float, survival: float = 0.95, **births: Any) -> Scenario:
    """Return a population of about ``size`` animals in its first year."""
    per_capita = growth / survival - 1
    return Scenario.from_mapping(
        {
            "name": "population",
            "first_year": FIRST,
            "last_year": LAST,
            "population": {"founders": round(size / (1 + per_capita))},
            "survival": {"base": survival},
            "births": {"per_capita": {"base": per_capita, **births}},
            "detection": {"base": 0.4},
            "fieldwork": {"delayed_identification": False},
        }
    )


design = Design(
    name="default-priors",
    description="With the default priors, is abundance unbiased in every year?",
    scenarios={
        **{
            f"{size} {course}": population(size, growth)
            for size in (110, 40, 1000)
            for course, growth in {"steady": 1.0, "falling": 0.96, "growing": 1.1}.items()
        },
        "110 pulsed": population(110, 1.0, sd_year=1.2),
        "50 short-lived": population(50, 1.0, survival=0.7),
    },
    estimators={name: name for name in ("popan", "jolly-seber")},
    quantities={
        f"abundance_{year}": Yearly("abundance", lag=LAST - year) for year in range(FIRST, LAST + 1)
    },
    replicates=200,
)
