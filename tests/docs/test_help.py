"""Every public function's help is complete, and every example in a docstring runs."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import studies
from tests.released.interface import public_names

ROOT = Path(__file__).parents[2]
FUNCTIONS = {name: value for _, name, value in public_names() if inspect.isfunction(value)}
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("simulate", "estimate", "studies", "resight")
    for path in (ROOT / package).rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_gives_the_parameters_the_result_and_an_example(name):
    signature = inspect.signature(FUNCTIONS[name])
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(FUNCTIONS[name]), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))

    headings = re.findall(r"^\S.*", sections.get("Parameters", ""), flags=re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(headings))) == sorted(signature.parameters)
    assert signature.return_annotation is None or {"Returns", "Yields"} & sections.keys()
    assert f"{name}(" in sections["Examples"]
    assert "SKIP" not in sections["Examples"]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(studies.stress.sizing, "REFERENCE_CATALOGS", 10)
    monkeypatch.setattr(studies.stress.sizing, "TRIAL_CATALOGS", 2)

    failed, tried = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS)

    assert tried > 0
    assert failed == 0
