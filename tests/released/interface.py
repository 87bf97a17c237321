"""The public interface as lines of text, so that a break is a line that has gone.

`python -m tests.released.interface` adds new lines to the record. It removes none.
"""

import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

from resight.cli import app
from resight.presets import all_presets

RECORD = Path(__file__).with_name("interface.txt")
PACKAGES = ("simulate", "estimate", "studies", "resight", "resight.reports", "resight.cli")
OURS = {package.split(".")[0] for package in PACKAGES}


def public_names():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield package, name, getattr(module, name)


def members(cls):
    """Return the public attributes and methods that a class has from our code."""
    names = {
        name for base in cls.__mro__ if base.__module__.split(".")[0] in OURS for name in vars(base)
    }
    if issubclass(cls, BaseModel):
        names = names - set(dir(BaseModel)) | set(cls.model_fields)
    elif is_dataclass(cls):
        names |= {field.name for field in fields(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def describe():
    """Return a line for each name, attribute, argument, command, flag and preset."""
    lines = {f"preset {preset.kind} {preset.name}" for preset in all_presets()}
    for package, name, value in public_names():
        path = f"{package}.{name}"  # `resight` only repeats the names of the others.
        lines |= {path} if package == "resight" else set(_describe(path, value))
    for command in (name for name in app if not name.startswith("-")):
        lines.add(f"command {command}")
        for argument in app[command].assemble_argument_collection():
            lines |= {f"command {command} {flag}" for flag in argument.names if argument.show}
    return lines


def _describe(path, value):
    yield path
    if inspect.isclass(value):
        for name in members(value):
            yield from _describe(f"{path}.{name}", _method(value, name))
        if issubclass(value, Exception) or path in _MADE_BY_US:
            return
    if callable(value):
        yield from _arguments(path, value)


def _method(cls, name):
    found = getattr(cls, name, None)
    return found if inspect.isroutine(found) and callable(found) else None


def _arguments(path, function):
    required = []
    arguments = [a for a in inspect.signature(function).parameters.values() if a.name != "self"]
    for place, argument in enumerate(arguments):
        name = argument.name
        yield f"{path}({name})"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{path}({name}) at {place}"
        if argument.default is not argument.empty:
            is_plain = isinstance(argument.default, str | int | float | tuple | None)
            yield f"{path}({name}) = {repr(argument.default) if is_plain else '...'}"
        elif argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            required.append(name)
    yield f"{path} needs only ({', '.join(required)})"


# Results, which users are given and do not construct.
_MADE_BY_US = {
    *("simulate.Simulation", "estimate.Catalog", "estimate.AbundanceSeries", "estimate.Fit"),
    *("estimate.Check", "estimate.Comparison", "estimate.Retrospective", "estimate.RuleEffects"),
    *("estimate.Incidents", "estimate.Projection", "estimate.Hindcast", "studies.Factorial"),
    *("studies.Sweep", "studies.Imitation", "studies.LeastEffort", "studies.Verdict"),
    "studies.Simulated",
    "studies.Stress",
}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | describe())), "utf-8")
