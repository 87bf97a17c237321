"""Describing a design as plain values, so that a change can be noticed and named."""

import hashlib
import inspect
import json
import pickle
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TypeAlias

import joblib

Settings: TypeAlias = Mapping[str, object]


def flatten(settings: Settings, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each dotted key under ``settings`` with its value, written as JSON."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", json.dumps(value, default=str, ensure_ascii=False)


def differences(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return a phrase for each flattened setting that is not what it was."""
    return [
        f"{key} was {before.get(key, 'absent')} and is now {now.get(key, 'absent')}"
        for key in {**now, **before}
        if before.get(key) != now.get(key)
    ]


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
