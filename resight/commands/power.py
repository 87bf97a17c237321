"""``resight power``."""

import re
from pathlib import Path

from resight import filenames
from resight.commands.options import Count, Figures, Overwrite, Seed, Switch, parse_list
from resight.errors import CommandError
from resight.output import choose_folder, reserve, resumable

_NUMBERS = re.compile(r"(\d{1,4})(?:\s*-\s*(\d{1,4}))?")


def power(
    *,
    abundance: int,
    survival: float,
    detection: float,
    growth: float,
    years: str,
    surveys: str = "1",
    marked: float = 1.0,
    transients: float = 0.0,
    detection_by_year: Switch = False,
    two_sided: Switch = False,
    level: float = 0.05,
    power: float = 0.8,
    survey_cost: float = 0.0,
    year_cost: float = 0.0,
    replicates: Count = 1000,
    jobs: Count | None = None,
    seed: Seed = 1,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
) -> None:
    """Find how many years and surveys it takes to detect a decline or an increase.

    Parameters
    ----------
    abundance
        The resident animals in the first year, marked or not.
    survival
        Their yearly apparent survival, such as 0.95.
    detection
        The probability that a marked animal is identified on one survey, not in a whole year.
    growth
        The growth rate (lambda) to detect: 0.95 for a 5% yearly decline, 1.05 for an increase.
    years
        The lengths of study to try, counting the first year, such as 4,6,8 or 4-8.
    surveys
        The numbers of surveys a year to try, such as 1,3.
    marked
        The share of the animals that can be identified.
    transients
        The share of the animals present that are passing through.
    detection_by_year
        Plan to estimate detection afresh for each year, as you must if effort or weather varies.
    two_sided
        Test for a change either way, and not only in the direction of --growth.
    level
        The test's significance level.
    power
        The power wanted.
    survey_cost
        The cost of one survey. With a cost, the answer is the cheapest design, not the shortest.
    year_cost
        The further cost of each year, in the same unit.
    replicates
        Populations to simulate for each design, and as many again without the change.
    jobs
        Worker processes. By default, one for each core. The numbers do not depend on it.
    seed
        The root of every random stream.
    out
        The folder for the results. By default, one in out/ that is named after the numbers.
    """
    from studies import power_analysis

    # A folder holds one study, so another question must not default to the same one.
    name = f"power-N{abundance}-S{survival:g}-p{detection:g}-L{growth:g}"
    name += f"-marked{marked:g}" * (marked != 1) + f"-transients{transients:g}" * (transients != 0)
    name += "-by-year" * detection_by_year + "-two-sided" * two_sided + f"-seed{seed}" * (seed != 1)
    folder = choose_folder(out or Path("out", name), name)
    output = reserve(folder, filenames.POWER, overwrite=overwrite, figures=figures)
    with resumable():
        analysis = power_analysis(
            folder,
            abundance=abundance,
            survival=survival,
            detection=detection,
            growth=growth,
            years=_parse_numbers("--years", years, "4,6,8 or 4-8"),
            surveys=_parse_numbers("--surveys", surveys, "1,3 or 1-4"),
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
            jobs=jobs,
        )
        output.deliver(analysis)


def _parse_numbers(flag: str, text: str, example: str) -> list[int]:
    numbers: list[int] = []
    for item in parse_list(text) or [text]:
        match = _NUMBERS.fullmatch(item)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise CommandError(f"{flag} should have whole numbers, as in {example}, got {text!r}")
        numbers += span
    return numbers
