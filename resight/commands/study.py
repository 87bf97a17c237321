"""``resight study``, and ``resight rerun`` for one of its fits."""

import faulthandler
import sys
import traceback
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from resight import filenames
from resight.commands.options import Count, Encoding, Figures, Overwrite, Seed, Switch
from resight.errors import CommandError
from resight.output import choose_folder, reserve, resumable

if TYPE_CHECKING:
    from studies import Design

Seconds = Annotated[float, Parameter(validator=Number(gt=0, lte=1e6))]

_STANDARD_ERROR = 2  # by number, as sys.stderr may have been replaced by something without one


def study(
    design: str,
    /,
    *,
    replicates: Count | None = None,
    jobs: Count | None = None,
    seed: Seed | None = None,
    encoding: Encoding = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
    scheduler: str | None = None,
    time_limit: Seconds | None = None,
    mcse: float | None = None,
    mcse_measure: str | None = None,
    mcse_quantity: str | None = None,
    retry_failed: Switch = False,
    summarise: Switch = False,
) -> None:
    """Run a simulation study, or resume one, and report how wrong its estimators are.

    Parameters
    ----------
    design
        A built-in study, such as terminal-year, or a design in a TOML file or a Python script. Or
        the folder of a saved fit, to study its model with its estimates as the truth.
    replicates
        Populations to simulate in each scenario. By default, the design's own number.
    jobs
        Worker processes. By default, one for each core. The numbers do not depend on it.
    seed
        The root of every random stream. By default, the design's own.
    out
        The folder for the results. By default, out/ and the study's name.
    scheduler
        The address of a Dask scheduler, to run on its workers.
    time_limit
        Seconds after which a fit is stopped and recorded as failed.
    mcse
        Stop once the Monte Carlo standard error is this small, or else at --replicates.
    mcse_measure
        The measure that --mcse watches. By default, relative_bias (a fraction).
    mcse_quantity
        The quantity that --mcse watches. By default, the design's first.
    retry_failed
        Repeat the fits that failed before, on the same records and seeds.
    summarise
        Run nothing, and report what the folder holds so far, even while a run is adding to it.
    """
    from studies import Precision, run_study, snapshot

    loaded = _load(design, seed, encoding)
    folder = choose_folder(out, loaded.name)
    output = reserve(
        folder,
        filenames.of_study(loaded),
        overwrite=overwrite,
        figures=figures,
        inputs=[Path(design)],
    )
    if summarise:
        with snapshot(loaded, folder, replicates=replicates) as results:
            output.deliver(results)
        return

    until = None
    if mcse is not None:
        until = Precision(mcse, measure=mcse_measure or Precision.measure, quantity=mcse_quantity)
    elif mcse_measure or mcse_quantity:
        raise CommandError("--mcse-measure and --mcse-quantity need a target; add --mcse")
    with resumable():
        results = run_study(
            loaded,
            folder,
            replicates=replicates,
            until=until,
            jobs=jobs,
            scheduler=scheduler,
            time_limit=time_limit,
            isolate=True,
            retry_failed=retry_failed,
            source=design,
        )
        output.deliver(results)


def rerun(
    design: str,
    /,
    *,
    scenario: str,
    estimator: str,
    replicate: Count,
    seed: Seed | None = None,
    time_limit: Seconds | None = None,
    encoding: Encoding = None,
) -> None:
    """Repeat one fit of a study, and show its estimates or the traceback of its failure.

    Parameters
    ----------
    design
        The study, as it was given to resight study.
    scenario
        The scenario's name, as in problems.csv.
    estimator
        The estimator's name, as in problems.csv.
    replicate
        The replicate's number, as in problems.csv.
    seed
        The study's seed. By default, the design's own.
    time_limit
        Seconds after which to stop, and show where the fit had got to.
    """
    import studies

    loaded = _load(design, seed, encoding)
    _check_among("--scenario", scenario, list(loaded.scenarios))
    _check_among("--estimator", estimator, list(loaded.estimators))
    loaded.estimators[estimator].prepare(lambda message: print(message, file=sys.stderr))
    # These give a traceback even from a crash or a loop in compiled code.
    faulthandler.enable(_STANDARD_ERROR)
    if time_limit is not None:
        faulthandler.dump_traceback_later(time_limit, exit=True, file=_STANDARD_ERROR)
    try:
        estimates = studies.rerun(loaded, scenario, estimator, replicate)
    except (Exception, SystemExit):  # Even bad input: here the traceback is what was asked for.
        traceback.print_exc()
        raise SystemExit(1) from None
    finally:
        faulthandler.cancel_dump_traceback_later()
    print(estimates.table.to_string(index=False))
    for warning in estimates.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _load(name_or_path: str, seed: int | None, encoding: str | None) -> "Design":
    from studies import load_study

    design = load_study(name_or_path, encoding=encoding)
    return design if seed is None else replace(design, seed=seed)


def _check_among(option: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise CommandError(f"{option} {name}: not in the design; choose from {', '.join(known)}")
