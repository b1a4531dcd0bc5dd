"""A result records how to reproduce it: the seed, the plugins' options and mcflow's version."""

import json
import math
import pickle
from pathlib import Path

import attrs
import numpy as np

import mcflow_core as mc

STORED = Path(__file__).parents[2] / "stored" / "v1" / "result.json"


def test_a_stored_result_can_be_repeated_from_what_it_records(tmp_path):
    problem = mc.read("example:backbone")
    use, options = {"choose": "priced", "tie_break": "random"}, {"choose": {"stray": 0.5}}
    first = mc.solve(problem, pipeline="paper", use=use, options=options, seed=np.int64(7))
    assert first.options == {"choose": {"rounds": 60, "stray": 0.5}}
    first.save(tmp_path / "result.json")
    stored = mc.verify(tmp_path / "result.json")
    assert (stored.seed, stored.mcflow_version) == (7, mc.__version__)
    settings = {"pipeline": "paper", "use": stored.pipeline, "options": stored.options}
    again, other = (mc.solve(problem, **settings, seed=seed) for seed in (stored.seed, 8))
    assert np.array_equal(again.paths.edges, first.paths.edges)
    assert not np.array_equal(other.paths.edges, first.paths.edges)


def test_an_infinite_option_is_stored_as_text_that_can_be_given_again(tmp_path):
    def refine(start):
        return start

    refine.OPTIONS = {"budget": math.inf}
    problem = mc.read("example:paper")
    mc.solve(problem, use={"refine": refine}).save(tmp_path / "result.json")
    options = mc.load(tmp_path / "result.json").options
    assert options == {"refine": {"budget": "inf"}}
    again = mc.solve(problem, use={"refine": refine}, options=options)
    assert again.options == {"refine": {"budget": math.inf}}


def test_a_file_without_provenance_gains_none_when_loaded_or_saved_again(tmp_path):
    mc.load(STORED).save(tmp_path / "again.json")
    for stored in (mc.load(STORED), mc.load(tmp_path / "again.json")):
        assert (stored.seed, stored.options, stored.mcflow_version) == (None, {}, None)


def test_another_programs_fields_with_the_same_names_are_ignored(tmp_path):
    foreign = {"seed": "none", "options": {"presolve": True}, "mcflow_version": 1}
    (tmp_path / "r.json").write_text(json.dumps(json.loads(STORED.read_text("utf-8")) | foreign))
    stored = mc.verify(tmp_path / "r.json")
    assert (stored.seed, stored.options, stored.mcflow_version) == (None, {}, None)


def test_a_pickled_solution_keeps_every_field():
    solution = pickle.loads(pickle.dumps(mc.solve(mc.read("example:paper"), seed=3)))
    assert all(hasattr(solution, name) for name in attrs.fields_dict(mc.Solution))
    assert (solution.seed, solution.value) == (3, 25)
    assert solution.status is mc.Status.OPTIMAL
    assert solution.goal.objective is mc.Objective.MAX_TOTAL
