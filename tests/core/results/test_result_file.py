"""Saving and loading result files, including damaged ones and those of other programs."""

import json
import math
import random
from pathlib import Path

import attrs
import pytest

import mcflow_core as mc
from mcflow_core._results import batches, json_stream
from tests.core.results.documents import assert_survives_saving_and_pickling
from tests.oracle import random_problem

LP = {"pipeline": "direct", "use": {"refine": "lp"}}


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent", "min-cost"])
@pytest.mark.parametrize("seed", range(4))
def test_a_solution_survives_saving_and_pickling(seed, objective, tmp_path, monkeypatch):
    monkeypatch.setattr(json_stream, "_CHUNK", 7 + seed)
    monkeypatch.setattr(batches, "_BATCH_PATHS", 2)
    problem = random_problem(seed, links=30, unlimited=0)
    problem = attrs.evolve(
        problem,
        nodes=[*problem.nodes, 'an "isolated"\n\ud800 one'],
        no_transit=[*problem.no_transit, True],
        labels=tuple("ÅBCDEFGH"),
        coordinates=[[0.1 * node, 5] for node in range(7)] + [[math.nan, math.nan]],
        notes=("a note",),
        warnings=("a warning",),
    )
    solution = mc.solve(problem, objective=objective, gap=0.01, **LP)
    assert_survives_saving_and_pickling(solution, problem, tmp_path / "r.json")


def test_labels_become_distinct_strings(tmp_path):
    problem = mc.Problem.from_edges([(1, "1", 2), ("1", (0, 1), math.inf)], [(1, (0, 1))])
    mc.solve(problem, pipeline="paper").save(tmp_path / "r.json")
    loaded = mc.verify(tmp_path / "r.json", problem)
    assert loaded.commodities[0].paths[0].nodes == ("1 (2)", "1", "(0, 1)")
    assert loaded.problem.capacities.tolist() == [2, math.inf]


@pytest.mark.parametrize("layout", [{}, {"indent": 4, "sort_keys": True}])
def test_another_programs_file_needs_only_the_required_fields_in_any_order(minimal, stored, layout):
    minimal["edges"].reverse()
    solution = mc.verify(stored(minimal | {"solver": {"name": ["theirs"]}}, **layout))
    assert (solution.status, solution.value) == ("optimal", 1.5)
    assert solution.commodities[1].paths[0].nodes == ("b", "c", "a")


def test_a_stored_version_1_file_opens():
    solution = mc.verify(Path(__file__).parents[2] / "stored/v1/result.json")
    assert (solution.status, solution.value, solution.heuristic_value) == ("feasible", 25, 25)
    assert solution.flows.tolist() == [5, 20]
    assert solution.problem.labels[0] == "Source 1"
    assert solution.pipeline["choose"] == "fewest-colors"
    assert solution.problem.max_hops.tolist() == [3, 3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_that_windows_saved_again_opens(minimal, stored, encoding):
    path = stored(minimal, indent=1)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert mc.verify(path).value == 1.5


def test_a_newer_version_is_named_as_such(stored):
    with pytest.raises(mc.InputError, match=r"format version 3, .* upgrade mcflow"):
        mc.load(stored({"format_version": 3, "edges": "laid out differently"}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"value": 1.5', '"value": NaN', "line 5: NaN is not JSON"),
        ('"value": 1.5', '"value": "1.5"', "'value' must be a number"),
        ('"value": 1.5', '"value": 1.5, "value": 2', "'value' is given twice"),
        ('"value": 1.5', '"value": 1' + "0" * 400, "too large"),
        ('"value": 1.5', '"value": ' + "[" * 100_000, "nested too deeply"),
        ('"value": 1.5,', "", "'value' is missing"),
        ('"load": 1', '"load": true', r"edges\[0\]: 'load' must be a number"),
        ('"load": 1', '"load": one', "line 15: expecting value"),
        ('"capacity": 1', '"capacity": -1', "capacity is -1"),
        ('"id": "bc"', '"id": "ab"', "link id 'ab' is used 2 times"),
        ('"optimal"', '"perfect"', "'status' must be one of"),
        ('"format_version": 1,', "", "'format_version' is missing"),
    ],
    ids=lambda text: text[:24],
)
def test_damage_is_named(minimal, stored, old, new, message):
    path = stored(minimal, indent=1)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(mc.InputError, match=rf"result\.json is damaged.*{message}"):
        mc.load(path)


@pytest.mark.parametrize("content", [b"", b"[]", b"{}{}", b"\xff\xfe{", b"source,target"])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(mc.InputError, match="not a result file"):
        mc.load(tmp_path / "other")


def test_a_random_change_to_a_file_is_harmless_or_raises_our_error(stored):
    text = (Path(__file__).parents[2] / "stored/v1/result.json").read_text()
    values = [None, True, -1, 0, 0.5, 1e308, "", "e0", "s1", [], [[]], {}, [1, 2, 3]]
    rng = random.Random(0)
    refused = 0
    for _ in range(400):
        document = json.loads(text)
        # Descend to a random entry, and overwrite it.
        holder = document
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (holder[key] and isinstance(holder[key], dict | list)) or rng.random() < 0.1:
                break
            holder = holder[key]
        holder[key] = rng.choice(values)
        try:
            assert mc.verify(stored(document)).value == 25
        except (mc.InputError, mc.VerificationError):
            refused += 1
    assert 200 < refused < 400
