"""The author's checks notice what they promise to."""

import itertools

import pytest

import mcflow_core as mc
from mcflow_core._plugin_host.catalog import list_plugins
from mcflow_core._solve.stages import size_limits
from mcflow_core.testing import check_plugin

CALLS = itertools.count()
BUILT_IN = [(one.stage, one.name) for one in list_plugins() if one.package == "mcflow-core"]


@pytest.mark.parametrize(("stage", "name"), BUILT_IN)
@pytest.mark.slow
def test_every_built_in_plugin_passes(stage, name):
    check_plugin(name, stage, {"effort": 0.02} if stage == "tune" else None)


def ignores_the_budget(task):
    return [mc.SetMetric(link, 9) for link in (0, 1)] if task.max_metric else []


@pytest.mark.parametrize(
    ("plugin", "stage", "cause"),
    [
        (ignores_the_budget, "tune", "the limit is 1"),
        (lambda: [print("tuning")][1:], "tune", "prints to standard output"),
        (lambda: None, "plan", "returned None in every call"),
        (lambda start: start, "plan", "must return a Routing and a bound"),
    ],
)
def test_a_faulty_plugin_for_tune_or_plan_is_caught(plugin, stage, cause):
    with pytest.raises(mc.PluginError, match=cause):
        check_plugin(plugin, stage)


def read_arrows(file, named):
    if not named:
        return None
    rows = [line.split() for line in file.text.splitlines()]
    if not rows or any(len(row) != 3 or not row[2].isdigit() for row in rows):
        raise file.error("each line must be TAIL HEAD CAPACITY")
    return mc.Problem.from_edges([(tail, head, int(size)) for tail, head, size in rows], None)


@pytest.mark.parametrize(
    ("plugin", "cause"),
    [
        (
            lambda file, named: read_arrows(file, named) if file.text.split()[2] else None,
            "IndexError",
        ),
        (lambda file: read_arrows(file, True), "must return None for a CSV table"),
        (lambda file: None, "rejects its own file"),
    ],
)
def test_a_faulty_format_is_caught(plugin, cause, tmp_path):
    (file := tmp_path / "net.arrows").write_text("a b 5\nb c 3\n")
    check_plugin(read_arrows, "read", files=[file])
    with pytest.raises(mc.PluginError, match=cause):
        check_plugin(plugin, "read", files=[file])
    with pytest.raises(mc.InputError, match="give files for the stage read"):
        check_plugin(plugin, "read")


def noisy(tableau):
    print("choosing")
    return tableau.live


def unrepeatable(tableau):
    return [tableau.live[next(CALLS) % len(tableau.live)]]


def directed_only(tableau):
    return tableau.live if tableau.problem.directed else []


def poorly_priced(problem, start):
    return mc.Routing(start.paths, prices=1.0 * (problem.capacities < float("inf")))


def refusing():
    raise mc.InputError("not today")


@pytest.mark.parametrize(
    ("stage", "plugin", "cause"),
    [
        ("choose", noisy, "it prints"),
        ("choose", unrepeatable, "same seed gave different results"),
        ("choose", directed_only, r"(?s)not \[\].*sample_problems\(\)\['random 1'\]"),
        ("refine", poorly_priced, "it proved a gap of"),
        ("amount", lambda tableau, path: 1e-9 * tableau.amounts[path], "limit on steps"),
        ("refine", refusing, "not today"),
    ],
)
def test_a_faulty_plugin_fails(stage, plugin, cause, monkeypatch):
    monkeypatch.setattr(size_limits, "_BASE_STEP_LIMIT", 0)
    with pytest.raises(mc.PluginError, match=cause):
        check_plugin(plugin, stage)


def test_a_heuristic_for_refine_passes_unless_it_is_said_to_be_exact():
    check_plugin(lambda start: start, "refine")
    check_plugin(poorly_priced, "refine", exact=False)
    with pytest.raises(mc.PluginError, match="it proved a gap of"):
        check_plugin(lambda start: start, "refine", exact=True)
