"""The whole pipeline: known answers, stopping, and the core's watch over refine."""

import csv
import signal
from pathlib import Path

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from tests.oracle import optimum, random_problem

CASES = Path(__file__).parents[2] / "cases"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


def read(case):
    return mc.read(CASES / case / "links.csv", CASES / case / "demands.csv")


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["case"])
def test_cases(row):
    paper, best = mc.solve(read(row["case"]), pipeline="paper"), mc.solve(read(row["case"]))
    assert paper.value == best.heuristic_value == float(row["paper_value"])
    assert best.value == pytest.approx(float(row["optimum"]), rel=1e-9)
    assert best.status == "optimal"
    assert paper.bound >= float(row["optimum"]) * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_the_papers_flow_and_bound_enclose_the_optimum(seed):
    problem = random_problem(seed, hop_limits=seed % 3 == 0)
    solution, best = mc.solve(problem, pipeline="paper"), optimum(problem)
    assert solution.value - 1e-7 <= best <= solution.bound + 1e-7


@pytest.mark.parametrize("unit", [1e-6, 1e13])
@pytest.mark.parametrize("seed", range(10))
def test_the_papers_result_scales_with_the_units(seed, unit):
    problem = random_problem(seed)
    scaled = attrs.evolve(
        problem, capacities=problem.capacities * unit, demands=problem.demands * unit
    )
    values = [mc.solve(one, pipeline="paper").value for one in (problem, scaled)]
    assert values[1] / unit == pytest.approx(values[0], rel=1e-9)


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        ([], "must return a Routing"),
        (mc.Routing(mc.Paths.from_rows([(0, [0, 1], 2.0)])), "overload"),
        (mc.Routing(mc.Paths.from_rows([(0, [1], 1.0)])), "broken path"),
        (mc.Routing(prices=[0, 0, 0]), "false bound"),
    ],
)
def test_refine_cannot_pass_off_a_false_answer(result, cause):
    with pytest.raises(mc.PluginError, match=f"stage refine: .*{cause}"):
        mc.solve(read("triangle"), use={"refine": lambda: result})


def test_refine_never_ends_below_its_start_and_that_is_said(tmp_path):
    solution = mc.solve(read("triangle"), use={"refine": lambda: mc.Routing()})
    assert (solution.value, solution.status) == (1, "feasible")
    assert "reached 0, which is worse than its start" in solution.warnings[-1]
    solution.save(tmp_path / "result.json")
    assert solution.replaced_value == mc.verify(tmp_path / "result.json").replaced_value == 0
    unchanged = mc.solve(read("triangle"), use={"refine": lambda start: start})
    assert unchanged.replaced_value is None
    assert "wider than the requested 0.0001" in unchanged.warnings[-1]


def test_a_time_limit_gives_a_feasible_flow_and_says_so():
    solution = mc.solve(read("paper"), pipeline="paper", time_limit=0)
    assert (solution.value, solution.stopped) == (0, "time_limit")
    assert solution.bound >= 25
    assert "stopped early" in solution.warnings[0]


def test_ctrl_c_keeps_what_was_shipped():
    def rule(tableau):
        signal.raise_signal(signal.SIGINT)
        return tableau.live[:1]

    with pytest.raises(mc.Interrupted) as interruption:
        mc.solve(read("paper"), pipeline="paper", use={"choose": rule})
    assert interruption.value.solution.value == 5
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_unreachable_pairs_get_one_warning_with_their_count():
    problem = mc.Problem.from_edges([("a", "b", 1), ("c", "b", 1)], [("b", "a"), ("b", "c")])
    (warning,) = mc.solve(problem, pipeline="paper").warnings
    assert warning.startswith("2 commodities are unreachable")


@pytest.mark.parametrize(
    "argument",
    [{"seed": -1}, {"threads": 0}, {"max_hops": 1.5}, {"time_limit": np.nan}, {"use": "lp"}],
)
def test_bad_arguments_are_refused(argument):
    with pytest.raises(mc.InputError, match="must be"):
        mc.solve(read("paper"), **argument)


def test_all_six_stages_on_anaheim(data):
    files = data / "tntp/Anaheim_net.tntp", data / "tntp/Anaheim_trips.tntp"
    solution = mc.solve(mc.read(*files, demand_scale=2), pipeline="refined")
    assert len(solution.pipeline) == 6
    assert solution.heuristic_value < solution.value == pytest.approx(144_625.6, rel=1e-4)


@pytest.mark.parametrize("name", ["pipeline", "progress"])
def test_a_switch_in_place_of_a_name_or_function_is_refused(name):
    with pytest.raises(mc.InputError, match=f"{name} .* True"):
        mc.solve(mc.read("example:paper"), **{name: True})
