"""Describing a design as plain values, so that a change can be noticed and named."""

import hashlib
import inspect
import json
import pickle
from collections.abc import Callable, Container, Iterator, Mapping
from functools import partial
from typing import TypeAlias

import joblib

Settings: TypeAlias = Mapping[str, object]

_SEPARABLE = ("scenario", "estimator")  # what may join or leave a study midway


def flatten(settings: Settings, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each dotted key under ``settings`` with its value, written as JSON."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", json.dumps(value, default=str, ensure_ascii=False)


def names(settings: Mapping[str, str], kind: str) -> list[str]:
    """Return the names of a design's scenarios or estimators, from its flattened settings."""
    return json.loads(settings[f"{kind} names"])


def differences(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return a phrase for each flattened setting that bars two designs from sharing a folder.

    A scenario or an estimator that only one of them has is no bar, as no number depends on what
    else a design holds. Designs without a scenario in common are taken for different studies.
    """
    excused = _keys_of_extras(before, now) | _keys_of_extras(now, before) | {"estimator names"}
    if set(names(before, "scenario")) & set(names(now, "scenario")):
        excused.add("scenario names")
    return [
        f"{key} was {before.get(key, 'absent')} and is now {now.get(key, 'absent')}"
        for key in {**now, **before}
        if before.get(key) != now.get(key) and key not in excused
    ]


def union(before: Mapping[str, str], now: Mapping[str, str]) -> dict[str, str]:
    """Return the settings of a design with all the scenarios and estimators of both."""
    listed = {
        f"{kind} names": sorted({*names(before, kind), *names(now, kind)}) for kind in _SEPARABLE
    }
    return {**before, **now, **dict(flatten(listed))}


def _keys_of_extras(these: Mapping[str, str], others: Mapping[str, str]) -> set[str]:
    """Return the keys that describe the scenarios and estimators which ``others`` lacks."""
    is_extra = {
        f"{kind}s.{name}": name not in shared
        for kind in _SEPARABLE
        for shared in [set(names(others, kind))]
        for name in names(these, kind)
    }
    return {key for key in these.keys() - others.keys() if is_extra.get(_owner(key, is_extra))}


def _owner(key: str, owners: Container[str]) -> str:
    """Return the longest of ``owners`` that starts a key, as p=0.5 is no part of p=0."""
    while key and (key := key.rpartition(".")[0]) not in owners:
        pass
    return key


def describe_callable(function: Callable[..., object]) -> Settings:
    """Return the name of ``function``, a digest of its source, and the values bound into it.

    Other functions that it calls and globals that it reads are beyond this description's reach.
    """
    bound: dict[str, object]
    if isinstance(function, partial):
        described = describe_callable(function.func)
        bound = {str(place): value for place, value in enumerate(function.args)} | function.keywords
        return {**described, "arguments": _describe_values(bound)}
    if inspect.ismethod(function):
        code, bound = function.__func__, getattr(function.__self__, "__dict__", {})
    elif inspect.isfunction(function):
        code, bound = function, dict(inspect.getclosurevars(function).nonlocals)
    else:
        code, bound = type(function), getattr(function, "__dict__", {})
    try:
        source = hashlib.sha256(inspect.getsource(code).encode()).hexdigest()[:12]
    except (OSError, TypeError):  # typed at a prompt, or compiled
        source = "unknown"
    return {"function": code.__name__, "source": source, "values": _describe_values(bound)}


def _describe_values(values: Mapping[str, object]) -> Settings:
    return {name: _describe_value(value) for name, value in values.items()}


def _describe_value(value: object) -> object:
    if value is None or isinstance(value, str | int | float):
        return value
    try:
        return joblib.hash(value)[:12]
    except (pickle.PicklingError, TypeError, AttributeError):  # a lambda, or a local class
        return getattr(value, "__qualname__", type(value).__qualname__)
