"""Reading a study's results, a little at a time however many replicates there are."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cached_property
from itertools import islice, product
from pathlib import Path

import pandas as pd

from estimate.files import staged, write_csv
from resight.shown import Shown
from studies.design import Design
from studies.hypothesis import judge
from studies.measures import MEASURES, TEST_MEASURES, Measured
from studies.store import Store, column_names, open_store

_SUMMARY_COLUMNS = ["scenario", "estimator", "quantity", "measure", *Measured._fields]


class Results(Shown):
    """The replicates of ``design`` that ``folder`` holds, whether or not that is all of them."""

    def __init__(self, design: Design, folder: str | os.PathLike[str]) -> None:
        self.design = design
        self.folder = Path(folder)
        self.settings = design.settings()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each scenario, estimator, quantity and measure: value, mcse and n.

        A comparison appears as the estimator ``"A vs B"``, with measures such as
        ``rmse_difference``, which is A's less B's. Each factor adds a column of its levels.
        """
        with self._open() as store:
            rows = [
                (scenario, estimator, quantity, measure, *measured)
                for quantity, scenario in product(self.design.quantities, self.design.scenarios)
                for estimator, measure, measured in self._measure(store, scenario, quantity)
            ]
        summary = pd.DataFrame(rows, columns=_SUMMARY_COLUMNS)
        if factorial := self.design.factorial:
            for factor in factorial.factors:
                summary[factor] = [factorial.levels[name][factor] for name in summary["scenario"]]
        return summary

    @cached_property
    def tally(self) -> pd.DataFrame:
        """A row for each scenario and estimator: fits, failed, warned, fell_back and seconds."""
        with self._open() as store:
            return pd.DataFrame(
                {"scenario": scenario, "estimator": estimator, **store.tally(scenario, estimator)}
                for scenario, estimator in product(self.design.scenarios, self.design.estimators)
            )

    @cached_property
    def versions(self) -> list[tuple[str, str]]:
        """Each package and version that computed some of the results."""
        with self._open() as store:
            return store.versions()

    def measured(
        self,
        scenario: str,
        estimator: str,
        quantity: str,
        measure: str,
        *,
        baseline: str | None = None,
    ) -> Measured:
        """Return one row of the summary; with a ``baseline``, that of the paired difference."""
        if baseline is not None:
            estimator, measure = _name_difference(estimator, baseline, measure)
        return self._by_key[scenario, estimator, quantity, measure]

    def estimates(self, scenario: str, estimator: str, quantity: str) -> pd.DataFrame:
        """Return the truth, the parts of the estimate and failed (0 or 1), by replicate."""
        with self._open() as store:
            return _read(store, scenario, estimator, quantity)

    def problems(self, most: int | None = None) -> pd.DataFrame:
        """Return the fits that failed, warned or fell back, in that order, with their messages."""
        with self._open() as store:
            cursor = store.stream_problems()
            return pd.DataFrame(list(islice(cursor, most)), columns=column_names(cursor))

    def save(
        self, folder: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> None:
        """Write summary.csv, replicates.csv and problems.csv, by default beside the store.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        folder = self.folder if folder is None else Path(folder)
        summary = self.summary.itertuples(index=False)
        with staged(folder, overwrite=overwrite) as scratch, self._open() as store:
            write_csv(scratch / "summary.csv", self.summary.columns, summary)
            streams = {"replicates": store.stream_estimates(), "problems": store.stream_problems()}
            for name, cursor in streams.items():
                write_csv(scratch / f"{name}.csv", column_names(cursor), cursor)

    @cached_property
    def _by_key(self) -> dict[tuple[str, ...], Measured]:
        return {row[:4]: Measured(*row[4:7]) for row in self.summary.itertuples(index=False)}

    def _open(self) -> AbstractContextManager[Store]:
        return open_store(self.folder, self.settings, self.design.replicates)

    def _measure(
        self, store: Store, scenario: str, quantity: str
    ) -> Iterator[tuple[str, str, Measured]]:
        tables = {name: _read(store, scenario, name, quantity) for name in self.design.estimators}
        measures = dict(MEASURES)
        if test := self.design.quantities[quantity].test:
            measures |= TEST_MEASURES
            tables = {name: judge(test, table) for name, table in tables.items()}
        for (estimator, table), (name, measure) in product(tables.items(), measures.items()):
            yield estimator, name, measure.of(table)
        for (estimator, baseline), name in product(self.design.comparisons, measures):
            if name != "mean_truth":  # the same for both
                difference = measures[name].difference(tables[estimator], tables[baseline])
                yield *_name_difference(estimator, baseline, name), difference


def _read(store: Store, scenario: str, estimator: str, quantity: str) -> pd.DataFrame:
    table = store.estimates(scenario, estimator, quantity)
    return table.assign(failed=table["estimate"].isna().astype(float))


def _name_difference(estimator: str, baseline: str, measure: str) -> tuple[str, str]:
    return f"{estimator} vs {baseline}", f"{measure}_difference"
