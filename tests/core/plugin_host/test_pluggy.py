"""What someone who knows pluggy expects: wrappers, deferring, ordering, and classes."""

import json
from functools import partial
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core import hookimpl
from mcflow_core._plugin_host.hookspecs import HOOKS

PAPER = mc.read("example:paper")
solve = partial(mc.solve, PAPER, pipeline="paper")
CHOOSE = "mcflow_choose_paths"
WRAPPER = """
    from mcflow_core import hookimpl

    OPTIONS = {"path": 1}
    PIPELINE = {"extends": "paper", "with": ["forcing"], "options": {"forcing": {"path": 2}}}

    @hookimpl(wrapper=True)
    def mcflow_choose_paths(tableau, context):
        chosen = yield
        return chosen if tableau.step else [context.options["path"]]
"""


def marked(hook, name, function, **options):
    function.__name__ = name
    return hookimpl(function, specname=hook, **options)


def passing(hook=CHOOSE, name="passing"):
    return marked(hook, name, lambda: (yield), wrapper=True)


def second_path_first(tableau):
    """It blocks the last two, which leaves 15 in place of 25."""
    return None if tableau.step else [1]


@pytest.mark.parametrize("stage", HOOKS)
def test_a_wrapper_sees_what_any_stage_returns(stage):
    seen = []

    def watching():
        seen.append((yield))
        return seen[-1]

    watched = mc.solve(PAPER, plugins=[marked(HOOKS[stage], "watching", watching, wrapper=True)])
    first = {"propose": (), "tableau": [1, 3, 2, 2], "choose": [0], "tie_break": 2, "amount": 5}
    if stage in first:
        assert np.array_equal(seen[0], first[stage])
    else:
        assert type(seen[0]) is {"max_flow": mc.MaxFlow, "decompose": list}.get(stage, mc.Routing)
    assert (watched.value, watched.plugins) == (25, ("watching",))
    assert watched.pipeline == mc.solve(PAPER).pipeline


def test_an_installed_wrapper_runs_only_where_it_is_named(install, mcflow, tmp_path):
    install("package", WRAPPER, ["forcing"], ["forced"])
    (tmp_path / "mine.toml").write_text("extends = 'paper'\nwith = ['forcing']")

    def run(flags):
        result = json.loads(mcflow("solve", "example:paper", "--json", *flags.split()).out)
        return result["heuristic_value"], result["plugins"], result["options"].get("forcing")

    assert run("") == (25, [], None)
    assert run("--with forcing") == (15, ["forcing"], {"path": 1})
    assert run("--pipeline mine.toml --with forcing") == (15, ["forcing"], {"path": 1})
    assert run("--with forcing --option forcing.path=0") == (25, ["forcing"], {"path": 0})
    assert run("--pipeline forced") == (25, ["forcing"], {"path": 2})
    assert "any forcing package" in " ".join(mcflow("plugins").out.split())
    assert "choose=forcing" not in mcflow("compare", "example:paper").out


def test_a_wrapper_of_the_old_style_changes_the_outcome():
    def forcing(tableau):
        outcome = yield
        if tableau.step == 0:
            outcome.force_result(iter([1]))

    assert solve(plugins=[marked(CHOOSE, "old", forcing, hookwrapper=True)]).value == 15


def test_a_wrapper_gets_the_plugins_own_exception_and_may_answer_for_it():
    def rescue(tableau):
        try:
            return (yield)
        except ZeroDivisionError:
            return tableau.live

    plugins = [marked(CHOOSE, "rescue", rescue, wrapper=True)]
    assert solve(use={"choose": lambda: 1 // 0}, plugins=plugins).value == 15


def test_none_leaves_the_call_to_the_default():
    assert solve(use={"choose": second_path_first}).value == 15
    deferring = mc.solve(PAPER, use=dict.fromkeys(HOOKS, lambda: None))
    assert (deferring.heuristic_value, deferring.status) == (25, "optimal")
    assert sum("returned None in every call" in text for text in deferring.warnings) == 7
    assert solve(use={"choose": second_path_first}).warnings == ()
    assert solve(use={"choose": passing()}).warnings == ()


def test_plugins_are_asked_in_pluggys_order_and_the_default_last():
    asked = []

    def asking(name, **options):
        return marked(CHOOSE, name, lambda: asked.append(name), **options)

    plugins = [
        asking("first", tryfirst=True),
        asking("a"),
        asking("b"),
        asking("last", trylast=True),
    ]
    assert solve(use={"choose": asking("stage")}, plugins=plugins).value == 25
    assert asked[:5] == ["first", "b", "a", "stage", "last"]


def test_specname_optionalhook_and_defaults_of_arguments():
    class Rule:
        @hookimpl(specname=CHOOSE)
        def pick(self, tableau, context=None, *, scale=1):
            assert (type(context), scale) == (mc.Context, 1)
            return second_path_first(tableau)

        @hookimpl(optionalhook=True)
        def mcflow_hook_of_a_later_release(self, anything):
            raise AssertionError

    assert solve(use={"choose": Rule}).value == solve(plugins=[Rule()]).value == 15


def test_a_class_has_one_instance_in_each_solve_and_hears_of_each_shipment_once():
    instances = []

    class Rule:
        def __init__(self):
            instances.append(self)
            self.calls = []

        @hookimpl
        def mcflow_choose_paths(self):
            self.calls.append("choose")

        @hookimpl
        def mcflow_ship_amount(self):
            self.calls.append("amount")

        @hookimpl
        def mcflow_shipped(self):
            self.calls.append("shipped")

    solve(use={"choose": Rule, "amount": Rule}, plugins=[Rule])
    solve(use={"choose": Rule})
    both, one = instances
    assert both.calls == ["choose", "amount", "shipped"] * 3
    assert one.calls == ["choose", "shipped"] * 3  # It answers only where it is named.


def test_equal_objects_are_two_plugins_and_one_object_is_one():
    @attrs.define
    class Tally:
        shipments: int = 0

        @hookimpl
        def mcflow_shipped(self):
            self.shipments += 1

    one, other = Tally(), Tally()
    solve(plugins=[one, other, one])
    assert (one.shipments, other.shipments) == (3, 3)


def test_each_plugin_has_its_own_context():
    def noting(name):
        def note(context):
            context.state.setdefault("owner", name)
            context.log.info("mine", owner=context.state["owner"], n=context.options["n"])

        note.OPTIONS = {"n": 0}
        return marked(CHOOSE, name, note)

    events, options = [], {"choose": {"n": 1}, "b": {"n": 2}}
    solve(use={"choose": noting("a")}, plugins=[noting("b")], options=options, trace=events.append)
    mine = {(e["plugin"], e["owner"], e["n"]) for e in events if e["event"] == "mine"}
    assert mine == {("a", "a", 1), ("b", "b", 2)}


def fails_before():
    raise KeyError("mine")
    yield


def fails_after():
    yield
    raise KeyError("mine")


def forgets():
    yield


def never_yields():
    return
    yield


def yields_twice():
    yield
    yield


def spoils_in_place():
    chosen = yield
    chosen.append(9)
    return chosen


@pytest.mark.parametrize(
    ("function", "style", "cause"),
    [
        (fails_before, "wrapper", "KeyError: 'mine'"),
        (fails_after, "wrapper", "KeyError: 'mine'"),
        (forgets, "wrapper", "must return the result"),
        (never_yields, "wrapper", "did not yield"),
        (yields_twice, "wrapper", "yields twice"),
        (spoils_in_place, "wrapper", "path 9, which is not live"),
        (lambda: (yield).force_result([9]), "hookwrapper", "path 9, which is not live"),
        (lambda: (yield).force_exception(KeyError()), "hookwrapper", "KeyError"),
        (lambda: [0], "wrapper", "must yield"),
    ],
)
def test_a_wrapper_is_blamed_for_its_own_fault(function, style, cause):
    plugins = [passing(), marked(CHOOSE, "culprit", function, **{style: True}), passing()]
    with pytest.raises(mc.PluginError, match=cause) as error:
        solve(use={"choose": lambda tableau: tableau.live.tolist()}, plugins=plugins)
    assert error.value.plugin == "culprit"


@pytest.mark.parametrize("rule", [lambda: 1 // 0, lambda: [9], lambda: (1 // 0 for _ in "x")])
def test_a_wrapper_is_not_blamed_for_what_it_passes_on(rule):
    copying = marked(CHOOSE, "copying", lambda: list((yield)), wrapper=True)
    old = marked(CHOOSE, "old", lambda: (yield), hookwrapper=True)
    with pytest.raises(mc.PluginError) as error:
        solve(use={"choose": rule}, plugins=[passing(), old, copying])
    assert (error.value.plugin, error.value.stage) == ("<lambda>", "choose")


class Needy:
    def __init__(self, argument): ...

    def __call__(self, tableau): ...


@pytest.mark.parametrize(
    ("plugins", "message"),
    [
        (["no-such"], "unknown plugin"),
        (["shortest"], "give one of choose.shortest, tie_break.shortest"),
        ([second_path_first], "name the function after its hook"),
        ([SimpleNamespace()], "it has no hook"),
        ([marked("mcflow_shipped", "deaf", lambda: 1 // 0)], "'deaf'.* in mcflow_shipped: Zero"),
        ("priced", "must be a list"),
    ],
)
def test_what_cannot_be_added_is_explained(plugins, message):
    with pytest.raises(mc.McflowError, match=message):
        solve(plugins=plugins)


def test_a_class_that_needs_arguments_is_explained():
    with pytest.raises(mc.PluginError, match=r"'Needy', stage choose: cannot make an instance"):
        solve(use={"choose": Needy})


def test_a_plugin_whose_stages_do_not_run_is_warned_of():
    (warning,) = mc.solve(PAPER, pipeline="direct", plugins=[passing()]).warnings
    assert warning.startswith("plugin 'passing' had no part in the result")
    assert solve(plugins=[passing()]).warnings == ()


def test_a_poor_flow_is_put_down_to_the_plugin_that_gave_it():
    poor = marked("mcflow_refine", "poor", lambda: mc.Routing())
    (warning,) = mc.solve(PAPER, plugins=[poor, passing("mcflow_refine")]).warnings
    assert warning.startswith("plugin 'poor' reached 0, which is worse than its start")


def test_a_sweep_takes_the_plugins_to_its_scenarios():
    rule = marked(CHOOSE, "rule", lambda tableau: second_path_first(tableau))
    rows = mc.sweep(PAPER, [mc.Scenario("same")], pipeline="paper", plugins=[rule]).rows
    assert [row.value for row in rows] == [15, 15]


def test_a_package_keeps_a_name_that_mcflow_took_later(install):
    code = "from mcflow_core import hookimpl\nmcflow_choose_paths = hookimpl(lambda: None)\n"
    install("older", code + "PIPELINE = {'use': {'choose': 'widest'}}", ["look-ahead"], ["greedy"])
    assert mc.solve(PAPER, pipeline="greedy").pipeline["choose"] == "widest"
    assert solve(use={"choose": "look-ahead"}).options == {}
