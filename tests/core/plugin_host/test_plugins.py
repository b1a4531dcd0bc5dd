"""Finding plugins, and naming the one at fault."""

import json
from functools import partial
from types import SimpleNamespace

import pytest

import mcflow_core as mc
from tests.installs import ROOMIEST

PAPER = mc.read("example:paper")
solve = partial(mc.solve, PAPER, pipeline="paper")
run_rule = ("solve", "example:paper", "--pipeline", "paper", "--use")


def last(tableau):
    return tableau.live[-1:]


def test_an_installed_rule_runs_only_when_named(install, mcflow):
    install("my_rule", ROOMIEST, ["roomiest"])
    named = json.loads(mcflow(*run_rule, "choose=roomiest", "--json").out)
    # The first of the widest paths is s1-a-b-t1, which blocks both paths of the other commodity.
    assert (named["value"], named["pipeline"]["choose"]) == (15, "roomiest")
    assert solve().value == 25


def test_a_function_or_an_object_needs_no_packaging():
    class Rule:
        @mc.hookimpl
        def mcflow_choose_paths(self, tableau):
            return last(tableau)

    for plugin, name in ((last, "last"), (Rule(), "Rule")):
        solution = solve(use={"choose": plugin})
        assert solution.pipeline["choose"] == name
        assert solution.paths[0].tolist() == [6, 3, 7]


def test_options_take_the_type_of_their_default():
    seen = []

    def rule(tableau, context):
        seen.append(dict(context.options))
        return tableau.live

    rule.OPTIONS = {"depth": 1, "power": 0.5, "fast": False, "label": "x"}
    solve(use={"choose": rule}, options={"choose": {"depth": "3", "power": 2, "fast": "TRUE"}})
    assert repr(seen[0]) == "{'depth': 3, 'power': 2.0, 'fast': True, 'label': 'x'}"
    with pytest.raises(mc.PluginError, match=r"unknown option 'dept' \(did you mean 'depth'"):
        solve(use={"choose": rule}, options={"choose": {"dept": 1}})
    with pytest.raises(mc.PluginError, match=r"'depth' must be a whole number, not 2\.5"):
        solve(use={"choose": rule}, options={"choose": {"depth": 2.5}})


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import no_such_module", "cannot import faulty from faulty: ModuleNotFoundError"),
        ("raise SystemExit(0)", "SystemExit"),
        (ROOMIEST.replace("paths(", "path("), "(did you mean 'mcflow_choose_paths'?)"),
        (ROOMIEST.replace("@hookimpl", ""), "needs the decorator @hookimpl"),
        (ROOMIEST.replace("(tableau)", "(tablau)"), "'tablau' (did you mean 'tableau'?)"),
        (ROOMIEST.replace("choose_paths", "break_tie"), "it is a plugin for tie_break"),
        (ROOMIEST.replace("room.max()", "1 // 0"), "ZeroDivisionError"),
        (ROOMIEST.replace("room.max()", "-1"), "a non-empty sequence of live path ids"),
        (ROOMIEST + "    OPTIONS = {'depth': None}", "OPTIONS must map"),
    ],
)
def test_a_faulty_plugin_breaks_only_the_runs_that_name_it(install, mcflow, code, cause):
    install("faulty", code, ["mine"])
    outcome = mcflow(*run_rule, "choose=mine")
    assert outcome.code == 2
    assert outcome.err.startswith("error: plugin 'mine', stage choose: ")
    assert cause in outcome.err
    assert outcome.err.count("\n") == 1
    assert mcflow(*run_rule, "choose=shortest").code == 0


def test_verbose_shows_the_traceback_of_the_plugin(install, mcflow):
    install("faulty", ROOMIEST.replace("room.max()", "1 // 0"), ["mine"])
    assert 'faulty.py", line 7' in mcflow(*run_rule, "choose=mine", "-v").err


def test_a_duplicate_name_names_both_packages(install):
    install("other", ROOMIEST, ["widest"])
    with pytest.raises(mc.PluginError, match=r"'widest', stage choose: dup.*mcflow-core and other"):
        solve(use={"choose": "widest"})
    assert solve(use={"tie_break": "widest"}).value == 25


@pytest.mark.parametrize(
    ("use", "message"),
    [
        ({"choose": "shortset"}, r"unknown plugin \(did you mean 'shortest'"),
        ({"choose": "labeling"}, "it is a plugin for max_flow"),
        ({"chose": "shortest"}, r"unknown stage 'chose' \(did you mean 'choose'"),
        ({"choose": SimpleNamespace}, "it has no hook mcflow_choose_paths"),
        ({"choose": 3}, "it has no hook mcflow_choose_paths"),
        ({"choose": lambda tablau: []}, r"'tablau' \(did you mean 'tableau'"),
    ],
)
def test_what_cannot_be_used_is_explained(use, message):
    with pytest.raises(mc.McflowError, match=message):
        solve(use=use)


def test_the_list_has_stage_description_options_and_package(install, mcflow):
    code = '    """Most room."""\n    OPTIONS = {"depth": 2}\n    PIPELINE = {"extends": "paper"}'
    install("good", code + ROOMIEST, ["roomiest"], ["mine"])
    install("bad", "raise OSError('no licence')", ["broken"], ["lost"])
    install("typo", ROOMIEST.replace("paths(", "path("), ["misspelt"])
    outcome = mcflow("plugins")
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert outcome.code == 0
    assert "choose roomiest good Most room. Options: depth=2" in lines
    assert "mine good igraph, shortest-first, colors, fewest-colors, first" in lines
    listed = json.loads(mcflow("plugins", "--json").out)
    errors = {row["name"]: row["error"] for row in listed["plugins"] + listed["pipelines"]}
    assert "no licence" in errors["broken"]
    assert "no licence" in errors["lost"]
    assert "did you mean 'mcflow_choose_paths'" in errors["misspelt"]
    built_in = [row for row in listed["plugins"] if row["package"] == "mcflow-core"]
    assert all(row["description"] and not row["error"] for row in built_in)
