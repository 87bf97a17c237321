"""A design as a TOML file. docs/reference/studies.md explains each key.

Reading one runs no code, unless an estimator in it has the key ``function``.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from estimate import InputError, load_model, model_presets
from estimate.files import parse_stamped, read_text
from simulate import Scenario, load_scenario, scenario_presets
from studies.design import Design
from studies.errors import StudyError
from studies.estimators.built_in import EstimatorLike, ModelEstimator, SimpleEstimator
from studies.estimators.simple import SIMPLE
from studies.factors import Factor, Level, grid, label, levels, one_at_a_time
from studies.hypothesis import Hypothesis
from studies.itself import own_quantities
from studies.loading.scripts import run_script
from studies.loading.toml_table import (
    FLAG,
    LIST,
    NUMBER,
    TABLE,
    TEXT,
    WHOLE,
    Kinds,
    checked,
    of_kind,
    one_of,
    required,
    within,
)
from studies.model_world import SURVEY, ModelWorld
from studies.planning import estimator as planning
from studies.quantities import Decline, Parameter, Quantity, Yearly

FORMAT = 1

_T = TypeVar("_T")
_DESIGN: Kinds = {
    "format": WHOLE,
    "name": TEXT,
    "description": TEXT,
    "replicates": WHOLE,
    "seed": WHOLE,
    "comparisons": LIST,
    "vary": TEXT,
    "base": TEXT + TABLE,
    "factors": TABLE,
    "scenarios": TABLE,
    "estimators": TABLE,
    "quantities": TABLE,
    "labels": TABLE,
}
_VARY = {"grid": grid, "one-at-a-time": one_at_a_time}
_OF_WORLD: Kinds = {"values": TABLE, "rates": TABLE, "survey": TABLE}
_OF_MODEL: Kinds = {
    **dict.fromkeys(("survival", "detection", "entry"), TEXT),
    **dict.fromkeys(("formulas", "variables"), TABLE),
}
_OF_FITTING: Kinds = {"method": TEXT, "point": TEXT, "draws": WHOLE, "sightings_only": FLAG}
_OF_GROWTH: Kinds = {"transients": FLAG, "detection_by_year": FLAG}
_QUANTITIES: Mapping[str, tuple[Callable[..., Quantity], Kinds]] = {
    "yearly": (Yearly, {"lag": WHOLE, "state": TEXT, "to": TEXT, "against": TEXT}),
    "decline": (Decline, {"years": WHOLE, "since": WHOLE, "lag": WHOLE, "state": TEXT}),
    "parameter": (Parameter, {"truth": TEXT + NUMBER}),
}
_TEST: Kinds = {
    "alternative": TEXT,
    "null": NUMBER,
    "level": NUMBER,
    "power": NUMBER,
    "decision": TEXT,
}


def read_design(path: Path, encoding: str | None = None) -> Design:
    """Return the design in a TOML file. The paths in it start from the file's own folder."""
    try:
        text = read_text(path, encoding)
    except InputError as error:
        raise StudyError(str(error)) from None
    with within(str(path)):
        return _design({"name": path.stem} | parse_stamped(text, FORMAT), path.parent, encoding)


def parse_design(text: str) -> Design:
    """Return the design in the text of a TOML file. The paths in it start from here."""
    return _design(parse_stamped(text, FORMAT), Path(), None)


def _design(tables: dict[str, Any], folder: Path, encoding: str | None) -> Design:
    tables = checked(tables, _DESIGN)
    for pair in tables.get("comparisons", ()):
        if not isinstance(pair, list) or not all(isinstance(name, str) for name in pair):
            raise StudyError(f'comparisons should be like [["new", "old"]], got {pair!r} in it')
    plain = ("name", "description", "comparisons", "replicates", "seed", "labels")
    scenarios = _scenarios(tables, folder, encoding)
    world = next(iter(scenarios.values()), None)
    is_model = isinstance(world, ModelWorld)
    if isinstance(world, ModelWorld):
        tables.setdefault("description", world.description)
    quantities: Mapping[str, Quantity] = {"terminal_abundance": Yearly("abundance")}
    if "quantities" in tables:
        quantities = _each(tables, "quantities", partial(_quantity, of_model=is_model))
    elif isinstance(world, ModelWorld):
        quantities = own_quantities(world)
    design = Design(
        scenarios=scenarios,
        quantities=quantities,
        estimators=_each(
            tables, "estimators", partial(_estimator, folder=folder, encoding=encoding)
        ),
        **{key: tables[key] for key in plain if key in tables},
    )
    factors = design.factorial.factors if design.factorial else {}
    names = {*design.scenarios, *design.estimators, *design.quantities, *factors}
    for name in design.labels.keys() - names.union(*factors.values()):
        raise StudyError(f"labels: no factor, level, scenario, estimator or quantity is {name!r}")
    return design


def _each(tables: Mapping[str, Any], key: str, read: Callable[[Any], _T]) -> dict[str, _T]:
    named = {}
    for name, given in required(tables, key).items():
        with within(f"{key}.{name}"):
            named[name] = read(given)
    return named


def _scenarios(
    tables: Mapping[str, Any], folder: Path, encoding: str | None
) -> Mapping[str, Scenario | ModelWorld]:
    if one_of(tables, "base", "scenarios") == "scenarios":
        if "factors" in tables or "vary" in tables:
            raise StudyError("factors vary a base; give base in place of scenarios")
        return _each(tables, "scenarios", partial(_scenario, folder=folder, encoding=encoding))
    with within("base"):
        base = _scenario(tables["base"], folder, encoding)
    if (vary := tables.get("vary", "grid")) not in _VARY:
        raise StudyError(f"vary should be {' or '.join(_VARY)}, got {vary!r}")
    if "factors" not in tables:
        return {base.model.name if isinstance(base, ModelWorld) else base.name: base}
    return _VARY[vary](base, _each(tables, "factors", _factor))


def _scenario(given: object, folder: Path, encoding: str | None) -> Scenario | ModelWorld:
    if isinstance(given, dict) and ("model" in given or "fit" in given):
        return _model_world(given, folder, encoding)
    if isinstance(given, dict) and "first_year" in given:  # written out in the design itself
        return Scenario.from_mapping({"name": "scenario"} | given)
    table = checked(_expanded(given, "scenario"), {"scenario": TEXT, "set": TABLE})
    scenario = load_scenario(
        _find(required(table, "scenario"), scenario_presets(), folder), encoding=encoding
    )
    return scenario.with_values(dict(_dotted(table.get("set", {}))))


def _model_world(given: dict[str, Any], folder: Path, encoding: str | None) -> ModelWorld:
    source = one_of(given, "model", "fit")
    table = checked(given, {source: TEXT, **_OF_WORLD})
    name = table.pop(source)
    if source == "fit":
        return ModelWorld.from_fit(folder / name, table)
    model = load_model(_find(name, model_presets(), folder), encoding=encoding)
    survey = checked(table.get("survey", {}), SURVEY)
    return ModelWorld(model, table.get("values"), rates=table.get("rates"), **survey)


def _factor(given: object) -> Factor:
    table = checked(given, {"key": TEXT, "values": LIST, "levels": TABLE})
    if one_of(table, "values", "levels") == "values":
        return levels(required(table, "key"), table["values"])
    one_of(table, "key", "levels")
    changes = _each(table, "levels", lambda level: dict(_dotted(of_kind(level, TABLE))))
    return {_as_written(name): each for name, each in changes.items()}


def _as_written(name: str) -> Level:
    """Return the number that a level's name spells, or else the name. TOML's keys are all text."""
    for number in (int, float):
        try:
            if label(level := number(name)) == name.removesuffix(".0") and name[-1].isdigit():
                return level
        except ValueError:
            continue
    return name


def _dotted(changes: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Undo TOML's nesting of unquoted keys, so that ``detection.base = 0.5`` changes only that.

    A table of years, and a table under a quoted key with a dot in it, are values as they stand.
    """
    for key, value in changes.items():
        if isinstance(value, dict) and "." not in key and not all(map(str.isdecimal, value)):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _estimator(given: object, folder: Path, encoding: str | None) -> EstimatorLike:
    if _expanded(given, "model").get("model") == planning.NAME:
        table = checked(_expanded(given, "model"), {"model": TEXT, **_OF_GROWTH})
        return planning.GrowthEstimator(**{key: table[key] for key in _OF_GROWTH if key in table})
    every = {"model": TEXT, **_OF_MODEL, **_OF_FITTING, "function": TEXT, "arguments": TABLE}
    table = checked(_expanded(given, "model"), every)
    if one_of(table, "model", "function") == "function":
        checked(table, {"function": TEXT, "arguments": TABLE})
        function = _function(table["function"], folder)
        return partial(function, **table["arguments"]) if "arguments" in table else function
    if (name := table.pop("model")) in SIMPLE:
        return SimpleEstimator(name, **checked(table, {"sightings_only": FLAG}))
    model = load_model(_find(name, model_presets(), folder), encoding=encoding)
    changes = {key: table.pop(key) for key in _OF_MODEL if key in table}
    changes["variables"] = model.variables | changes.get("variables", {})
    formulas = changes.pop("formulas", {})
    return ModelEstimator(model.with_values(**changes).with_formulas(**formulas), **table)


def _function(address: str, folder: Path) -> Callable[..., Any]:
    file, _, name = address.rpartition(":")
    if not file.endswith(".py") or not (folder / file).is_file():
        raise StudyError(
            f'function should name a script that exists and a function in it, as in "mine.py:count"'
            f", got {address!r}"
        )
    if not callable(function := run_script(folder / file).get(name)):
        raise StudyError(f"{file} defines no function {name}")
    return function


def _quantity(given: object, of_model: bool) -> Quantity:
    kind = one_of(of_kind(given, TABLE), *_QUANTITIES)
    make, options = _QUANTITIES[kind]
    table = checked(given, {kind: TEXT, **options, "test": TABLE})
    if kind == "parameter":
        if of_model:
            table.setdefault("truth", table[kind])
        required(table, "truth")
    if "test" in table:
        with within("test"):
            usual: dict[str, Any] = {"alternative": "greater"} if kind == "decline" else {}
            table["test"] = Hypothesis(**usual | checked(table["test"], _TEST))
    return make(table.pop(kind), **table)


def _expanded(given: object, key: str) -> dict[str, Any]:
    """Return the table that a bare name is short for."""
    return {key: given} if isinstance(given, str) else of_kind(given, TEXT + TABLE)


def _find(name: str, presets: Mapping[str, Path], folder: Path) -> str:
    """Return a preset's name, misspelt or not, as it is, and a file's from the design's folder."""
    is_file = name not in presets and (Path(name).suffix or (folder / name).is_file())
    return str(folder / name) if is_file else name
