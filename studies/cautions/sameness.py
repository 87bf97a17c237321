"""Factors that change nothing, and scenarios or estimators that repeat one another.

Replicate r has the same seed in every scenario, and
each process of the simulator has its own stream, so a setting without effect leaves the records
and the truths the same to the last sighting. Each scenario is simulated once, and again only while
it has a twin.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from itertools import combinations

import joblib

from simulate import Scenario, ScenarioError, simulate
from studies.design import Design
from studies.errors import StudyError
from studies.estimators.base import Oracle
from studies.estimators.built_in import FunctionEstimator, ModelEstimator, SimpleEstimator
from studies.quantities import Parameter
from studies.results import Results
from studies.seeds import simulation_seed
from studies.settings import flatten

TRIALS = 20  # replicates, in all of which two scenarios must agree
_MOST_NAMED = 4
_BENEATH_BY_YEAR = re.compile(r"(?P<rate>.+)\.(base|trend|sd_year|steps\.\d+)")


def idle_parts(design: Design) -> list[str]:
    """Return a warning for each part of a design that makes no difference, without fitting."""
    scenarios = {name: s for name, s in design.scenarios.items() if isinstance(s, Scenario)}
    twins = _twin_scenarios(design, scenarios)
    idle_keys = {key for keys in twins for key in keys}
    return [
        *_unvaried_factors(design),
        *(_describe_twins(keys, groups) for keys, groups in twins.items()),
        *(
            f"The setting of {key} changes next to nothing: by_year takes its place in every year "
            "before the last. Vary by_year instead, or remove it."
            for key in _all_but_overridden(list(scenarios.values()))
            if key not in idle_keys
        ),
        *_twin_estimators(design),
    ]


def identical_results(results: Results) -> list[str]:
    """Return a warning for scenarios, or estimators, whose every measure came out the same.

    This finds a setting that changes only what the estimators do not read, and an option that an
    estimator ignores, provided that the estimators draw no random numbers.
    """
    design, summary = results.design, results.summary
    warnings = []
    for kind, names in (("scenario", design.scenarios), ("estimator", design.estimators)):
        measures = {
            name: rows[["value", "mcse", "n"]].to_numpy(dtype=float).tobytes()
            for name, rows in summary.groupby(kind)
            if (rows.loc[rows["measure"] == "bias", "n"] >= TRIALS).any()
        }
        if twins := _twins([name for name in names if name in measures], measures.__getitem__):
            warnings.append(
                f"The {kind}s {_name(twins)} have exactly the same results, so what sets them "
                "apart changed no estimate."
            )
    return warnings


def _unvaried_factors(design: Design) -> list[str]:
    if (factorial := design.factorial) is None or factorial.base is None:
        return []
    return [
        f"The factor {name} changes nothing: its only level is that of the base scenario."
        for name, levels in factorial.factors.items()
        if len(levels) == 1
    ]


def _twin_scenarios(
    design: Design, scenarios: Mapping[str, Scenario]
) -> dict[tuple[str, ...], list[list[str]]]:
    """Return the groups of scenarios that simulate alike, by the keys on which they differ."""
    is_all_read = any(isinstance(each, Oracle) for each in design.estimators.values())
    # A parameter's truth is the setting itself, whether or not the population felt it.
    realised = [each for each in design.quantities.values() if not isinstance(each, Parameter)]

    def digest(number: int, name: str) -> Hashable:
        try:
            simulation = simulate(scenarios[name], simulation_seed(design.seed, number))
            truth = simulation.truth
            targets = [quantity.true_value(scenarios[name], truth) for quantity in realised]
        except (ScenarioError, StudyError):  # The run reports this, if it gets so far.
            return object()
        return str(joblib.hash((simulation.records(), targets, truth if is_all_read else None)))

    groups = [list(scenarios)] if len(scenarios) > 1 else []
    for number in range(1, TRIALS + 1):
        groups = [twins for group in groups for twins in _twins(group, partial(digest, number))]
    by_cause: dict[tuple[str, ...], list[list[str]]] = {}
    for group in groups:
        by_cause.setdefault(_differing([scenarios[name] for name in group]), []).append(group)
    return by_cause


def _describe_twins(keys: Sequence[str], groups: Sequence[Sequence[str]]) -> str:
    if not keys:
        return f"The scenarios {_name(groups)} have the same settings, so they repeat one another."
    return (
        f"The setting of {' and '.join(keys)} changes nothing: the scenarios {_name(groups)} "
        f"gave the same records in all of {TRIALS} trial replicates. Look for another setting "
        "that overrides it, as by_year does base, or that switches it off."
    )


def _all_but_overridden(scenarios: Sequence[Scenario]) -> list[str]:
    """Return the keys that vary beneath a table of every year but the last.

    They may yet move a carcass or a late sighting at the very end, so no twins give them away.
    """
    found = []
    for key in _differing(scenarios) if scenarios else ():
        if (match := _BENEATH_BY_YEAR.fullmatch(key)) and all(
            set(map(str, each.years[:-1])) <= set(_by_year(each, match["rate"]))
            for each in scenarios
        ):
            found.append(key)
    return found


def _by_year(scenario: Scenario, rate: str) -> Iterable[str]:
    table = scenario.model_dump(mode="json")
    for part in rate.split("."):
        table = table.get(part) or {}
    years: Iterable[str] = table.get("by_year", ())
    return years


def _twin_estimators(design: Design) -> list[str]:
    return [
        f"The estimators {_name([[first, second]])} are the same, so only chance sets them apart."
        for (first, one), (second, other) in combinations(design.estimators.items(), 2)
        if isinstance(one, ModelEstimator | SimpleEstimator | FunctionEstimator) and one == other
    ][:_MOST_NAMED]


def _twins(names: Iterable[str], key: Callable[[str], Hashable]) -> list[list[str]]:
    """Return each group of two or more names that have the same key."""
    groups: dict[Hashable, list[str]] = {}
    for name in names:
        groups.setdefault(key(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def _differing(scenarios: Sequence[Scenario]) -> tuple[str, ...]:
    """Return the dotted keys on which some of the scenarios differ."""
    tables = (each.model_dump(mode="json", exclude={"name", "description"}) for each in scenarios)
    first, *others = (set(flatten(table)) for table in tables)
    return tuple(sorted({key for other in others for key, _ in first ^ other}))


def _name(groups: Sequence[Sequence[str]]) -> str:
    """Name the first group, and count the others."""
    first, *others = groups
    names = [f"“{name}”" for name in first[:_MOST_NAMED]]
    if len(first) > _MOST_NAMED:
        names.append(f"{len(first) - _MOST_NAMED:,} more")
    likewise = (
        f" (and likewise {len(others):,} more set{'s' * (len(others) > 1)})" if others else ""
    )
    return f"{', '.join(names[:-1])} and {names[-1]}{likewise}"
