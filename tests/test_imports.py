"""Imports go one way: from plugins to the core's public names, and down the core's layers."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import mcflow_core

ROOT = Path(__file__).parents[1]
# A part of the core may import those on its own line and on the lines above.
LAYERS = [
    "_errors",
    "_output",
    "_model",
    "_certificate _readers",
    "_solution _results _interop",
    "_report _warm_start",
    "_pipeline _stages",
    "_studies _sweep testing",
    "_cli",
]
# Methods that hand their work to a later layer, which they import when called.
SHORTCUTS = {("_model", "_interop"), ("_solution", "_report")}


def imports(source, package):
    """Each dotted name that the source imports when run, and whether it does so on loading."""

    def visit(node, on_loading):
        if isinstance(node, ast.Import):
            yield from ((alias.name, on_loading) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", on_loading) for alias in node.names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            for child in ast.iter_child_nodes(node):
                yield from visit(child, on_loading and not isinstance(node, ast.FunctionDef))

    return list(visit(ast.parse(source), True))


def modules(package_folder):
    """Each file's path from its package down, its text, and its imports."""
    files = sorted(package_folder.rglob("*.py"))
    assert files
    for file in files:
        path, source = file.relative_to(package_folder.parent), file.read_text(encoding="utf-8")
        yield path, source, imports(source, ".".join(path.parent.parts))


def test_imports_are_found_wherever_they_are():
    source = "import a.b\nif TYPE_CHECKING:\n import c\ndef f():\n from ..d import e"
    assert imports(source, "top.inner") == [("a.b", True), ("top.d.e", False)]


def test_the_core_never_names_the_plugins():
    """By text, which also finds an import by a string."""
    found = modules(ROOT / "mcflow_core")
    assert [path for path, source, _ in found if "mcflow_plugins" in source] == []


@pytest.mark.parametrize("folder", ["mcflow_plugins", "example"])
def test_plugins_use_only_public_names(folder):
    allowed = {"mcflow_core", "mcflow_core.testing"}
    allowed |= {f"mcflow_core.{name}" for name in mcflow_core.__all__}
    for path, source, found in modules(ROOT / "plugins" / folder):
        used = {".".join(name.split(".")[:2]) for name, _ in found}
        used = {name for name in used if name.startswith("mcflow_core")}
        assert used | set(re.findall(r"mcflow_core\.\w+", source)) <= allowed, path


def test_no_stage_imports_another():
    for path, _, found in modules(ROOT / "plugins" / "mcflow_plugins"):
        parts = {name.split(".")[1] for name, _ in found if name.startswith("mcflow_plugins.")}
        assert {part for part in parts if not part.startswith("_")} <= {path.parts[1]}, path


def test_the_core_imports_down_its_layers():
    levels = {part: level for level, layer in enumerate(LAYERS) for part in layer.split()}
    for path, _, found in modules(ROOT / "mcflow_core"):
        part = path.parts[1].removesuffix(".py")
        for name, on_loading in found:
            if name.startswith("mcflow_core."):
                other = name.split(".")[1]
                is_shortcut = (part, other) in SHORTCUTS and not on_loading
                assert is_shortcut or levels[other] <= levels[part], f"{path} imports {name}"
