"""From a case list and an abundance series to the tests of each rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from estimate.arrays import Floats
from estimate.data.dates import DateOrder
from estimate.data.tables.reading import Data
from estimate.files import FilePath, save_tables
from estimate.incidents import caveats, yearly
from estimate.incidents.cases import read_cases
from estimate.incidents.contrasts import Effect, FTest
from estimate.incidents.counts import count_model
from estimate.incidents.criteria import CaseCriteria
from estimate.incidents.linear import anova, regress
from estimate.incidents.make_up import categories, compare_make_up
from estimate.incidents.periods import PUBLISHED_RULES, Periods
from estimate.results.fit import Fit
from estimate.series import AbundanceSeries, read_series
from resight.shown import Shown

_METHODS = {"anova": anova, "count": count_model}
_RATIOS = ("ratio", "ratio_lower", "ratio_upper")
_TABLES = (
    *("effects", "tests", "yearly_rates", "period_rates", "regression"),
    *("make_up", "g_tests", "weights"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Incidents(Shown):
    """The analysis of a case list. docs/reference/incidents.md defines every column.

    A ``rate`` is ``per_capita`` or ``per_observed``, and a ``method`` is ``anova`` or ``count``.
    What the data cannot show is NaN, and ``warnings`` says why.

    Attributes
    ----------
    effects
        For each rate, method and ``contrast`` (a rule, or ``before_after``): the ``effect``,
        ``se``, ``lower``, ``upper`` and ``p_value``. An effect is a difference of rates for
        ``anova``, and the logarithm of their ``ratio`` for ``count``.
    tests
        F tests of any difference, across the ``periods`` and ``before_after``.
    yearly_rates, period_rates
        The cases and rates of each year, and of each period.
    regression
        One row: weighted cases against abundance.
    make_up, g_tests
        The cases of each kind in each period, and whether their shares differ.
    weights
        How each case was read and weighted.
    rules
        Each rule's first year, in order.
    notes
        How the tables were read, and what was left out.
    """

    effects: pd.DataFrame
    tests: pd.DataFrame
    yearly_rates: pd.DataFrame
    period_rates: pd.DataFrame
    regression: pd.DataFrame
    make_up: pd.DataFrame
    g_tests: pd.DataFrame
    weights: pd.DataFrame
    rules: Mapping[str, int]
    criteria: CaseCriteria
    source: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def save(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Write each table into a folder, as a CSV file of the same name.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        save_tables(folder, {name: getattr(self, name) for name in _TABLES}, overwrite=overwrite)


def analyse_incidents(
    cases: Data,
    abundance: Data | Fit | AbundanceSeries,
    *,
    rules: Mapping[str, int] | None = None,
    identified: Data | None = None,
    criteria: CaseCriteria | None = None,
    span: tuple[int, int] | None = None,
    by: Sequence[str] | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
) -> Incidents:
    """Test whether reported cases became rarer, for each animal, after each rule.

    Parameters
    ----------
    cases
        A row for each case, with its ``date``, ``area``, ``gear``, ``matched`` and
        ``found_by_survey``; or a simulation's folder.
    abundance
        Anything that `read_series` reads or returns. Standard errors are not needed.
    rules
        Each rule's first year. The default is ``ground_line`` 2009 and ``vertical_line`` 2015.
    identified
        The animals ``identified`` by the survey in each ``year``. The default is such a column of
        ``abundance``, or else the ``identified.csv`` beside a ``cases.csv``.
    criteria
        The codes, exclusions and weights.
    span
        The first and last year for which cases were listed. By default, those of the first case
        and the last.
    by
        The columns whose make-up is compared between periods. The default is all that look like
        categories.
    date_order
        ``day-first`` or ``month-first``, if the dates do not show it.
    encoding
        The encoding of text files that are not Unicode, such as cp1251 or shift_jis.

    Returns
    -------
    Incidents
        Each rule's ``effects``, with the ``tests`` and the ``yearly_rates`` behind them.

    Raises
    ------
    InputError
        If a table or an option cannot be used.

    Examples
    --------
    >>> import resight
    >>> resight.simulate("humpback", seed=1).save("whales")
    >>> result = resight.analyse_incidents("whales/cases.csv", "whales", rules={"closure": 2012})
    >>> sorted(set(result.effects["method"]))
    ['anova', 'count']
    """
    criteria = criteria or CaseCriteria()
    periods = Periods.from_rules(PUBLISHED_RULES if rules is None else rules)
    listed = read_cases(cases, criteria, date_order, encoding)
    if not isinstance(abundance, AbundanceSeries):
        abundance = read_series(abundance, needs_se=False, encoding=encoding)
    effort = yearly.find_identified(identified, abundance, listed, encoding)
    years = yearly.study_years(span, listed, abundance)
    columns = yearly.tabulate(years, listed, abundance, effort)
    rates = list(yearly.rates(years, columns))

    effects, tests, doubts = _compare(rates, periods)
    used = (listed.weight > 0) & np.isin(listed.years, years)
    make_up, g_tests = compare_make_up(list(categories(listed, by)), listed.years, used, periods)
    period = np.array(periods.names)[periods.of(years)]
    coverage = caveats.on_coverage(abundance.years, listed) if span is None else ()
    reading = caveats.on_reading(years, rates, listed, effort)
    return Incidents(
        effects=effects,
        tests=tests,
        yearly_rates=pd.DataFrame({"year": years, "period": period, **columns}),
        period_rates=pd.DataFrame([row for rate in rates for row in _by_period(rate, periods)]),
        regression=pd.DataFrame([regress(rates[0].cases, rates[0].exposure)]),
        make_up=make_up,
        g_tests=g_tests,
        weights=listed.to_frame(),
        rules=dict(zip(periods.steps, periods.starts, strict=True)),
        criteria=criteria,
        source=listed.table.source,
        notes=(
            *caveats.on_defaults(rules is not None, criteria),
            *listed.table.notes,
            *abundance.notes,
            *reading,
        ),
        warnings=(*listed.warnings, *abundance.warnings, *coverage, *doubts),
    )


def _compare(
    rates: list[yearly.CaseRate], periods: Periods
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Return the effects and the F tests of both methods on every rate, and doubts about them."""
    effects, tests = [], []
    doubts: list[str] = []
    for rate in rates:
        doubts += caveats.on_periods(rate, periods)
        for (name, method), division in product(_METHODS.items(), (periods, periods.pooled())):
            period, n_periods = division.of(rate.years), len(division.names)
            overall, steps = method(rate.cases, rate.exposure, period, n_periods)
            tests.append((rate.name, name, division.comparison, *overall))
            effects += [
                (rate.name, name, contrast, *step, *_ratios(step if name == "count" else Effect()))
                for contrast, step in zip(division.steps, steps, strict=True)
            ]
            if method is anova and division is periods:
                doubts += caveats.on_spread(rate, overall.dispersion)
    return (
        pd.DataFrame(effects, columns=["rate", "method", "contrast", *Effect._fields, *_RATIOS]),
        pd.DataFrame(tests, columns=["rate", "method", "comparison", *FTest._fields]),
        doubts,
    )


def _ratios(log_ratio: Effect) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp([log_ratio.effect, log_ratio.lower, log_ratio.upper])


def _by_period(rate: yearly.CaseRate, periods: Periods) -> Iterator[dict[str, Any]]:
    period = periods.of(rate.years)
    for index in np.unique(period):
        rows = period == index
        years, cases, exposure = rate.years[rows], rate.cases[rows], rate.exposure[rows]
        yield {
            "rate": rate.name,
            "period": periods.names[index],
            "first_year": years[0],
            "last_year": years[-1],
            "n_years": len(years),
            "cases": float(cases.sum()),
            "mean": np.mean(cases / exposure),
            "sd": np.std(cases / exposure, ddof=1) if len(years) > 1 else np.nan,
            "pooled": cases.sum() / exposure.sum(),
        }
