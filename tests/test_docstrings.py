"""The examples in the docstrings run, and give the output that they show."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import mcflow_core as mc
from mcflow_core.testing import check_plugin

ROOT = Path(__file__).parents[1]
MODULES_WITH_EXAMPLES = [
    ".".join(file.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__")
    for folder in (ROOT / "mcflow_core", ROOT / "plugins" / "mcflow_plugins")
    for file in sorted(folder.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_the_examples_give_the_output_that_they_show(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    # An example starts without any names, so that a reader can copy it as it stands.
    result = doctest.testmod(
        importlib.import_module(name), globs={}, optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert result.attempted > 0
    assert result.failed == 0


def test_every_public_function_and_main_class_has_an_example():
    functions = [thing for name in mc.__all__ if inspect.isfunction(thing := getattr(mc, name))]
    constructors = [getattr(mc.Problem, name) for name in dir(mc.Problem) if name[:5] == "from_"]
    inputs = [mc.Problem, mc.Scenario, mc.ClassRules, mc.Supplies]
    results = [mc.Solution, mc.Plan, mc.Sweep, mc.Simulation, mc.Comparison, mc.Explanation]
    for_plugins = [mc.Tableau, mc.Context, mc.Paths, mc.Routing, mc.InputFile, check_plugin]
    things = [*functions, *constructors, *inputs, *results, *for_plugins]
    assert mc.solve in things
    assert [thing.__name__ for thing in things if ">>> " not in thing.__doc__] == []
