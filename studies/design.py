"""The plan of a study: what is simulated, what is fitted to it and what is asked of the fits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from simulate import Scenario, load_scenario
from studies.errors import StudyError
from studies.estimators.base import Estimator
from studies.estimators.built_in import EstimatorLike, as_estimator
from studies.factors import Factorial
from studies.hypothesis import Hypothesis
from studies.limits import (
    MOST_ESTIMATORS,
    MOST_FITS,
    MOST_QUANTITIES,
    MOST_REPLICATES,
    MOST_SCENARIOS,
    within_limit,
)
from studies.quantities import Quantity
from studies.settings import Settings, flatten
from studies.world import World


@dataclass(frozen=True, init=False)
class Design:
    """Every estimator, on the same simulated records of every scenario, for every quantity.

    Parameters
    ----------
    name, description
        The report's title, and the question that it answers.
    scenarios
        The populations and fieldwork to simulate, by name. `grid` and `one_at_a_time` make
        them from a base and factors. A preset's name, a path or a `World` may stand for one.
    estimators
        By name: a model, the name or path of one, "minimum-alive", "closed-form", an `Estimator`,
        or a function that takes the records and returns `Estimates` or their table.
    quantities
        By name. The report leads with the first.
    comparisons
        Pairs of names, (estimator, baseline), whose measures are differenced replicate by
        replicate.
    replicates
        How many populations to simulate in each scenario.
    seed
        The root of every random stream.
    labels
        The words that the report uses for any factor, level, scenario, estimator or quantity, by
        its name. A label may end with a unit in brackets: ``{"cut": "cut in deaths (%)"}``.
    """

    name: str
    description: str
    scenarios: Mapping[str, Scenario | World]
    estimators: Mapping[str, Estimator]
    quantities: Mapping[str, Quantity]
    comparisons: tuple[tuple[str, str], ...]
    replicates: int
    seed: int
    labels: Mapping[str, str]

    def __init__(
        self,
        *,
        name: str,
        description: str = "",
        scenarios: Mapping[str, Scenario | World | str],
        estimators: Mapping[str, EstimatorLike],
        quantities: Mapping[str, Quantity],
        comparisons: Iterable[tuple[str, str]] = (),
        replicates: int = 1000,
        seed: int = 1,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        if labels:
            _check_named("labels", labels, str)
        _check_named("scenarios", scenarios, Scenario, World, str)
        _check_named("estimators", estimators, object)
        _check_named("quantities", quantities, Quantity)
        _check_tests(quantities)
        replicates = whole_number("replicates", replicates, least=1, most=MOST_REPLICATES)
        within_limit("the number of scenarios", len(scenarios), MOST_SCENARIOS)
        within_limit("the number of estimators", len(estimators), MOST_ESTIMATORS)
        within_limit("the number of quantities", len(quantities), MOST_QUANTITIES)
        fits = replicates * len(scenarios) * len(estimators)
        within_limit("replicates times scenarios times estimators", fits, MOST_FITS)
        vars(self).update(
            name=name,
            description=description,
            scenarios=scenarios
            if isinstance(scenarios, Factorial)
            else {
                key: load_scenario(x) if isinstance(x, str) else x for key, x in scenarios.items()
            },
            estimators={
                key: as_estimator(given).for_quantities(quantities.values())
                for key, given in estimators.items()
            },
            quantities=dict(quantities),
            comparisons=tuple(dict.fromkeys(_pair(pair, estimators) for pair in comparisons)),
            replicates=replicates,
            seed=whole_number("seed", seed, least=0),
            labels=dict(labels or {}),
        )

    @property
    def factorial(self) -> Factorial[Any] | None:
        """The scenarios with their factors and levels, if they were made from any."""
        return self.scenarios if isinstance(self.scenarios, Factorial) else None

    def settings(self) -> dict[str, str]:
        """Return, by dotted key, all that decides the outcome of a replicate.

        The number of replicates, the comparisons and the prose do not, and are left out.
        """
        scenarios = {
            name: scenario.settings()
            if isinstance(scenario, World)
            else scenario.model_dump(
                mode="json", exclude={"name", "description"}, exclude_defaults=True
            )
            for name, scenario in self.scenarios.items()
        }
        nested = {
            "seed": self.seed,
            "scenario names": sorted(self.scenarios),
            "estimator names": sorted(self.estimators),
            "quantity names": sorted(self.quantities),
            "scenarios": scenarios,
            "estimators": {name: each.settings() for name, each in self.estimators.items()},
            "quantities": {name: _with_test(each) for name, each in self.quantities.items()},
        }
        return dict(flatten(nested))


def whole_number(name: str, value: int, *, least: int, most: int | None = None) -> int:
    """Return ``value`` as Python's own integer, if it is whole and from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise StudyError(f"{name} should be a whole number from {least} up, got {value!r}")
    if most is not None:
        within_limit(name, value, most)
    return int(value)


def _check_named(what: str, given: object, kind: type, *others: type) -> None:
    if not isinstance(given, Mapping) or not given:
        raise StudyError(f"{what} should be a dict with at least one entry, by name")
    for name, value in given.items():
        if not isinstance(name, str) or not name.strip():
            raise StudyError(f"{what} should have text for names, got {name!r}")
        if not isinstance(value, (kind, *others)):
            raise StudyError(f"{what}: {name} should be a {kind.__name__}, got {value!r}")


def _check_tests(quantities: Mapping[str, Quantity]) -> None:
    """Refuse two claims about one variable, since a row of estimates holds one p-value."""
    claims: dict[str, tuple[str, float]] = {}
    for name, quantity in quantities.items():
        if (test := quantity.test) is None:
            continue
        if not isinstance(test, Hypothesis):
            raise StudyError(f"quantities: the test of {name} should be a Hypothesis, got {test!r}")
        claim = (test.alternative, test.null)
        if claims.setdefault(quantity.variable, claim) != claim:
            raise StudyError(
                f"quantities: {name} tests {quantity.variable} against another null or "
                "alternative than an earlier quantity does; give it a study of its own"
            )


def _with_test(quantity: Quantity) -> Settings:
    """A test's level and wanted power change no p-value, so they are not among the settings."""
    if (test := quantity.test) is None:
        return quantity.settings()
    return {**quantity.settings(), "alternative": test.alternative, "null": float(test.null)}


def _pair(given: tuple[str, str], estimators: Mapping[str, object]) -> tuple[str, str]:
    if len(given) != 2 or given[0] == given[1] or not set(given) <= set(estimators):
        raise StudyError(
            f"a comparison should be a pair from {', '.join(estimators)}, got {given!r}"
        )
    return given[0], given[1]
