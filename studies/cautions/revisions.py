"""Fits that were stored before the estimators were corrected."""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial

import estimate
from estimate.revision import CORRECTIONS, REVISION
from studies.design import Design
from studies.estimators.base import Estimator, Oracle
from studies.estimators.built_in import FunctionEstimator, ModelEstimator, SimpleEstimator
from studies.store import Store

_WAYS_TO_FIT = (estimate, estimate.fit, estimate.retrospective, ModelEstimator)


def outdated_fits(design: Design, store: Store, to_add: Mapping[str, int] = {}) -> list[str]:
    """Return a warning if any fit of a model is of another revision than this version gives.

    ``to_add`` is the number of fits that a run is about to add, by estimator.
    """
    counts = {
        name: store.revisions(name) + Counter({REVISION: to_add.get(name, 0)})
        for name, estimator in design.estimators.items()
        if _fits_models(estimator)
    }
    revisions = sorted(set().union(*counts.values()))
    if revisions in ([], [REVISION]):
        return []
    if len(revisions) > 1:
        verb = "will mix" if any(to_add.get(name) for name in counts) else "mixes"
        opening = f"This study {verb} fits from before and after a correction of the estimators"
    else:
        age = "an older" if revisions[0] < REVISION else "a newer"
        opening = f"This study's fits are from {age} revision of the estimators"
    held = "; ".join(f"{name} has {_spell(each)}" for name, each in counts.items() if each)
    changes = [
        f"Revision {number} corrected {CORRECTIONS[number]}."
        for number in range(revisions[0] + 1, REVISION + 1)
    ]
    redo = (
        "To redo the fits on the same records, run the study in a new folder (--out)."
        if revisions[-1] <= REVISION
        else "Upgrade resight before adding to it."
    )
    return [
        " ".join([f"{opening}: {held}. This version gives revision {REVISION}.", *changes, redo])
    ]


def _spell(counts: Counter[int]) -> str:
    return " and ".join(
        f"{count:,} fit{'s' * (count != 1)} of revision {revision}"
        for revision, count in sorted(counts.items())
    )


def _fits_models(estimator: Estimator) -> bool:
    """Return whether a correction may reach an estimator.

    A function or a class is taken to fit a model if its module has imported a way to do so.
    """
    if isinstance(estimator, ModelEstimator | SimpleEstimator):
        return isinstance(estimator, ModelEstimator)
    code: Callable[..., object]
    if isinstance(estimator, FunctionEstimator):
        code = estimator.function
    else:
        code = estimator.consult if isinstance(estimator, Oracle) else estimator.estimate
    while isinstance(code, partial):
        code = code.func
    code = inspect.unwrap(code if inspect.isroutine(code) else type(code).__call__)
    in_reach = getattr(code, "__globals__", {}).values()
    return any(value is way for value in in_reach for way in _WAYS_TO_FIT)
