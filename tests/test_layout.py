"""Imports point one way, and every kind of finding has its words."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import pylops_rom
from pylops_rom.sentences import NOTES, WARNINGS

ROOT = Path(pylops_rom.__file__).parent
ORDER = [
    "survey",
    "io",
    "rom",
    "modelling",
    "conditioning",
    "objectives",
    "mappings",
    "optimisers",
    "zero_offset",
    "inversion",
    "imaging",
    "checking",
    "chains",
]
ORDER += ["operators", "plotting", "cli"]


def nodes(folder, kind):
    return [
        node
        for file in folder.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, kind)
    ]


@pytest.mark.parametrize("package", [name for name in ORDER if (ROOT / name).is_dir()])
def test_a_package_imports_none_that_comes_after_it(package):
    imported = {
        node.module.split(".")[1]
        for node in nodes(ROOT / package, ast.ImportFrom)
        if node.module.startswith("pylops_rom.")
    }
    assert not imported & set(ORDER[ORDER.index(package) + 1 :])


def test_no_modules_import_each_other_in_a_circle():
    imports = {
        ".".join(file.relative_to(ROOT.parent).with_suffix("").parts): {
            node.module for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        }
        for file in ROOT.rglob("*.py")
    }
    assert set(imports) <= set(TopologicalSorter(imports).static_order())


def test_the_kinds_that_are_found_are_those_that_have_words():
    calls = [node for node in nodes(ROOT, ast.Call) if getattr(node.func, "id", None) == "found"]
    kinds = {part.value for call in calls for part in ast.walk(call.args[0]) if isinstance(part, ast.Constant)}
    assert kinds == {*NOTES, *WARNINGS}
