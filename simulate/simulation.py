"""One run of a scenario: its truth, its records and their files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from resight.shown import Shown
from simulate.entanglement import Entanglements, entangle
from simulate.errors import ScenarioError
from simulate.fieldwork import observe
from simulate.folder import write_files
from simulate.loading import load_scenario
from simulate.marks import Matched, match
from simulate.population import Population, grow_population
from simulate.records import Records, compile_records
from simulate.scenario import Scenario
from simulate.streams import Streams
from simulate.transients import with_transients
from simulate.truth import tabulate_truth


class Simulation(Shown):
    """A population and what was observed of it, as made by `simulate`.

    Nothing random is left to happen, and every table handed out is the caller's own to change.
    """

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        n_members: int,
        matched: Matched,
        entanglements: Entanglements | None,
    ) -> None:
        self.scenario = scenario
        self._population = population
        self._n_members = n_members
        self._matched = matched
        self._entanglements = entanglements

    @property
    def truth(self) -> pd.DataFrame:
        """The true numbers and rates, a row for each year."""
        return tabulate_truth(
            self.scenario, self._population, self._n_members, self._matched, self._entanglements
        )

    @property
    def birth_years(self) -> "pd.Series[int]":
        """The true birth year of every animal, by the ``id`` that its records have."""
        born = self._population.birth_year[self._matched.animal]
        return pd.Series(born, index=pd.RangeIndex(1, len(born) + 1, name="id"))

    def records(self, as_of: int | None = None) -> Records:
        """Return the records as compiled at the end of ``as_of``, by default the last year."""
        first, last = self.scenario.first_year, self.scenario.last_year
        if as_of is None:
            as_of = last
        if as_of not in range(first, last + 1):
            raise ScenarioError(f"as_of should be a year from {first} to {last}, got {as_of!r}")
        return compile_records(
            self.scenario, self._population, self._matched, self._entanglements, int(as_of)
        )

    def save(
        self, folder: str | os.PathLike[str], as_of: int | None = None, *, overwrite: bool = False
    ) -> None:
        """Write histories.csv, births.csv and truth.csv up to ``as_of``, and scenario.toml.

        A scenario with entanglements adds cases.csv and identified.csv, and one with unmarked
        animals or its own intervals adds occasions.csv. The files take their names only once all
        are complete, so a failure while writing leaves the earlier ones as they were.
        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        records = self.records(as_of)
        tables = {
            "histories.csv": records.histories,
            "births.csv": records.births,
            "cases.csv": records.cases,
            "identified.csv": records.identified,
            "occasions.csv": records.occasions,
            "truth.csv": self.truth.head(len(records.births)),
        }
        texts = {
            name: None if table is None else table.to_csv(index=False, lineterminator="\n")
            for name, table in tables.items()
        }
        texts["scenario.toml"] = self.scenario.to_toml()
        write_files(Path(folder), texts, overwrite=overwrite)


def simulate(scenario: Scenario | str, seed: int | np.random.SeedSequence) -> Simulation:
    """Simulate one population, and the fieldwork that observes it.

    Parameters
    ----------
    scenario
        A `Scenario`, a preset's name or the path of a TOML file.
    seed
        The same seed gives the same result, and is left unchanged.

    Returns
    -------
    Simulation
        Its ``truth`` by year, and the ``records()`` that an estimator may see.

    Raises
    ------
    ScenarioError
        If the seed is not a whole number, or the population grows too large to hold in memory.

    Examples
    --------
    >>> import resight
    >>> simulation = resight.simulate("dolphin", seed=1)
    >>> simulation.truth["year"].tolist()[:3]
    [2015, 2016, 2017]
    """
    if isinstance(scenario, str):
        scenario = load_scenario(scenario)
    if not isinstance(seed, np.random.SeedSequence):
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise ScenarioError(f"seed should be a whole number from 0 up, got {seed!r}")
        seed = np.random.SeedSequence(seed)
    streams = Streams(seed)
    members = grow_population(scenario, streams)
    population = with_transients(scenario, members, streams)
    observations = observe(scenario, population, streams)
    entanglements = entangle(scenario, members, observations, streams)
    matched = match(scenario, population, observations, streams)
    return Simulation(scenario, population, len(members.female), matched, entanglements)
