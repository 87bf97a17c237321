"""`power_analysis`: how many years and surveys it takes to detect a trend in abundance."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from estimate.files import staged, write_csv
from resight.shown import Shown
from simulate import ScenarioError
from studies.errors import StudyError
from studies.loading.design_file import parse_design
from studies.planning.estimator import NAME
from studies.planning.question import MOST_YEARS, Question
from studies.planning.surface import approximate_power, power_surface, scenario_name
from studies.results import Results
from studies.running.runner import run_study

_DESIGN_FILE = "design.toml"


@dataclass(frozen=True, eq=False, repr=False)
class PowerAnalysis(Shown):
    """The power of each design of fieldwork, as made by `power_analysis`.

    Attributes
    ----------
    question
        Its arguments, as attributes of the same names.
    results
        The study behind it, with the quantities ``growth``, ``survival`` and
        ``terminal_abundance``.
    """

    question: Question
    results: Results

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each number of ``years`` and ``surveys``; see docs/reference/power.md.

        A failed fit counts as detecting nothing. Where the ``type_1_error`` is clearly above the
        test's level, ``power`` is ``adjusted`` to that of a stricter test which keeps to it.
        """
        return power_surface(self.question, self.results)

    @property
    def ranked(self) -> pd.DataFrame:
        """The table from the cheapest design, or else the shortest, and then by fewest surveys."""
        return self.table.sort_values(["cost", "years", "surveys"], ignore_index=True)

    @property
    def best(self) -> "pd.Series | None":
        """The first row of `ranked` that reaches the power wanted, or None if none does."""
        enough = self.ranked[self.ranked["power"] >= self.question.power]
        return enough.iloc[0] if len(enough) else None

    def years_needed(self, surveys: int) -> int | None:
        """Return the years that large-sample theory asks for, or None if 60 are too few.

        It simulates nothing, and serves to choose the ``years`` of another analysis.
        """
        for years in range(3, MOST_YEARS + 1):
            with suppress(StudyError):  # so short a study may tell nothing
                if approximate_power(self.question, years, surveys) >= self.question.power:
                    return years
        return None

    def estimates(
        self, years: int, surveys: int, quantity: str = "growth", *, steady: bool = False
    ) -> pd.DataFrame:
        """Return one design's truth and estimate by replicate, with the change or ``steady``."""
        scenario = scenario_name(years, surveys, 1 if steady else self.question.growth)
        if scenario not in self.results.design.scenarios:
            raise StudyError(f"the analysis has no design of {years} years and {surveys} surveys")
        return self.results.estimates(scenario, NAME, quantity)

    def save(
        self, folder: str | os.PathLike[str] | None = None, *, overwrite: bool = False
    ) -> None:
        """Write power.csv, design.toml and the study's tables, by default beside its store.

        A file that resight did not write, or that was changed since, is refused unless
        ``overwrite``.
        """
        folder = self.results.folder if folder is None else folder
        with staged(folder, overwrite=overwrite) as scratch:
            self.results.save(scratch)
            write_csv(scratch / "power.csv", self.table.columns, self.table.itertuples(index=False))
            (scratch / _DESIGN_FILE).write_bytes(self.question.to_toml().encode())


def power_analysis(
    folder: str | os.PathLike[str],
    *,
    abundance: int,
    survival: float,
    detection: float,
    growth: float,
    years: Iterable[int],
    surveys: Iterable[int] = (1,),
    marked: float = 1.0,
    transients: float = 0.0,
    detection_by_year: bool = False,
    two_sided: bool = False,
    level: float = 0.05,
    power: float = 0.8,
    survey_cost: float = 0.0,
    year_cost: float = 0.0,
    replicates: int = 1000,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = True,
) -> PowerAnalysis:
    """Find by simulation how many years and surveys it takes to detect a trend in abundance.

    Each design is run with the trend, and without it to measure the type I error.

    Parameters
    ----------
    folder
        Keeps each replicate. The same call resumes, and more years or replicates extend it.
    abundance
        The resident animals in the first year, marked or not.
    survival
        Their yearly apparent survival. Recruitment is ``growth`` less this.
    detection
        The probability that a marked animal is identified on one survey.
    growth
        The growth rate (lambda) to detect: 0.95 for a 5% yearly decline.
    years, surveys
        The lengths of study to try, counting the first year, and the numbers of surveys a year.
    marked
        The share of the animals that can be identified.
    transients
        The share of the animals present that are passing through.
    detection_by_year
        Whether the analysis estimates detection afresh for each year, and not once for all.
    two_sided, level
        Whether the test looks for a change either way, and its significance level.
    power
        The power wanted.
    survey_cost, year_cost
        The cost of one survey, and the further cost of each year, in any one unit.
    replicates, seed, jobs, progress
        As for `run_study`.

    Returns
    -------
    PowerAnalysis
        A ``table`` with a row for each design of fieldwork, and the ``best`` of them.

    Raises
    ------
    StudyError
        If a number is impossible, such as growth below survival, or as `run_study` does.

    Examples
    --------
    >>> import resight
    >>> analysis = resight.power_analysis(
    ...     "out/dolphins", abundance=150, survival=0.9, detection=0.3, growth=0.95, years=[4, 8],
    ...     replicates=5, jobs=1, progress=False,  # a real question needs about 1,000 replicates
    ... )
    >>> analysis.table["years"].tolist()
    [4, 8]
    """
    question = Question(
        abundance=abundance,
        survival=survival,
        detection=detection,
        growth=growth,
        years=_as_tuple(years),
        surveys=_as_tuple(surveys),
        marked=marked,
        transients=transients,
        detection_by_year=detection_by_year,
        two_sided=two_sided,
        level=level,
        power=power,
        survey_cost=survey_cost,
        year_cost=year_cost,
        replicates=replicates,
        seed=seed,
    )
    # Read back from its own text, the design cannot differ from the file that is saved.
    design, source = parse_design(question.to_toml()), str(Path(folder, _DESIGN_FILE))
    try:
        results = run_study(design, folder, jobs=jobs, source=source, progress=progress)
    except ScenarioError as error:  # A valid scenario fails only by outgrowing the memory.
        raise StudyError(
            "too many animals and surveys to simulate; lower abundance, growth, years or surveys"
        ) from error
    return PowerAnalysis(question, results)


def _as_tuple(numbers: Iterable[int] | int) -> tuple[int, ...]:
    return tuple(numbers) if isinstance(numbers, Iterable) else (numbers,)
