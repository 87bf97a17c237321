"""Scenarios made by varying a base: every combination of some factors, or one at a time.

A factor is a dict from each of its levels to the settings that the level changes.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from simulate import Scenario, ScenarioError, load_scenario
from studies.errors import StudyError
from studies.limits import MOST_SCENARIOS, within_limit
from studies.model_world import ModelWorld

Level: TypeAlias = str | float
Factor: TypeAlias = Mapping[Any, Mapping[str, object]]  # by level; a key's type is invariant
_Base = TypeVar("_Base", bound=Scenario | ModelWorld)

BASE = "base"
_TAKEN = {"scenario", "estimator", "quantity", "measure", "value", "mcse", "n"}  # in summary.csv


class Sweep(NamedTuple):
    """The scenarios, by level, along one ``factor`` while the others are ``held``."""

    factor: str
    held: Mapping[str, Level]
    scenarios: Mapping[Level, str]

    @property
    def title(self) -> str:
        """What is held, as in a scenario's name."""
        return spell(self.held)

    @property
    def labels(self) -> list[str]:
        return [label(level) for level in self.scenarios]

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(level, str) for level in self.scenarios)


@dataclass(frozen=True, eq=False)
class Factorial(Mapping[str, _Base]):
    """Scenarios by name, as `grid` and `one_at_a_time` make them.

    Attributes
    ----------
    factors
        The levels of each factor, in order.
    levels
        For each scenario, the level of each factor.
    base
        The scenario that factors varied one at a time share. None in a grid.
    """

    _scenarios: Mapping[str, _Base]
    factors: Mapping[str, tuple[Level, ...]]
    levels: Mapping[str, Mapping[str, Level]]
    base: str | None

    def __getitem__(self, name: str) -> _Base:
        return self._scenarios[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scenarios)

    def __len__(self) -> int:
        return len(self._scenarios)

    def along(self, factor: str, held: Mapping[str, Level] | None = None) -> Sweep:
        """Return the scenarios along ``factor``. In a grid, ``held`` sets each other factor."""
        held = dict(held or {})
        for name in {factor, *held} - set(self.factors):
            raise StudyError(f"{name} is not a factor; choose from {', '.join(self.factors)}")
        others = {**self.levels[self.base], **held} if self.base else held
        for name in (name for name in self.factors if name != factor):
            if others.get(name) not in self.factors[name]:
                choices = ", ".join(map(label, self.factors[name]))
                raise StudyError(f"hold the factor {name} at one of {choices}")
        found = {
            levels[factor]: scenario
            for scenario, levels in self.levels.items()
            if all(level == others[name] for name, level in levels.items() if name != factor)
        }
        in_order = {level: found[level] for level in self.factors[factor] if level in found}
        return Sweep(factor, held, in_order)

    def sweeps(self) -> list[Sweep]:
        """Return sweeps that cover all scenarios: along each factor, or along a grid's first."""
        if self.base:
            return [self.along(factor) for factor in self.factors]
        first, *others = self.factors
        combined = product(*(self.factors[name] for name in others))
        return [self.along(first, dict(zip(others, held, strict=True))) for held in combined]


def levels(key: str, values: Iterable[Level]) -> Factor:
    """Make a factor that gives one setting several values, for `grid` or `one_at_a_time`.

    Parameters
    ----------
    key
        The setting, by its dotted name, such as "detection.base".
    values
        Its levels.

    Returns
    -------
    dict
        The change that each level makes.

    Examples
    --------
    >>> import resight
    >>> resight.levels("detection.base", [0.5, 0.9])
    {0.5: {'detection.base': 0.5}, 0.9: {'detection.base': 0.9}}
    """
    factor: dict[Level, Mapping[str, object]] = {}
    for value in values:
        if (level := _as_level(value)) in factor:
            raise StudyError(f"{key} has the level {label(level)} twice; remove one")
        if len(factor) == MOST_SCENARIOS:
            raise StudyError(f"{key} should have at most {MOST_SCENARIOS:,} levels")
        factor[level] = {key: value}
    return factor


def grid(base: _Base | str, factors: Mapping[str, Factor]) -> Factorial[_Base]:
    """Make a scenario for each combination of some factors' levels.

    A report's figures run along the first factor.

    Parameters
    ----------
    base
        A scenario or its name, or a `ModelWorld`.
    factors
        By name, each as `levels` makes it: a dict from each level to the settings that it changes.

    Returns
    -------
    Factorial
        The scenarios by name, to give to a `Design`.

    Examples
    --------
    >>> import resight
    >>> factors = {"p": resight.levels("detection.base", [0.3, 0.6])}
    >>> factors["end"] = {2020: {"last_year": 2020}}
    >>> list(resight.grid("songbird", factors))
    ['p=0.3, end=2020', 'p=0.6, end=2020']
    """
    base, factors = _loaded(base), _checked(factors)
    _refuse_overlap(factors)
    if (count := math.prod(map(len, factors.values()))) > MOST_SCENARIOS:
        raise StudyError(f"the grid has {count:,} scenarios; keep to {MOST_SCENARIOS:,}")
    combined = (dict(zip(factors, each, strict=True)) for each in product(*factors.values()))
    named = _by_name(combined)
    scenarios = {name: _changed(base, factors, each) for name, each in named.items()}
    return Factorial(scenarios, {name: tuple(each) for name, each in factors.items()}, named, None)


def one_at_a_time(base: _Base | str, factors: Mapping[str, Factor]) -> Factorial[_Base]:
    """Return the base, and a scenario for each level of each factor with all else as in the base.

    A level that changes nothing is the base, which is simulated once. A factor without such a
    level gains one: the base's own value of a single key, or else the level "base".

    Parameters
    ----------
    base
        A scenario or its name, or a `ModelWorld`.
    factors
        By name, each as `levels` makes it: a dict from each level to the settings that it changes.

    Returns
    -------
    Factorial
        The scenarios by name, to give to a `Design`.

    Examples
    --------
    >>> import resight
    >>> list(resight.one_at_a_time("songbird", {"p": resight.levels("detection.base", [0.3])}))
    ['base', 'p=0.3']
    """
    base, factors = _loaded(base), _checked(factors)
    within_limit("the number of levels", sum(map(len, factors.values())), MOST_SCENARIOS)
    _by_name({name: level} for name, factor in factors.items() for level in factor)
    varied = {
        name: {level: _changed(base, factors, {name: level}) for level in factor}
        for name, factor in factors.items()
    }
    at_base = {name: _base_level(base, name, factors[name], varied[name]) for name in factors}
    scenarios, named = {BASE: base}, {BASE: at_base}
    for name, by_level in varied.items():
        for level in (level for level in by_level if level != at_base[name]):
            scenarios[spell({name: level})] = by_level[level]
            named[spell({name: level})] = at_base | {name: level}
    in_order = {name: _with_level(tuple(each), at_base[name]) for name, each in factors.items()}
    return Factorial(scenarios, in_order, named, BASE)


def label(level: Level) -> str:
    """Return a level as it stands in a name."""
    return level if isinstance(level, str) else f"{level:.12g}"


def spell(levels: Mapping[str, Level]) -> str:
    """Return the name of a combination of levels, such as ``years=5, fall=0.2``."""
    return ", ".join(f"{name}={label(level)}" for name, level in levels.items())


def setting(scenario: Scenario | ModelWorld, key: str) -> object:
    """Return the value of a dotted key, or None if the scenario has none."""
    if isinstance(scenario, ModelWorld):
        return scenario.setting(key)
    value: object = scenario.model_dump(mode="json")
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    # A plain number is short for a yearly table's base.
    return value.get("base") if isinstance(value, dict) else value


def _loaded(base: _Base | str) -> _Base:
    return cast(_Base, load_scenario(base)) if isinstance(base, str) else base


def _by_name(combinations: Iterable[dict[str, Level]]) -> dict[str, dict[str, Level]]:
    """Name combinations of levels, and refuse two whose commas and = signs make one name."""
    named: dict[str, dict[str, Level]] = {}
    for levels in combinations:
        if named.setdefault(spell(levels), levels) is not levels:
            raise StudyError(f"two scenarios would be named {spell(levels)}; rename a level")
    return named


def _as_level(value: object) -> Level:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) or (isinstance(value, int | float) and math.isfinite(value)):
        return value
    raise StudyError(f"a level should be a number or a name, got {value!r}; give each a name")


def _checked(factors: Mapping[str, Factor]) -> dict[str, Factor]:
    if not isinstance(factors, Mapping) or not factors:
        raise StudyError("factors should be a dict with at least one entry, by name")
    checked: dict[str, Factor] = {}
    for name, factor in factors.items():
        if not isinstance(name, str) or not name[:1].isalpha() or name in _TAKEN:
            raise StudyError(
                f"a factor's name heads a column of summary.csv, so it should start with a letter "
                f"and not be one of {', '.join(sorted(_TAKEN))}, got {name!r}"
            )
        changes = list(factor.values()) if isinstance(factor, Mapping) else []
        if not changes or not all(isinstance(each, Mapping) for each in changes):
            raise StudyError(
                f"factor {name} needs levels, each with the settings that it changes, "
                f"got {factor!r}"
            )
        checked[name] = {_as_level(level): each for level, each in factor.items()}
        if len(set(map(label, checked[name]))) < len(factor):
            raise StudyError(f"factor {name} has two levels of the same name; rename one")
    return checked


def _refuse_overlap(factors: Mapping[str, Factor]) -> None:
    """Refuse factors of which the later would silently undo the earlier."""
    keys = {name: sorted(set().union(*factor.values())) for name, factor in factors.items()}
    for first, second in combinations(factors, 2):
        for outer, inner in map(sorted, product(keys[first], keys[second])):
            if f"{inner}.".startswith(f"{outer}."):
                raise StudyError(f"factors {first} and {second} both set {inner}; keep it in one")


def _changed(base: _Base, factors: Mapping[str, Factor], at: Mapping[str, Level]) -> _Base:
    changes = {key: new for name in at for key, new in factors[name][at[name]].items()}
    try:
        return cast(_Base, base.with_values(changes))
    except (ScenarioError, StudyError) as error:
        raise StudyError(f"at {spell(at)}, {error}") from None


def _base_level(base: _Base, name: str, factor: Factor, scenarios: Mapping[Level, _Base]) -> Level:
    same = _definition(base)
    for level in (level for level, scenario in scenarios.items() if _definition(scenario) == same):
        return level
    key = min(set().union(*factor.values()), default="")
    value = setting(base, key)
    is_one_key = all(each == {key: level} for level, each in factor.items())
    level = _as_level(value) if is_one_key and isinstance(value, int | float) else BASE
    if level in factor:
        raise StudyError(
            f"factor {name}: its level {label(level)} differs from the base; rename it"
        )
    return level


def _definition(scenario: Scenario | ModelWorld) -> object:
    return scenario.settings() if isinstance(scenario, ModelWorld) else scenario.model_dump()


def _with_level(levels: tuple[Level, ...], new: Level) -> tuple[Level, ...]:
    """Return the levels with one more: numbers in order, and a name first."""
    if new in levels:
        return levels
    numbers = [level for level in (new, *levels) if not isinstance(level, str)]
    return tuple(sorted(numbers)) if len(numbers) > len(levels) else (new, *levels)
