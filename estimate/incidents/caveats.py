"""What a reader must know before believing the tests, in words."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from estimate.arrays import Ints
from estimate.data.tables.table import Table
from estimate.data.wording import option, some
from estimate.incidents.cases import CaseList
from estimate.incidents.criteria import CaseCriteria
from estimate.incidents.periods import Periods
from estimate.incidents.yearly import PER_CAPITA, PER_OBSERVED, CaseRate

_LONG_GAP = 10  # years
_RATES = {PER_CAPITA: "per capita", PER_OBSERVED: "per observed individual"}
_EXPOSURES = {PER_CAPITA: "abundance", PER_OBSERVED: "animals identified"}


def on_coverage(abundance_years: Ints, cases: CaseList) -> Iterator[str]:
    """Warn if the first and last case may not mark the years for which a list was kept."""
    listed = np.unique(cases.years)
    first, last = listed[[0, -1]]
    if abundance_years[0] < first or abundance_years[-1] > last:
        yield (
            f"Only {first}-{last} is used, the years of the cases, though abundance runs from "
            f"{abundance_years[0]} to {abundance_years[-1]}. If the list was kept for longer, its "
            f"years without a case should count too: give them with {option('span')}."
        )
    for gap in np.flatnonzero(np.diff(listed) > _LONG_GAP):
        before, after = (
            f"{year} ({cases.table.place(int((cases.years == year).argmax()))})"
            for year in listed[gap : gap + 2]
        )
        yield f"There is no case between {before} and {after}. Is one of those dates mistyped?"


def on_defaults(has_rules: bool, criteria: CaseCriteria) -> Iterator[str]:
    """Note which settings are still those of the humpback study."""
    weighting = attrgetter("season", "in_season_weight", "off_season_weight", "outside_weight")
    has_weights = weighting(criteria) != weighting(CaseCriteria())
    settings = {"rules": not has_rules, "season and weights": not has_weights}
    if unchanged := [name for name, is_default in settings.items() if is_default]:
        yield (
            f"The {', '.join(unchanged)} are those of the Gulf of Maine humpback study. For "
            "another population, give your own."
        )


def on_periods(rate: CaseRate, periods: Periods) -> Iterator[str]:
    """Warn of periods with too few years or cases for one rate's tests."""
    words, period = _RATES[rate.name], periods.of(rate.years)
    if not rate.cases.any():
        yield f"No case counts towards the rate {words}, so it cannot be tested."
        return
    for index, name in enumerate(periods.names):
        years, cases = rate.years[period == index], rate.cases[period == index]
        which = (
            f"The period of {name}, from {periods.starts[index - 1]},"
            if index
            else f"The period before {periods.starts[0]}"
        )
        if not len(years):
            yield f"{which} has no year with a rate {words}, so nothing is compared with it."
        elif not cases.any():
            yield f"{which} has no case in its rate {words}, so a ratio to it has only one limit."
        elif len(years) == 1:
            yield (
                f"{which} has a rate {words} for {years[0]} alone. Its tests assume that it "
                "varies from year to year as the other periods do."
            )


def on_spread(rate: CaseRate, dispersion: float) -> Iterator[str]:
    """Warn if there is no variation within periods, by which to judge that between them."""
    if rate.cases.any() and np.isnan(dispersion):
        yield (
            f"The rate {_RATES[rate.name]} does not vary within any period, so nothing shows how "
            "much it varies by chance, and it has no test across the periods. Add more years."
        )


def on_reading(
    years: Ints, rates: list[CaseRate], cases: CaseList, identified: Table | None
) -> Iterator[str]:
    """Note what was left out, and why."""
    if n_outside := np.count_nonzero((cases.years < years[0]) | (cases.years > years[-1])):
        yield f"Set aside {n_outside} of the cases, from outside {years[0]}-{years[-1]}."
    for rate in rates:
        if len(lacking := np.setdiff1d(years, rate.years)):
            yield (
                f"The rate {_RATES[rate.name]} leaves out the years with no "
                f"{_EXPOSURES[rate.name]}: {some(lacking)}."
            )
    if identified is None or "found_by_survey" not in cases.columns:
        yield (
            "There is no rate per observed individual. It needs a column 'found_by_survey' among "
            f"the cases, and a column 'identified' with the abundance or in {option('identified')}."
        )
    else:
        yield f"The rate per observed individual takes its animals from {identified.source}."
        yield from identified.notes
