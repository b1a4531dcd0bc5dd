import json
import shutil
from pathlib import Path

import attrs
import pytest

import mcflow_core as mc
from mcflow_core._sweep.worker import SweepJob
from tests.oracle import random_problem

STORED = Path(__file__).parents[2] / "stored/v1/sweep"


@pytest.fixture
def answered(monkeypatch):
    """The names of the scenarios that were worked on."""
    names, answer = [], SweepJob.answer
    monkeypatch.setattr(
        SweepJob, "answer", lambda *given: names.append(given[1].name) or answer(*given)
    )
    return names


def stop_after(count):
    def progress(row, done, total):
        if done > count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("objective", ["max-total", "min-cost"])
def test_a_resumed_sweep_gives_the_same_table(tmp_path, answered, objective):
    problem = random_problem(1, nodes=8, links=30, commodities=8, unlimited=0)
    problem = attrs.evolve(problem, nodes=range(8))
    request = {"fail_each_link": True, "fail_each_node": True, "objective": objective}
    whole = mc.sweep(problem, **request)
    with pytest.raises(KeyboardInterrupt):
        mc.sweep(problem, folder=tmp_path, progress=stop_after(10), **request)
    saved = tmp_path / "rows.jsonl"
    saved.write_bytes(saved.read_bytes()[:-20])
    answered.clear()
    assert mc.sweep(problem, folder=tmp_path, threads=3, **request).rows == whole.rows
    assert len(answered) == 38 - 9
    answered.clear()
    assert mc.sweep(problem, folder=tmp_path, **request).rows == whole.rows
    assert answered == []


def test_errors_and_damaged_lines_are_tried_again(small, tmp_path, answered):
    request = {"fail_each_node": True, "objective": "max-concurrent", "folder": tmp_path / "s"}
    first = mc.sweep(small, threads=1, **request)
    saved = tmp_path / "s/rows.jsonl"
    _, second, third = saved.read_bytes().splitlines()
    wrong_type = json.dumps(json.loads(second) | {"value": "much"}).encode()
    saved.write_bytes(b"\n".join([b"\xff\x00", b"[]", wrong_type, third]))
    answered.clear()
    assert mc.sweep(small, **request).rows == first.rows
    assert sorted(answered) == ["fail node a", "fail node b", "fail node c"]


@pytest.mark.parametrize(
    ("fields", "arguments", "part"),
    [
        ({"capacities": [4, 4, 6, 3, 8]}, {}, "network"),
        ({"demands": [5, 2]}, {}, "demands"),
        ({}, {"demand_scales": [3]}, "scenarios"),
        ({}, {"gap": 0}, "settings"),
        ({}, {"use": {"refine": "lp"}}, "settings"),
    ],
)
def test_other_input_is_refused_and_nothing_is_lost(small, tmp_path, fields, arguments, part):
    request = {"demand_scales": [2], "folder": tmp_path / "s"}
    mc.sweep(small, **request)
    before = {path: path.read_bytes() for path in (tmp_path / "s").iterdir()}
    with pytest.raises(mc.InputError, match=f"holds a sweep with different {part};"):
        mc.sweep(attrs.evolve(small, **fields), **request | arguments)
    assert {path: path.read_bytes() for path in (tmp_path / "s").iterdir()} == before


def test_a_second_sweep_on_a_folder_in_use_is_refused(small, tmp_path):
    request = {"demand_scales": [2], "folder": tmp_path / "s"}

    def meanwhile(*_):
        with pytest.raises(mc.InputError, match="another sweep is using"):
            mc.sweep(attrs.evolve(small, demands=[1, 1]), **request)

    # The trace is called while the baseline is solved, when the folder holds nothing yet.
    first = mc.sweep(small, trace=meanwhile, progress=meanwhile, pipeline="direct", **request)
    assert mc.sweep(small, pipeline="direct", **request).rows == first.rows
    assert len(list(request["folder"].iterdir())) == 3


def test_a_pipeline_file_counts_by_its_content(small, tmp_path):
    request = {"demand_scales": [2], "folder": tmp_path / "s", "pipeline": tmp_path / "p.toml"}
    request["pipeline"].write_text('extends = "direct"')
    mc.sweep(small, **request)
    request["pipeline"].write_text('extends = "paper"')
    with pytest.raises(mc.InputError, match="different settings"):
        mc.sweep(small, **request)


def test_a_mistyped_option_does_not_claim_the_folder(small, tmp_path):
    with pytest.raises(mc.PluginError):
        mc.sweep(small, demand_scales=[2], folder=tmp_path / "s", use={"refine": "typo"})
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("sweep.json", '{"format_version": 2}', "format version 2, .* upgrade mcflow"),
        ("sweep.json", '{"format_version": 0, "fingerprint": {}}', "sweep.json cannot be read"),
        ("sweep.json", "{", "sweep.json cannot be read"),
        ("baseline.json", "mine", "files that a sweep would replace"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(small, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(mc.InputError, match=message):
        mc.sweep(small, demand_scales=[2], folder=tmp_path)
    assert (tmp_path / name).read_text() == text


def test_the_baseline_of_another_problem_is_refused(small, tmp_path):
    mc.sweep(small, demand_scales=[2], folder=tmp_path)
    mc.solve(attrs.evolve(small, demands=[7, 1])).save(tmp_path / "baseline.json")
    with pytest.raises(mc.InputError, match=r"its baseline cannot be used \(demand exceeded"):
        mc.sweep(small, demand_scales=[2], folder=tmp_path)


def test_a_version_1_folder_resumes(tmp_path, answered):
    """The stored files never change. Three rows are whole, and the fourth is cut off."""
    shutil.copytree(STORED / "folder", tmp_path / "folder")
    result = mc.sweep(
        mc.read(STORED / "links.csv", STORED / "demands.csv"),
        STORED / "scenarios.csv",
        demand_files=[STORED / "demands.csv"],
        fail_each_node=True,
        folder=tmp_path / "folder",
        pipeline="direct",
        use={"refine": "lp"},
    )
    assert [row.value for row in result.rows] == pytest.approx([6, 1, 13, 6, 1, 3, 0, 6])
    assert [row.unserved for row in result.rows] == pytest.approx([0, 5, 5, 0, 5, 3, 6, 0])
    assert sorted(answered) == [f"fail node {node}" for node in "abcd"]
