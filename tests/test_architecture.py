"""The directions in which the packages may depend on one another."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "simulate": set(),
    "estimate": set(),
    "studies": {"simulate", "estimate"},
    "resight": {"simulate", "estimate", "studies"},
}


def imports_from_other_packages(package):
    """Yield each file of ``package`` with a module of ours, outside it, that the file imports."""
    files = sorted((ROOT / package).rglob("*.py"))
    assert files
    for path in files:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                modules = [node.module]
            else:
                continue
            for module in modules:
                if module.split(".")[0] in MAY_IMPORT.keys() - {package}:
                    yield path.relative_to(ROOT).as_posix(), module


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_package_imports_only_the_public_face_of_those_below_it(package):
    """They share `estimate.files` and `.revision` too. The benchmark times the parts inside."""
    forbidden = [
        (path, module)
        for path, module in imports_from_other_packages(package)
        if module.removesuffix(".files").removesuffix(".revision") not in MAY_IMPORT[package]
        and not (path.startswith("studies/benchmark/") and module.startswith("estimate."))
    ]

    assert forbidden == []
