import attrs
import numpy as np

from mcflow_core._report import selection


def test_a_small_page_keeps_the_worst_and_the_largest(solutions, monkeypatch):
    for limit, size in {"MAX_COMMODITIES": 12, "MAX_LINKS": 9}.items():
        monkeypatch.setattr(selection, limit, size)
    solution = solutions["backbone"]
    problem, kept = solution.problem, selection.select_for_result(solution)
    assert len(kept.commodities) == 12
    assert {*kept.short_served[:3], np.argmax(solution.flows)} <= {*kept.commodities}
    assert {*kept.bottlenecks[:3], *kept.paths.edges} <= {*kept.links}
    assert len(kept.links) < len(problem.tails)
    ends = [problem.tails[kept.links], problem.heads[kept.links], problem.targets[kept.commodities]]
    assert {*np.concatenate(ends)} <= {*kept.nodes}


def test_the_paths_fit_their_budget_and_each_commodity_is_whole(solutions, monkeypatch):
    monkeypatch.setattr(selection, "MAX_TOTAL_HOPS", 40)
    solution = solutions["backbone"]
    kept = selection.select_for_result(solution)
    assert 0 < len(kept.paths.edges) <= 40
    flows = np.bincount(kept.paths.commodities, kept.paths.flows, len(solution.flows))
    np.testing.assert_allclose(flows[kept.commodities], solution.flows[kept.commodities])


def test_the_page_stops_growing_with_the_commodities(solutions, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "MAX_COMMODITIES", 100)
    solution, count = solutions["fork"], 200_000
    picks = np.arange(count) % 2
    columns = ("sources", "targets", "demands", "weights", "max_hops")
    problem = attrs.evolve(
        solution.problem,
        commodity_ids=list(map(str, range(count))),
        **{name: getattr(solution.problem, name)[picks] for name in columns},
    )
    flows = np.append(solution.flows, np.zeros(count - 2))
    attrs.evolve(solution, problem=problem, flows=flows).report(tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 100_000
