import inspect
import re
from pathlib import Path

from tests.released.interface import describe, members, public_names, recorded

REFERENCE = (Path(__file__).parents[2] / "docs/reference/python.md").read_text(encoding="utf-8")


def test_all_that_was_released_is_still_there():
    assert sorted(recorded() - describe()) == []


def test_nothing_becomes_public_by_accident():
    """To publish these on purpose: python -m tests.released.interface"""
    assert sorted(describe() - recorded()) == []


def test_reference_has_every_public_name():
    assert [n for _, n, _ in public_names() if not re.search(rf"[`.]{n}[`(]", REFERENCE)] == []


def test_reference_shows_no_call_that_cannot_be_made():
    callables = {}
    for _, name, value in public_names():
        callables.setdefault(name, []).append(value)
        for member in members(value) if inspect.isclass(value) else ():
            if callable(method := getattr(value, member, None)):
                callables.setdefault(member, []).append(method)

    calls = re.findall(r"`(\w+)\(([\w, …]*)\)`", REFERENCE)

    assert len(calls) > 50
    for name, arguments in calls:
        shown = set(re.findall(r"\w+", arguments))
        assert any(shown <= set(inspect.signature(f).parameters) for f in callables[name]), name
