"""The directions in which the parts may depend on one another, and the names that they use."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from estimate.families import FAMILIES
from tests.released.interface import public_names

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "simulate": set(),
    "estimate": set(),
    "studies": {"simulate", "estimate"},
    "resight": {"simulate", "estimate", "studies"},
}
BASICS = {"arrays", "compiled", "errors", "files", "threads"}
PART_MAY_IMPORT = {
    "data": set(),
    "solvers": set(),
    "model": {"data", "solvers"},
    "inference": {"model", "solvers"},
    "checks": {"data"},
    "families": {"data", "solvers", "model", "inference", "checks"},
    "results": {"data", "model", "inference", "families"},
}
REGISTRY_LOOKUP = "estimate/model/spec.py"
"""A model asks its family to validate it, though the families are built on models."""


@cache
def sources(package):
    """Return the syntax tree of each file in a package, by its path."""
    files = sorted((ROOT / package).rglob("*.py"))
    assert files
    return {
        path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for path in files
    }


def imports(nodes):
    """Yield each module that some nodes import from, with the name that is taken, if any."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "A relative import would escape these tests."
            yield from ((node.module, alias.name) for alias in node.names)


def imports_from_other_packages(package):
    """Yield each file of ``package`` with a module of ours, outside it, that the file imports."""
    for path, tree in sources(package).items():
        for module, _ in imports(ast.walk(tree)):
            if module.split(".")[0] in MAY_IMPORT.keys() - {package}:
                yield path, module


def imports_between_parts():
    """Yield each file of `estimate` with its part, and another part that it imports."""
    parts = {path.stem for path in (ROOT / "estimate").iterdir()}
    for path, tree in sources("estimate").items():
        part = Path(path.split("/")[1]).stem
        for module, name in imports(ast.walk(tree)):
            package, other, *_ = f"{module}.{name}".split(".")
            is_lookup = (path, other) == (REGISTRY_LOOKUP, "families")
            if package == "estimate" and other != part and not is_lookup:
                yield path, part, other if other in parts else "__init__"


def nodes_of_the_source(kind):
    for package in MAY_IMPORT:
        for path, tree in sources(package).items():
            yield from ((path, node) for node in ast.walk(tree) if isinstance(node, kind))


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_package_imports_only_the_public_face_of_those_below_it(package):
    """They share `estimate.files`, `.revision` and `resight.shown`. The benchmark looks inside."""
    forbidden = [
        (path, module)
        for path, module in imports_from_other_packages(package)
        if module.removesuffix(".files").removesuffix(".revision") not in MAY_IMPORT[package]
        and module != "resight.shown"
        and not (path.startswith("studies/benchmark/") and module.startswith("estimate."))
    ]

    assert forbidden == []


@pytest.mark.parametrize("part", PART_MAY_IMPORT)
def test_part_of_estimate_imports_only_those_below_it(part):
    imported = {(path, other) for path, own, other in imports_between_parts() if own == part}

    assert imported
    assert {x for x in imported if x[1] not in BASICS | PART_MAY_IMPORT[part]} == set()


def test_parts_of_estimate_form_no_cycle():
    order = TopologicalSorter()
    for _, part, other in imports_between_parts():
        order.add(part, other)

    parts = list(order.static_order())  # raises CycleError

    assert parts.index("model") < parts.index("families") < parts.index("results")


def test_model_looks_up_its_family_only_when_it_is_used():
    on_import = [module for module, _ in imports(sources("estimate")[REGISTRY_LOOKUP].body)]

    assert [module for module in on_import if module.startswith("estimate.families")] == []


def test_other_parts_know_families_only_by_their_registry_and_protocol():
    forbidden = [
        (path, module)
        for path, tree in sources("estimate").items()
        for module, _ in imports(ast.walk(tree))
        if not path.startswith("estimate/families/")
        and module.startswith("estimate.families.")
        and module != "estimate.families.protocol"
    ]

    assert forbidden == []


def test_only_families_compare_a_family_with_a_name():
    def names_a_family(node):
        parts = list(ast.walk(node))
        return any(isinstance(x, ast.Attribute) and x.attr == "family" for x in parts) and any(
            isinstance(x, ast.Constant) and x.value in FAMILIES for x in parts
        )

    places = [
        f"{path}: {ast.unparse(node).splitlines()[0]}"
        for path, node in nodes_of_the_source(ast.Compare | ast.Match)
        if not path.startswith("estimate/families/") and names_a_family(node)
    ]

    assert places == []


def test_no_two_classes_share_a_name():
    """Public classes are left out, as they cannot be renamed."""
    public = {(getattr(x, "__module__", ""), name) for _, name, x in public_names()}
    files = defaultdict(list)
    for path, node in nodes_of_the_source(ast.ClassDef):
        if (path.removesuffix(".py").replace("/", "."), node.name) not in public:
            files[node.name].append(path)

    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
