"""From sightings to a closure: how good is a projection from a Jolly-Seber fit?

Three populations are near the gray whale threshold of 192 in the last years. Calves are catalogued
only once they are seen again, so a plain Jolly-Seber fit runs low in its last year. One that draws
them from the counted births does not. Each is fitted as of three successive years and projected
with its covariance, as if independent, or by carrying its last estimate forward. Projecting the
true series shows the error that no estimate could remove.

A closure counts as a test's rejection. So power is the share of years truly below 192 that are
closed, the rest being missed closures, and a type I error is a wrong closure.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from estimate import AbundanceSeries, Catalog, fit, load_model, load_plan, project, read_series
from simulate import Scenario
from studies import Design, Estimates, Hypothesis, Oracle, Yearly

FIRST, ORIGINS, LAST = 2002, (2018, 2019, 2020), 2022
AHEAD, WAYS = {1: "1_year", 2: "2_years"}, ("covariance", "independent", "carried")
WAYS_IN_WORDS = ("projected with covariance", "projected as independent", "carried forward")
SURVIVAL, PLAN, TREND_MODELS = 0.95, load_plan("gray-whale"), ("base", "ar1v1")
FITS = {
    "plain": load_model("jolly-seber"),
    "births": load_model("jolly-seber-births").with_values(
        last_calves_catalogued=False, cohorts=True, delayed_identification=True
    ),
}


def population(name: str, growth: float, size_in_2020: float) -> Scenario:
    births = (1 + growth) / SURVIVAL - 1
    founders = size_in_2020 / (1 + growth) ** (2020 - FIRST) / (1 + births)
    return Scenario.from_mapping(
        {
            "name": name,
            "first_year": FIRST,
            "last_year": LAST,
            "population": {"founders": round(founders)},
            "survival": {"base": SURVIVAL},
            "births": {"per_capita": {"base": births, "sd_year": 0.3}},
            "detection": {"base": 0.6},
        }
    )


@dataclass
class Source:
    """A model's series as of each origin, or with no model the truth. Its users share the fits."""

    model: str | None
    simulation: Any = None
    series: list[AbundanceSeries] = field(default_factory=list)
    fell_back: bool = False

    def of(self, simulation: Any) -> list[AbundanceSeries]:
        if simulation is not self.simulation:
            self.fell_back = False
            self.series = [self._as_of(simulation, year) for year in ORIGINS]
            self.simulation = simulation
        return self.series

    def _as_of(self, simulation: Any, year: int) -> AbundanceSeries:
        if self.model is None:  # A table must give an error, so this one is negligible.
            return read_series(simulation.truth.assign(se=0.5)).until(year)
        records = simulation.records(as_of=year)
        catalog = Catalog.from_tables(records.histories, records.births)
        seed = int(catalog.seen.sum())  # the same whichever user comes first
        fitted = fit(catalog, FITS[self.model], method="quick", seed=seed)
        self.fell_back |= fitted.method != "quick"
        return read_series(fitted)


@dataclass(frozen=True)
class Projector(Oracle):
    """An oracle only so as to get the records as of earlier years, or the true series."""

    source: Source
    way: str

    def consult(self, simulation: Any, seed: np.random.SeedSequence) -> Estimates:
        tables, inputs = [], self.source.of(simulation)
        for series, stream in zip(inputs, seed.spawn(len(inputs)), strict=True):
            result = project(
                series,
                plan=PLAN,
                models=TREND_MODELS,
                covariance=self.way == "covariance",
                draws=4000,
                seed=stream,
            )
            rows = result.carried_forward if self.way == "carried" else result.answer
            tables.append(rows.assign(variable=[f"{span}_ahead" for span in AHEAD.values()]))
            # The estimate that was projected, to show the bias that went in.
            last = {"year": series.years[-1:], "median": series.estimate[-1:]}
            tables.append(pd.DataFrame(last).assign(variable="abundance"))
        table = pd.concat(tables).rename(columns={"median": "estimate"})
        p_value = 1 - table["closed"].astype(float)
        warnings = tuple(warning for series in inputs for warning in series.warnings)
        return Estimates(
            table.assign(p_value=p_value), warnings=warnings, fell_back=self.source.fell_back
        )

    def settings(self) -> dict[str, object]:
        model = self.source.model and FITS[self.source.model].to_toml()
        return {"fit": model, "way": self.way, "trend": TREND_MODELS, "plan": PLAN.model_dump()}


class Ahead(Yearly):
    """True abundance, whichever variable projects it."""

    def true_value(self, scenario: Any, truth: pd.DataFrame) -> float:
        return Yearly("abundance", self.lag).true_value(scenario, truth)


sources = {name: Source(name) for name in FITS}
closure = Hypothesis("less", null=PLAN.threshold, decision="closure")

design = Design(
    name="projection-skill",
    description=(
        "How much of a terminal-year bias carries into a projection and a closure, and does the "
        "covariance of the estimates help?"
    ),
    scenarios={
        "stable": population("stable", 0, 205),
        "falling": population("falling", -0.03, 192),
        "rising": population("rising", 0.03, 192),
    },
    estimators={f"{name}-{way}": Projector(sources[name], way) for name in FITS for way in WAYS}
    | {"true-series": Projector(Source(None), "independent")},
    comparisons=[
        ("plain-covariance", "births-covariance"),
        *((f"{name}-covariance", f"{name}-{way}") for name in FITS for way in WAYS[1:]),
    ],
    quantities={
        f"abundance_{span}_after_{origin}": Ahead(f"{span}_ahead", LAST - origin - n, test=closure)
        for n, span in reversed(AHEAD.items())
        for origin in reversed(ORIGINS)
    }
    | {"last_estimate": Yearly("abundance", lag=LAST - ORIGINS[-1])},
    replicates=250,
    labels={
        f"{name}-{way}": f"{fit_words}, {way_words}"
        for name, fit_words in zip(FITS, ("Jolly-Seber", "with births"), strict=True)
        for way, way_words in zip(WAYS, WAYS_IN_WORDS, strict=True)
    }
    | {"true-series": "the true series, projected"},
)
