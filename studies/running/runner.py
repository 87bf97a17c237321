"""Running the fits that a folder lacks, and keeping each replicate as it finishes."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from pathlib import Path

import joblib
import numpy as np
from numpy.typing import NDArray

from studies.cautions.revisions import outdated_fits
from studies.cautions.sameness import idle_parts
from studies.design import Design, whole_number
from studies.errors import StudyError
from studies.limits import MOST_SECONDS, most_jobs, within_limit
from studies.loading.finding import load_study
from studies.replicate import Replicate
from studies.results import Results
from studies.running.cluster import on_cluster
from studies.running.lock import sole_use
from studies.running.precision import (
    FIRST_BATCH,
    Precision,
    next_size,
    positive_number,
    watched_quantity,
    worst_mcse,
)
from studies.running.progress import announce, track
from studies.running.venues import Venue, in_this_process, on_this_machine
from studies.store import Plan, Store, is_read_only, open_store

_LOG = logging.getLogger("studies")


def run_study(
    design: Design | str,
    folder: str | os.PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    until: Precision | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    isolate: bool = False,
    retry_failed: bool = False,
    source: str | None = None,
    progress: bool = True,
) -> Results:
    """Run ``design``, keeping each replicate in ``folder`` as it finishes.

    Fits that are already there are not run again, so the same call resumes an interrupted study,
    and more replicates, scenarios or estimators extend a finished one. The numbers are the same
    either way, and wherever the fits run.

    A factor that changes nothing, or stored fits from before a correction, are logged as warnings
    before any fit, and by default reach standard error. `study_warnings` returns them afterwards.

    Parameters
    ----------
    design
        A `Design`, or the name or path of one.
    folder
        Where the replicates are kept.
    replicates, seed
        In place of the design's own.
    until
        A Monte Carlo error at which to stop. ``replicates`` is then the most that are run.
    jobs
        The number of worker processes; by default one for each core.
    scheduler
        The address of a Dask scheduler, whose workers take the place of ``jobs``.
    time_limit
        The seconds after which a fit is stopped and recorded as failed.
    isolate
        Whether ``jobs=1`` starts a worker too, so that the study survives a fit that crashes.
        Otherwise it uses this process, unless there is a time limit.
    retry_failed
        Whether to repeat the fits that failed before, on the same records and seeds.
    source
        The design's name or path on the command line, for `rerun_command` to quote.
    progress
        Whether to report progress on standard error.

    Returns
    -------
    Results
        Its ``summary`` has every measure with its Monte Carlo error. Print it for the answer.

    Raises
    ------
    StudyError
        If a size is over its limit; a quantity has no truth; the folder is in use, is full or holds
        a different study; or the cluster fails.

    Examples
    --------
    >>> import resight
    >>> design = resight.Design(
    ...     name="count",
    ...     scenarios={"birds": "songbird"},
    ...     estimators={"known alive": "minimum-alive"},
    ...     quantities={"abundance": resight.Yearly("abundance")},
    ...     replicates=5,
    ... )
    >>> results = resight.run_study(design, "out/count", jobs=1, progress=False)
    >>> results
    <Results: In the scenario “birds”, the estimate of abundance is on average ... too low ...>
    """
    if isinstance(design, str):
        source = source or design
        design = load_study(design)
    design = replace(
        design,
        replicates=design.replicates if replicates is None else replicates,
        seed=design.seed if seed is None else seed,
    )
    say: Callable[[str], None] = cache(announce) if progress else lambda _: None  # each line once
    if time_limit is not None:
        time_limit = positive_number("time_limit", time_limit)
        within_limit("time_limit", time_limit, MOST_SECONDS)
    if jobs is not None:
        jobs = whole_number("jobs", jobs, least=1, most=most_jobs())
    if until is not None:
        watched_quantity(until, design)
    read_only = is_read_only(Path(folder))
    _rehearse(design)
    for warning in idle_parts(design):
        _warn(warning)

    with (
        _choose_venue(jobs, scheduler, time_limit, isolate, say) as venue,
        nullcontext(lambda: None) if read_only else sole_use(Path(folder), say) as confirm_hold,
    ):
        run = _Run(
            folder=Path(folder),
            read_only=read_only,
            confirm_hold=confirm_hold,
            venue=venue,
            plan=Plan(time_limit=time_limit, source=source),
            retry_failed=retry_failed,
            progress=progress,
            say=say,
        )
        return run.complete(design) if until is None else run.refine(design, until)


@dataclass(frozen=True, slots=True, kw_only=True)
class _Run:
    """A folder that is ours alone, and the means to fill it."""

    folder: Path
    read_only: bool
    confirm_hold: Callable[[], None]
    venue: Venue
    plan: Plan
    retry_failed: bool
    progress: bool
    say: Callable[[str], None]

    def refine(self, design: Design, until: Precision) -> Results:
        """Complete ever larger batches, up to the design's size, until precise enough."""
        settled, size = 0, min(FIRST_BATCH, design.replicates)
        while True:
            results = self.complete(replace(design, replicates=size), settled)
            worst = worst_mcse(until, results)
            state = f"At {size:,} replicates the largest MCSE of {until.measure} is {worst:.3g}"
            if worst <= until.mcse:
                self.say(f"{state}, within the target of {until.mcse:g}")
                return results
            if size == design.replicates:
                self.say(f"{state}, NOT within the target of {until.mcse:g}; allow more replicates")
                return results
            self.say(state)
            settled, size = size, min(next_size(until, size, worst), design.replicates)

    def complete(self, design: Design, settled: int = 0) -> Results:
        """Run what the folder lacks of ``design``, beyond the first ``settled`` replicates."""
        results = Results(design, self.folder)
        self.confirm_hold()
        with open_store(
            self.folder, results.settings, design.replicates, create=not self.read_only
        ) as store:
            if not self.read_only:
                store.set_plan(self.plan._replace(replicates=design.replicates))
            missing = _find_missing(design, store, retry_failed=self.retry_failed)
            missing[:settled] = False
            total, to_run = design.replicates * len(design.scenarios), int(missing.any(2).sum())
            if to_run < total and not settled:
                self.say(f"Found {total - to_run:,} of {total:,} replicates in {self.folder}")
            if to_run and self.read_only:
                raise StudyError(
                    f"{self.folder} is read-only, and lacks {to_run:,} of {total:,} replicates; "
                    "copy it to a folder that can be written, and resume there"
                )
            to_add = dict(zip(design.estimators, missing.sum(axis=(0, 1)).tolist(), strict=True))
            for warning in outdated_fits(design, store, to_add):
                _warn(warning)
            if not to_run:
                return results

            for column, estimator in enumerate(design.estimators.values()):
                if missing[..., column].any():
                    estimator.prepare(self.say)
            store.stamp_versions()
            self.say(f"Running {to_run:,} of {total:,} replicates, {self.venue.manner}")
            outcomes = self.venue.run(_pending(design, missing))
            if self.progress:
                outcomes = track(outcomes, done=total - to_run, total=total)
            for outcome in outcomes:
                self.confirm_hold()
                store.add(outcome)
        return results


def _choose_venue(
    jobs: int | None,
    scheduler: str | None,
    time_limit: float | None,
    isolate: bool,
    say: Callable[[str], None],
) -> AbstractContextManager[Venue]:
    if scheduler is not None:
        if jobs is not None:
            raise StudyError("give jobs or a scheduler, not both: a cluster has its own workers")
        return on_cluster(scheduler, time_limit, say)
    if jobs is None:
        return on_this_machine(joblib.cpu_count(), time_limit)
    if jobs == 1 and time_limit is None and not isolate:
        return in_this_process()
    return on_this_machine(jobs, time_limit)


def _warn(message: str) -> None:
    _LOG.warning("Warning: %s", message)


def _rehearse(design: Design) -> None:
    """Simulate each scenario once, so that a faulty design fails before anything is written."""
    for scenario in design.scenarios:
        first = Replicate.of(design, scenario, 1, ())
        first.targets(first.simulate())


def _find_missing(design: Design, store: Store, *, retry_failed: bool) -> NDArray[np.bool_]:
    """Return a flag for each fit still to do, by replicate, scenario and estimator."""
    shape = (design.replicates, len(design.scenarios), len(design.estimators))
    missing = np.ones(shape, dtype=bool)
    for row, scenario in enumerate(design.scenarios):
        for column, estimator in enumerate(design.estimators):
            numbers = store.finished(scenario, estimator, failures=not retry_failed)
            missing[np.fromiter(numbers, dtype=int) - 1, row, column] = False
    return missing


def _pending(design: Design, missing: NDArray[np.bool_]) -> Iterator[Replicate]:
    """Yield the work by number, so that an unfinished study has a like share of each scenario."""
    for number, by_scenario in enumerate(missing, start=1):
        for scenario, flags in zip(design.scenarios, by_scenario, strict=True):
            if flags.any():
                yield Replicate.of(design, scenario, number, compress(design.estimators, flags))
