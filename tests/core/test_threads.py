from concurrent.futures import ThreadPoolExecutor

import pytest

import mcflow_core as mc
from tests.oracle import optimum, random_problem


def test_solves_at_once_keep_their_own_answers_traces_and_files(tmp_path):
    problems = [mc.read("example:backbone"), *(random_problem(seed) for seed in range(5))]

    def solve(position):
        events = []
        solution = mc.solve(problems[position], gap=0, trace=events.append)
        solution.save(tmp_path / f"{position}.json")
        solution.save(tmp_path / "shared.json")
        return [event["value"] for event in events if event["event"] == "solve_end"]

    with ThreadPoolExecutor(3) as pool:
        traced = list(pool.map(solve, range(len(problems))))
    for position, problem in enumerate(problems):
        value = mc.verify(tmp_path / f"{position}.json", problem).value
        assert value == pytest.approx(optimum(problem))
        assert traced[position] == [pytest.approx(value)]
    assert [pytest.approx(mc.verify(tmp_path / "shared.json").value)] in traced
    assert len(list(tmp_path.iterdir())) == len(problems) + 1
