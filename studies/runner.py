"""Running the replicates that a folder lacks, on as many cores as there are."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import joblib
import numpy as np
from numpy.typing import NDArray

from studies.design import Design, whole_number
from studies.errors import StudyError
from studies.progress import announce, track
from studies.replicate import Outcome, Replicate
from studies.results import Results
from studies.store import Store, open_store


def run_study(
    design: Design,
    folder: str | os.PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> Results:
    """Run ``design``, keeping each replicate in ``folder`` as it finishes.

    Replicates that are already there are not run again, so the same call resumes an interrupted
    study, and a larger ``replicates`` extends a finished one. The numbers are the same either
    way, and for any ``jobs``.

    Parameters
    ----------
    replicates, seed
        In place of the design's own.
    jobs
        The number of worker processes; by default one for each core.
    progress
        Whether to report progress on standard error.

    Raises
    ------
    StudyError
        If a quantity has no truth, or the folder holds a different study.
    """
    design = replace(
        design,
        replicates=design.replicates if replicates is None else replicates,
        seed=design.seed if seed is None else seed,
    )
    jobs = joblib.cpu_count() if jobs is None else whole_number("jobs", jobs, least=1)
    say: Callable[[str], None] = cache(announce) if progress else lambda _: None  # each line once
    _rehearse(design)

    results = Results(design, folder)
    with open_store(Path(folder), results.settings, design.replicates, create=True) as store:
        missing = _find_missing(design, store)
        total = design.replicates * len(design.scenarios)
        to_run = sum(int(flags.sum()) for flags in missing.values())
        if to_run < total:
            say(f"Found {total - to_run:,} of {total:,} replicates in {folder}")
        if to_run:
            for estimator in design.estimators.values():
                estimator.prepare(say)
            store.stamp_versions()
            jobs = min(jobs, to_run)
            say(f"Running {to_run:,} of {total:,} replicates, {jobs} at a time")
            with closing(_run_all(_pending(design, missing), jobs)) as outcomes:
                shown = track(outcomes, done=total - to_run, total=total) if progress else outcomes
                for outcome in shown:
                    store.add(outcome)
    return results


def _replicate(design: Design, scenario: str, number: int) -> Replicate:
    return Replicate(
        seed=design.seed,
        number=number,
        scenario_name=scenario,
        scenario=design.scenarios[scenario],
        estimators=design.estimators,
        quantities=design.quantities,
    )


def _rehearse(design: Design) -> None:
    """Simulate each scenario once, so that a faulty design fails before anything is written."""
    for scenario in design.scenarios:
        first = _replicate(design, scenario, 1)
        first.targets(first.simulate())


def _find_missing(design: Design, store: Store) -> dict[str, NDArray[np.bool_]]:
    """Return, for each scenario, a flag for each replicate that lacks some estimator's fit."""
    missing = {}
    for scenario in design.scenarios:
        fitted = np.zeros((len(design.estimators), design.replicates), dtype=bool)
        for flags, estimator in zip(fitted, design.estimators, strict=True):
            flags[np.fromiter(store.finished(scenario, estimator), dtype=int) - 1] = True
        missing[scenario] = fitted.sum(axis=0) < len(design.estimators)
    return missing


def _pending(design: Design, missing: Mapping[str, NDArray[np.bool_]]) -> Iterator[Replicate]:
    """Yield the work by number, so that an unfinished study has a like share of each scenario."""
    for index in range(design.replicates):
        for scenario, flags in missing.items():
            if flags[index]:
                yield _replicate(design, scenario, index + 1)


def _run_all(replicates: Iterable[Replicate], jobs: int) -> Generator[Outcome, None, None]:
    """Yield outcomes as they finish. Only a few replicates are in flight at any time."""
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(n_jobs=jobs, return_as="generator_unordered")
    outcomes = parallel(joblib.delayed(Replicate.run)(each) for each in replicates)
    try:
        for outcome in outcomes:  # noqa: UP028 (`yield from` would close it before we do)
            yield outcome
    except BrokenExecutor as error:
        raise StudyError(
            "a worker died, perhaps for want of memory; the finished replicates are kept, "
            "and the same command resumes"
        ) from error
    finally:
        # On an early end joblib warns of the work that it cancels, which is no news.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            outcomes.close()
