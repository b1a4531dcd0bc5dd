"""Imports go one way: from plugins to the core's public names, and down the core's layers."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import mcflow_core

ROOT = Path(__file__).parents[1]
# A part of the core may import itself and those on the lines above.
LAYERS = [
    "_enums _errors _keywords _version",
    "_output",
    "_vocabulary",
    "_model _settings",
    "_objectives",
    "_certificate _tableau",
    "_results _plugin_host",
    "_readers _report",
    "_solution _scenarios",
    "_solve _workers",
    "_compare _explain _simulate _sweep",
    "_tune",
    "_plan",
    "_verify testing",
    "_cli",
    "__init__",
]


def imports(source, package):
    """Each dotted name that the source imports: on loading, inside a function, or for types."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            found += [f"{module}.{alias.name}" for alias in node.names]
    return found


def modules(package_folder):
    """Each file's path from its package down, its text, and its imports."""
    files = sorted([*package_folder.rglob("*.py"), *package_folder.rglob("*.pyi")])
    assert files
    for file in files:
        path, source = file.relative_to(package_folder.parent), file.read_text(encoding="utf-8")
        yield path, source, imports(source, ".".join(path.parent.parts))


def circle(*package_folders):
    """Modules that import each other in a circle, or None."""
    wanted = {}
    for folder in package_folders:
        for path, _, found in modules(folder):
            name = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
            wanted.setdefault(name, []).extend(found)
    # An imported name is a module, or is defined in one.
    graph = {
        module: {name if name in wanted else name.rpartition(".")[0] for name in names}
        for module, names in wanted.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return set(error.args[1])
    return None


@pytest.mark.parametrize(
    "back",
    [
        "import top.a",
        "from top import a",
        "if TYPE_CHECKING:\n from top.a import thing",
        "def function():\n from .a import thing",
    ],
)
def test_a_circle_is_found_however_it_is_closed(back, tmp_path):
    (top := tmp_path / "top").mkdir()
    (top / "a.py").write_text("from top.b import other")
    (top / "b.py").write_text("import os")
    assert circle(top) is None
    (top / "b.py").write_text(back)
    assert circle(top) == {"top.a", "top.b"}


def test_no_files_import_each_other_in_a_circle():
    assert circle(ROOT / "mcflow_core", ROOT / "plugins" / "mcflow_plugins") is None


def test_the_core_never_names_the_plugins():
    """By text, which also finds an import by a string."""
    found = modules(ROOT / "mcflow_core")
    assert [path for path, source, _ in found if "mcflow_plugins" in source] == []


@pytest.mark.parametrize("folder", ["mcflow_plugins", "example"])
def test_plugins_use_only_public_names(folder):
    allowed = {"mcflow_core", "mcflow_core.testing"}
    allowed |= {f"mcflow_core.{name}" for name in mcflow_core.__all__}
    for path, source, found in modules(ROOT / "plugins" / folder):
        used = {".".join(name.split(".")[:2]) for name in found}
        used = {name for name in used if name.startswith("mcflow_core")}
        assert used | set(re.findall(r"mcflow_core\.\w+", source)) <= allowed, path


def test_no_stage_imports_another():
    for path, _, found in modules(ROOT / "plugins" / "mcflow_plugins"):
        parts = {name.split(".")[1] for name in found if name.startswith("mcflow_plugins.")}
        own = {path.parts[1]}
        if path.parts[1:] == ("refine", "optimizer.py"):  # It holds the optimizer's hooks.
            own.add("optimizer")
        if path.parts[1] == "tune":  # It holds the tuner's hooks.
            own.add("tuner")
        assert {part for part in parts if not part.startswith("_")} <= own, path


def test_the_core_imports_down_its_layers():
    levels = {part: level for level, layer in enumerate(LAYERS) for part in layer.split()}
    for path, _, found in modules(ROOT / "mcflow_core"):
        part = Path(path.parts[1]).stem
        for name in found:
            # The one exception: the ``from_`` methods of ``Problem`` call the readers.
            if path.match("_model/problem.py") and name.startswith("mcflow_core._readers.objects"):
                continue
            if name.startswith("mcflow_core."):
                other = name.split(".")[1]
                assert other == part or levels[other] < levels[part], f"{path} imports {name}"


def test_a_built_in_format_is_reached_only_through_its_entry_point():
    for path, _, found in modules(ROOT / "mcflow_core"):
        if "formats" not in path.parts:
            assert not [name for name in found if ".formats" in name], path


def test_one_file_imports_numba():
    found = modules(ROOT / "plugins" / "mcflow_plugins")
    users = [path.name for path, _, names in found if any(n.startswith("numba") for n in names)]
    assert users == ["_jit.py"]
