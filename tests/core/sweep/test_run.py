import attrs
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import block_diag, eye_array, hstack

import mcflow_core as mc
from mcflow_core import Scenario
from mcflow_core._sweep import worker
from tests.oracle import optimum, random_problem


def values(result):
    return {row.scenario: pytest.approx(row.value) for row in result.rows}


def test_each_link_fails_in_turn(small):
    result = mc.sweep(small, fail_each_link=True)
    assert [(row.scenario, row.value, row.change) for row in result.rows] == [
        ("baseline", pytest.approx(6), 0),
        ("fail ab (a to b)", pytest.approx(4), pytest.approx(-2)),
        ("fail ba (b to a)", pytest.approx(6), 0),
        ("fail bc (b to c)", pytest.approx(3), pytest.approx(-3)),
        ("fail ac (a to c)", pytest.approx(5), pytest.approx(-1)),
        ("fail cd (c to d)", pytest.approx(6), 0),
    ]
    assert [row.scenario[5:7] for row in result.ranked] == ["bc", "ab", "ac", "ba", "cd"]
    assert [row.change_proven for row in result.ranked] == [True, True, True, False, False]
    assert result.ranked[0].change_percent == pytest.approx(-50)


def test_both_directions_fail_together(small):
    result = mc.sweep(
        small,
        [Scenario("by id", fail_links=["ba"]), Scenario("by ends", fail_links=[("b", "a")])],
        fail_each_link=True,
        both_directions=True,
    )
    assert values(result) == {
        "baseline": 6,
        "by id": 4,
        "by ends": 4,
        "fail ab (a to b and back)": 4,
        "fail bc (b to c)": 3,
        "fail ac (a to c)": 5,
        "fail cd (c to d)": 6,
    }


@pytest.mark.parametrize(
    ("objective", "expected"),
    [("max-total", [1, 3, 0, 6]), ("max-concurrent", [6, 0.6, None, 1.4])],
)
def test_a_failed_node_takes_its_own_demands_with_it(small, objective, expected):
    rows = mc.sweep(small, fail_each_node=True, objective=objective).rows[1:]
    assert [row.value for row in rows] == pytest.approx(expected)
    assert [row.dropped_demand for row in rows if not row.error] in ([5, 1, 6, 0], [5, 1, 0])


def test_what_does_not_fit_ranks_worst_under_min_cost(small):
    result = mc.sweep(small, fail_each_link=True, demand_scales=[1.2], objective="min-cost")
    assert result.baseline.value == pytest.approx(4 * 2 + 5 + 1)
    shares = [(row.status, row.share_that_fits, row.change) for row in result.ranked[:3]]
    assert shares == [("infeasible", pytest.approx(share), None) for share in (3 / 6, 0.6, 0.8)]
    assert result.ranked[3].change == pytest.approx(5.2)


def test_upgrades_and_other_demands(small, tmp_path):
    (tmp_path / "monday.csv").write_text("source,target,demand\na,d,20\n")
    other = mc.Problem(nodes="db", tails=[], heads=[], capacities=[], sources=[1], targets=[0])
    scenarios = [
        Scenario("set", capacities={"ac": 10}, demand_scale=3),
        Scenario("set and scaled", capacities={"ac": 1}, capacity_scales={"ac": 0.5}),
        Scenario("failed wins", capacities={"ac": 10}, fail_links=["ac"]),
        Scenario("other", demands=other),
    ]
    result = mc.sweep(
        small, scenarios, demand_files=[tmp_path / "monday.csv"], demand_scales=[0, 2.0]
    )
    assert values(result) == {
        "baseline": 6,
        "set": 16,
        "set and scaled": 5.5,
        "failed wins": 5,
        "other": 9,
        "monday.csv": 7,
        "demand x0": 0,
        "demand x2": 9,
    }


def test_the_hop_limit_holds_for_other_demands_too(small):
    result = mc.sweep(small, [Scenario("same", demands=small)], max_hops=1)
    assert values(result) == {"baseline": 4, "same": 4}


def test_only_what_can_change_the_answer_is_solved_and_from_the_baseline(small, monkeypatch):
    starts = []

    def solve(problem, settings, warm_start, solve_with=worker.solve_with, **rest):
        starts.append(warm_start.value)
        return solve_with(problem, settings, warm_start, **rest)

    monkeypatch.setattr(worker, "solve_with", solve)
    scenarios = [
        Scenario("idle link fails", fail_links=["cd"]),
        Scenario("idle link grows", capacities={"cd": np.inf}),
        Scenario("bottleneck grows", capacities={"ac": 4}),
        Scenario("busy link fails", fail_links=["ac"]),
    ]
    result = mc.sweep(attrs.evolve(small, demands=[50, 1]), scenarios)
    assert [row.reused for row in result.rows[1:]] == [True, True, False, False]
    assert [row.bound for row in result.rows] == pytest.approx([8, 8, 8, 9, 5])
    assert starts == pytest.approx([8, 8])


def test_a_difference_within_the_gap_is_no_change(small):
    def slack(problem, start):
        """Sends 3 on ac and the most that fits on ab-bc, and proves only a bound of 8 or so."""
        rows = [(0, [3], problem.capacities[3]), (0, [0, 2], 4)]
        return mc.Routing(mc.Paths.from_rows(rows), [1, 0, 0, 1, 0])

    problem = attrs.evolve(small, demands=[50, 1])
    scenarios = [Scenario(str(size), capacities={"ac": size}) for size in (2.5, 1.5)]
    met, unmet = (
        mc.sweep(problem, scenarios, pipeline="direct", use={"refine": slack}, gap=gap).rows[1:]
        for gap in (0.2, 0.01)
    )
    assert [(row.change, row.change_proven) for row in met] == [(0, False), (-1.5, True)]
    assert [(row.change, row.change_proven) for row in unmet] == [(-0.5, False), (-1.5, True)]


def test_the_papers_rule_answers_every_scenario_itself(cases):
    problem = mc.read(cases / "triangle/links.csv", cases / "triangle/demands.csv")
    result = mc.sweep(problem, [Scenario("same")], pipeline="paper")
    assert [(row.value, row.reused) for row in result.rows] == [(1, False), (1, False)]


def test_a_failing_scenario_is_a_row(small):
    scenarios = [Scenario("endless", capacities={"ac": np.inf}), Scenario("fine")]
    result = mc.sweep(attrs.evolve(small, demands=[np.inf, 1]), scenarios)
    assert [row.status for row in result.rows] == ["optimal", "error", "optimal"]
    assert "no maximum" in result.rows[1].error
    assert [row.scenario for row in result.ranked] == ["fine"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [], "there is no scenario"),
        (lambda: [{"name": "x"}], "must be Scenario objects, not dict"),
        (lambda: Scenario("x"), "scenarios must be a list"),
        (lambda: [Scenario("x"), Scenario("x")], "2 scenarios would be named 'x'"),
        (lambda: [Scenario("baseline")], "named 'baseline'"),
        (lambda: [Scenario("x", fail_links="ab")], r"such as \['ab'\]"),
        (lambda: [Scenario("x", fail_links=["abb"])], "'x': unknown link 'abb' .did you mean 'ab'"),
        (lambda: [Scenario("x", fail_links=[0])], "a link is an id"),
        (lambda: [Scenario("x", fail_links=[("d", "c")])], "no link leads from 'd' to 'c'"),
        (lambda: [Scenario("x", fail_nodes=["z"])], "unknown node 'z'"),
        (lambda: [Scenario("x", capacities={"ab": -1})], "a capacity is -1"),
        (lambda: [Scenario("x", capacities={"ab": 1, ("a", "b"): 2})], "given two values"),
        (lambda: [Scenario("x", demand_scale=np.nan)], "the demand scale is nan"),
        (lambda: [Scenario("x", demands="file.csv")], "use demand_files"),
    ],
)
def test_bad_scenarios_are_refused(small, make, message):
    with pytest.raises(mc.InputError, match=message):
        mc.sweep(small, make())


@pytest.mark.parametrize("objective", ["max-total", "max-concurrent", "min-cost"])
@pytest.mark.parametrize("seed", range(4))
def test_failures_and_upgrades_match_the_oracle(seed, objective):
    unlimited = 0.3 if objective == "max-total" else 0
    problem = random_problem(seed, nodes=4, links=14, commodities=3, unlimited=unlimited)
    changes = [(link, size) for link in range(14) for size in (0, 20)]
    scenarios = [Scenario(f"{e} {size}", capacities={f"e{e}": size}) for e, size in changes]
    rows = mc.sweep(problem, scenarios, objective=objective, gap=0).rows[1:]
    for row, (link, size) in zip(rows, changes, strict=True):
        capacities = np.where(np.arange(14) == link, size, problem.capacities)
        best = optimum(attrs.evolve(problem, capacities=capacities), objective)
        assert row.value == pytest.approx(np.inf if best is None else best, abs=1e-7), row


def best_totals_by_source(problem, capacity_vectors):
    """An arc LP with one flow for each source: far smaller than the oracle's."""
    nodes, links, count = len(problem.nodes), len(problem.tails), len(problem.sources)
    incidence = np.zeros((nodes, links))
    incidence[problem.tails, range(links)], incidence[problem.heads, range(links)] = 1, -1
    served = np.zeros((nodes, nodes, count))
    served[problem.sources, problem.sources, range(count)] = -1
    served[problem.sources, problem.targets, range(count)] = 1
    balance = hstack([block_diag([incidence] * nodes), served.reshape(-1, count)])
    usage = hstack([*[eye_array(links)] * nodes, np.zeros((links, count))])
    costs = [0] * (nodes * links) + [-1] * count
    bounds = [(0, None)] * (nodes * links) + [(0, demand) for demand in problem.demands]
    zeros = np.zeros(nodes * nodes)
    return [-linprog(costs, usage, room, balance, zeros, bounds).fun for room in capacity_vectors]


def test_all_76_failures_of_sioux_falls(data):
    problem = mc.read(data / "tntp/SiouxFalls_net.tntp", data / "tntp/SiouxFalls_trips.tntp")
    rows = mc.sweep(problem, fail_each_link=True).rows[1:]
    expected = best_totals_by_source(problem, problem.capacities * (1 - np.eye(76)))
    assert [row.value for row in rows] == pytest.approx(expected, rel=1e-6)
