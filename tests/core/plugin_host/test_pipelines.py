"""Named pipelines, pipeline files, and what ``auto`` picks."""

from pathlib import Path

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._plugin_host.pipelines import standard_pipelines
from mcflow_core._solve.stages import size_limits
from tests.installs import ROOMIEST

PAPER = mc.read("example:paper")
LP = {"refine": "lp"}
STORED = Path(__file__).parents[2] / "stored" / "v1" / "pipeline.toml"


def write(folder, text, name="mine.toml"):
    (folder / name).write_text(text)
    return folder / name


def parallel_links(links, commodities):
    return mc.Problem.from_edges([("a", "b", 1)] * links, [("a", "b", 1)] * commodities)


def test_a_file_of_version_1_is_read():
    solution = mc.solve(PAPER, pipeline=STORED)
    assert (solution.heuristic_value, solution.value) == (15, pytest.approx(25))
    assert " ".join(solution.pipeline.values()) == "labeling shortest-first colors widest first lp"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2\nnew = 1", "format version 2, .* upgrade mcflow"),
        ("format_version = '1'", "format_version must be a whole number"),
        ("extends = ", r"not valid TOML.*"),
        ("extend = 'paper'", "did you mean 'extends'"),
        ("extends = 'papr'", "did you mean 'paper'"),
        ("extends = 'mine.toml'", "extends itself"),
        ("extends = 'gone.toml'", "gone.toml: cannot read"),
        ("choose = 'widest'", r"belongs in the table \[use\]"),
        ("", "names no plugin"),
        ("use.choose = 3", "must be a plugin's name"),
        ("extends = 'paper'\nauto = true", "needs a plugin for the stage refine"),
        ("extends = 'paper'\noptions.refine.x = 1", "stage refine, which does not run"),
        ("extends = 'paper'\noptions.choose = 1", "must map names to values"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    with pytest.raises(mc.InputError, match=message) as error:
        mc.solve(PAPER, pipeline=write(tmp_path, text))
    assert "mine.toml" in str(error.value)


def test_options_are_inherited_and_leave_with_their_plugin(install, tmp_path):
    code = ROOMIEST.replace("(tableau)", "(tableau, context)") + (
        "    OPTIONS = {'a': 0, 'b': 0, 'c': 0}\n"
        "    PIPELINE = {'use': {'choose': 'mine'}, 'options': {'choose': {'a': 1, 'b': 1}}}"
    )
    install("package", code, ["mine"], ["theirs"])
    write(tmp_path, "extends = 'theirs'\noptions.choose.b = 2", "base.toml")
    file = write(tmp_path, "extends = 'base.toml'")

    def options(**arguments):
        events = []
        mc.solve(PAPER, pipeline=file, trace=events.append, **arguments)
        return next(e["options"] for e in events if e["stage"] == "choose")

    assert options(options={"choose": {"c": 3}}) == {"a": 1, "b": 2, "c": 3}
    assert options(use={"choose": "shortest"}) == {}


def test_a_duplicate_pipeline_is_refused(install):
    install("other", "PIPELINE = {'extends': 'paper'}", pipelines=["direct"])
    with pytest.raises(mc.InputError, match="duplicate name: it is registered by mcflow-core and"):
        mc.solve(PAPER, pipeline="direct")


def test_auto_says_what_it_ran():
    large = parallel_links(1, size_limits.AUTO_COMMODITIES + 1)
    assert mc.solve(PAPER, use=LP).pipeline_name == "refined"
    direct = mc.solve(large, use=LP)
    assert (direct.pipeline_name, direct.heuristic_value) == ("direct", None)
    assert mc.solve(large, use=LP | {"choose": "shortest"}).heuristic_value == 1


def test_auto_falls_back_when_the_paths_turn_out_too_many():
    events = []
    solution = mc.solve(parallel_links(100, 50), use=LP, trace=events.append)
    assert (solution.pipeline_name, solution.value) == ("direct", pytest.approx(50))
    assert "fallback" in [event["event"] for event in events]


def test_other_objectives_skip_the_papers_stages_or_are_refused():
    problem = attrs.evolve(PAPER, demands=np.array([30.0, 1.0]))
    assert mc.solve(problem, use=LP, objective="max-concurrent").pipeline_name == "direct"
    with pytest.raises(mc.InputError, match="solve max-total only"):
        mc.solve(problem, pipeline="paper", objective="min-cost")


def test_the_stages_tell_the_built_in_pipelines_apart():
    fixed = [tuple(one.use) for one in standard_pipelines().values() if not one.auto]
    assert len(set(fixed)) == len(fixed) == 3


@pytest.mark.parametrize(
    ("pipeline", "use", "name"),
    [
        ("paper", LP, "refined"),
        ("direct", {"choose": "widest"}, "refined"),
        ("direct", LP, "direct"),
    ],
)
def test_a_built_in_pipeline_is_named_for_the_stages_that_ran(pipeline, use, name):
    assert mc.solve(PAPER, pipeline=pipeline, use=use).pipeline_name == name


def test_a_namesake_of_one_built_in_pipeline_does_not_break_the_others(install):
    install("other", "PIPELINE = {'use': {'refine': 'lp'}}", pipelines=["paper"])
    standard_pipelines.cache_clear()
    assert mc.solve(PAPER, pipeline="direct").pipeline_name == "direct"
