"""What a stress test found."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from estimate.files import staged, write_csv
from resight.shown import Shown
from studies.measures import MEASURES, TEST_MEASURES, Measured
from studies.results import Results
from studies.stress.noticing import STATISTICS, Checks
from studies.stress.sizing import Violation

UNBROKEN = "unbroken"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stress(Shown):
    """The errors of a fit's headline estimates under each broken assumption, from `run_stress`.

    Attributes
    ----------
    results
        The study, which has a scenario for each violation and the scenario "unbroken".
    source
        The name of the real data's file.
    labels
        What each headline quantity is, in words, by its name. The report leads with the first.
    checks
        For each ``statistic`` of the check: its value in the ``real`` data, the ``p_value`` of
        that, its ``lower`` and ``upper`` limits in 95% of unbroken catalogs, and whether the real
        data ``failed`` by being both significant and beyond what the unbroken scenario gives.
    left_out
        Why an assumption was not broken, by its name.
    notes
        How the unbroken scenario differs from the real study.
    """

    results: Results
    source: str
    labels: Mapping[str, str]
    checks: pd.DataFrame = field(repr=False)
    left_out: Mapping[str, str]
    notes: tuple[str, ...] = field(repr=False)
    _violations: tuple[Violation, ...] = field(repr=False)
    _reference: Checks = field(repr=False)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each violation and quantity, as in stress.csv. See docs/reference/stress.md."""
        rows = [*self._rows(UNBROKEN, UNBROKEN, 0.0, "none", "every assumption holds")]
        for each in self._violations:
            rows += self._rows(
                each.name, each.assumption.name, each.size, each.sizing, each.description
            )
        return pd.DataFrame(rows)

    def save(
        self, folder: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> None:
        """Write stress.csv, checks.csv and the study's tables, by default beside its store.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        with staged(folder or self.results.folder, overwrite=overwrite) as scratch:
            self.results.save(scratch)
            for name, table in {"stress": self.table, "checks": self.checks}.items():
                write_csv(scratch / f"{name}.csv", table.columns, table.itertuples(index=False))

    def _rows(
        self, scenario: str, assumption: str, size: float, sizing: str, description: str
    ) -> Iterator[dict[str, object]]:
        noticed, rejected = self._noticing(scenario)
        for quantity in self.labels:
            estimates = self._estimates(scenario, quantity)
            bias, coverage = (MEASURES[x].of(estimates) for x in ("relative_bias", "coverage"))
            unbroken = self._estimates(UNBROKEN, quantity)
            added = MEASURES["relative_bias"].difference(estimates, unbroken)
            yield {
                "assumption": assumption,
                "size": size,
                "quantity": quantity,
                "relative_bias": bias.value,
                "mcse": bias.mcse,
                "coverage": coverage.value,
                "noticed": noticed.value,
                "n": bias.n,
                "coverage_mcse": coverage.mcse,
                "noticed_mcse": noticed.mcse,
                "added_bias": added.value,
                "added_mcse": added.mcse,
                "rejected": rejected.value,
                "sizing": sizing,
                "scenario": scenario,
                "description": description,
            }

    def _noticing(self, scenario: str) -> tuple[Measured, Measured]:
        """Return how often the check noticed, and how often it rejected, where the fit ran."""
        tables = {name: self._estimates(scenario, name) for name in STATISTICS}
        values, p_values = (
            pd.DataFrame({name: table[part] for name, table in tables.items()})
            for part in ("estimate", "p_value")
        )
        ran = ~values.index.isin(self._failed.get(scenario, ()))
        checks = Checks(values[ran], p_values[ran])
        noticed, rejected = (
            TEST_MEASURES["power"].of(signs.any(axis=1).astype(float).to_frame("detected"))
            for signs in (checks.alarms(self._reference), checks.rejections)
        )
        return noticed, rejected

    @cached_property
    def _failed(self) -> dict[object, list[int]]:
        """The replicates whose fit raised an error, by scenario."""
        failed = self.results.problems().query("status == 'failed'")
        return {scenario: [*rows["replicate"]] for scenario, rows in failed.groupby("scenario")}

    def _estimates(self, scenario: str, quantity: str) -> pd.DataFrame:
        (estimator,) = self.results.design.estimators
        return self.results.estimates(scenario, estimator, quantity)
