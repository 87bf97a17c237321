"""``resight project``."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from resight import filenames
from resight.commands.options import (
    NO_OPPOSITE,
    Count,
    Encoding,
    Figures,
    Overwrite,
    Seed,
    Switch,
    parse_list,
)
from resight.errors import CommandError
from resight.notice import notice_if_slow
from resight.output import choose_folder, reserve

_Animals = Annotated[float, Parameter(validator=Number(gte=0))]
_YEARS_SCORED = 20


def project(
    abundance: Path,
    /,
    *,
    covariates: Annotated[list[Path] | None, NO_OPPOSITE] = None,
    model: Annotated[list[str] | None, NO_OPPOSITE] = None,
    years: Count = 2,
    plan: str = "gray-whale",
    threshold: _Animals | None = None,
    nmin_threshold: _Animals | None = None,
    harvest: Annotated[list[float] | None, NO_OPPOSITE] = None,
    covariance: Path | None = None,
    independent: Switch = False,
    score_since: int | None = None,
    mode: Literal["corrected", "published"] = "corrected",
    draws: Count = 20_000,
    seed: Seed = 1,
    encoding: Encoding = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
) -> None:
    """Project abundance past its last estimate, and apply a closure rule.

    Parameters
    ----------
    abundance
        A table of year, estimate and SE, or a folder that `resight fit` wrote.
    covariates
        A table of covariates by year. Repeat the option for more tables.
    model
        A model of the plan, such as base or ar1v1, or covariates, as in ice+prey. Several, with
        commas between, are averaged. By default, all whose covariates are given.
    years
        How many years to project, up to 50.
    plan
        The models and the closure rule: a built-in plan, or a TOML file.
    threshold
        Close a year whose median is below this. By default the plan's, 192 for gray whales.
    nmin_threshold
        Close a year whose Nmin is below this. By default the plan's, 171 for gray whales.
    harvest
        The animals taken in each projected year. Give it once, or once for each year.
    covariance
        A table of the estimates' covariances or correlations. A fit's folder brings its own.
    independent
        Take a fit's estimates as independent.
    score_since
        The first year that the retrospective evaluation scores. By default, it scores 20.
    mode
        The published mode repeats the errors of the gray whale report, to reproduce its tables.
    draws
        Posterior draws of each model, from 100 to 1,000,000.
    seed
        The same seed gives the same numbers.
    out
        The folder for the results. By default, out/projection.
    """
    from estimate import hindcast, load_plan, project

    if covariance and independent:
        raise CommandError("--covariance and --independent contradict each other; give one")
    limits = {"threshold": threshold, "nmin_threshold": nmin_threshold}
    loaded = load_plan(plan, encoding=encoding)
    loaded = loaded.with_values(**{key: x for key, x in limits.items() if x is not None})
    folder = choose_folder(out, "projection")
    inputs = [abundance, *(covariates or ()), covariance, Path(plan)]
    output = reserve(
        folder, filenames.PROJECTION, overwrite=overwrite, figures=figures, inputs=inputs
    )
    with notice_if_slow("Projecting, and then again from each earlier year"):
        result = project(
            abundance,
            covariates=covariates or (),
            plan=loaded,
            models=model and parse_list(",".join(model)),
            years=years,
            harvest=harvest or 0,
            covariance=covariance or not independent,
            mode=mode,
            draws=draws,
            seed=seed,
            encoding=encoding,
        )
        last = result.series.years[-1]
        if score_since is not None and score_since > last:
            raise CommandError(f"--score-since {score_since}: the last estimate is for {last}")
        past = hindcast(result, since=score_since or last - _YEARS_SCORED + 1)
    output.deliver(past, also=[result])
