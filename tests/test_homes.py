"""Objectives, statuses, pipelines and flags are each named in one place, and nowhere else."""

import ast
import re
import tomllib
from collections import Counter
from pathlib import Path

import mcflow_core as mc

ROOT = Path(__file__).parents[1]
CORE, PLUGINS = ROOT / "mcflow_core", ROOT / "plugins" / "mcflow_plugins"


def mentions(folder, pattern):
    """The files with a string or an attribute that the pattern matches. Docstrings do not count."""
    found = set()
    for file in folder.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
        texts += [f".{node.attr}" for node in nodes if isinstance(node, ast.Attribute)]
        if any(isinstance(text, str) and re.search(pattern, text) for text in texts):
            found.add(file.relative_to(folder).as_posix())
    return found


def test_only_an_objectives_own_file_names_it():
    pattern = "|".join(rf"{one}|^\.{one.name}$" for one in mc.Objective)
    own = {f"_objectives/{one.name.lower()}.py" for one in mc.Objective}
    # The names, the default, and the objective that proves infeasibility.
    others = {"_enums.py", "_settings/record.py", "_objectives/registry.py"}
    assert mentions(CORE, pattern) == own | others
    assert mentions(PLUGINS, pattern) == {"_traits.py"}
    assert [
        file for file in CORE.rglob("*.js") if re.search(pattern, file.read_text("utf-8"))
    ] == []


def test_statuses_are_strings_only_in_their_enumeration():
    assert mentions(CORE, f"^({'|'.join(mc.Status)})$") == {"_enums.py"}


def test_the_core_names_pipelines_only_as_the_released_defaults():
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    names = "|".join(groups["mcflow.pipelines"])
    assert mentions(CORE, f"^({names})$|pipeline ({names})") == {
        "_settings/record.py",  # pipeline="auto"
        "_explain/run.py",  # pipeline="refined"
        "_plugin_host/pipelines.py",  # Not a name: the key `auto` of a pipeline file.
        "_plugin_host/registry.py",  # A name that another package may have had first.
        "testing.py",  # Not a pipeline: the sample problem "paper".
    }


def test_only_the_command_spells_flags():
    flag = r"(?<![\w-])--[a-z]"
    outside = {file for file in mentions(CORE, flag) if not file.startswith("_cli/")}
    assert all(
        "python_or_command(" in (CORE / file).read_text(encoding="utf-8") for file in outside
    )
    assert mentions(PLUGINS, flag) == set()


def test_no_two_classes_have_the_same_name():
    names = Counter(
        node.name.lstrip("_")
        for file in (*CORE.rglob("*.py"), *PLUGINS.rglob("*.py"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
