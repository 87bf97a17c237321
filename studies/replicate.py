"""One replicate, as a worker runs it: simulate once, fit every estimator, set truth beside each."""

import errno
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache
from typing import Self

from threadpoolctl import ThreadpoolController

from simulate import Scenario, simulate
from studies.design import Design
from studies.errors import StudyError
from studies.estimators.base import Estimates, Estimator, Oracle
from studies.picking import Estimate, Target, pick
from studies.quantities import Quantity
from studies.seeds import estimation_seed, simulation_seed
from studies.world import Simulated, World

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


@dataclass(frozen=True, slots=True, kw_only=True)
class Attempt:
    """How one fit went. A failed one has an ``error`` and no estimates.

    Any other has, for each quantity, either an estimate or one of the ``reasons`` for none.
    """

    estimates: Mapping[str, Estimate]
    seconds: float
    reasons: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    fell_back: bool = False
    error: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """All that is kept of a replicate: targets by quantity, and attempts by estimator."""

    scenario: str
    number: int
    targets: Mapping[str, Target]
    attempts: Mapping[str, Attempt]


@dataclass(frozen=True, slots=True, kw_only=True)
class Replicate:
    """A unit of work. It carries all that it needs, so any process anywhere can run it."""

    seed: int
    number: int
    scenario_name: str
    scenario: Scenario | World
    estimators: Mapping[str, Estimator]
    quantities: Mapping[str, Quantity]

    @classmethod
    def of(cls, design: Design, scenario: str, number: int, estimators: Iterable[str]) -> Self:
        """Return a replicate of ``design``, to be fitted by the named ``estimators``."""
        return cls(
            seed=design.seed,
            number=number,
            scenario_name=scenario,
            scenario=design.scenarios[scenario],
            estimators={name: design.estimators[name] for name in estimators},
            quantities=design.quantities,
        )

    def run(self) -> Outcome:
        """Return the outcome, in which an estimator's failure is recorded and never redrawn."""
        with one_thread():
            simulation = self.simulate()
            targets = self.targets(simulation)
            attempts = {name: self.attempt(name, simulation, targets) for name in self.estimators}
        return Outcome(
            scenario=self.scenario_name, number=self.number, targets=targets, attempts=attempts
        )

    def simulate(self) -> Simulated:
        """Return this replicate's population and fieldwork."""
        seed = simulation_seed(self.seed, self.number)
        if isinstance(self.scenario, World):
            return self.scenario.simulate(seed)
        return simulate(self.scenario, seed)

    def targets(self, simulation: Simulated) -> dict[str, Target]:
        """Return the target of each quantity in ``simulation``."""
        truth, targets = simulation.truth, {}
        for name, quantity in self.quantities.items():
            try:
                value = quantity.true_value(self.scenario, truth)
            except StudyError as error:
                raise StudyError(
                    f"quantity {name} in scenario {self.scenario_name}: {error}"
                ) from None
            targets[name] = Target(quantity.variable, quantity.year(self.scenario), value)
        return targets

    def fit(self, name: str, simulation: Simulated) -> Estimates:
        """Return all that the named estimator gives."""
        estimator = self.estimators[name]
        seed = estimation_seed(self.seed, self.number, self.scenario_name, name)
        if isinstance(estimator, Oracle):
            return estimator.consult(simulation, seed)
        # Fresh records for each, so that none can spoil them for the next.
        return estimator.estimate(simulation.records(), seed)

    def attempt(self, name: str, simulation: Simulated, targets: Mapping[str, Target]) -> Attempt:
        """Fit the named estimator, and return how that went, well or badly."""
        started = time.perf_counter()
        with warnings.catch_warnings(record=True) as caught:
            # Others, such as deprecations, are about the code and not about this fit.
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)
            try:
                returned = self.fit(name, simulation)
                estimates, reasons = pick(returned, targets)
            except (Exception, SystemExit) as error:
                if isinstance(error, OSError) and error.errno in _NO_ROOM:
                    raise  # To count this against the estimator would outlast the fix.
                return Attempt(
                    estimates={},
                    seconds=time.perf_counter() - started,
                    error=f"{type(error).__name__}: {error}",
                )
        messages = (*returned.warnings, *(str(warning.message) for warning in caught))
        return Attempt(
            estimates=estimates,
            reasons=reasons,
            seconds=time.perf_counter() - started,
            warnings=tuple(dict.fromkeys(messages)),
            fell_back=bool(returned.fell_back),
        )


def one_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread, since the last digits of a sum depend on how many share it."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    """Look for the loaded libraries once in each process: it takes milliseconds."""
    return ThreadpoolController()
