"""A plan that cannot fit in memory is refused, and one that runs out keeps what it has."""

import pytest

import mcflow_core as mc
from mcflow_core._plan import memory, search
from mcflow_plugins.optimizer.planning.formulation import UpgradeFormulation
from mcflow_plugins.optimizer.planning.rounds import PlanRounds
from tests.benchmarks.networks import backbone

RAN_OUT = "memory ran out, so this is the best plan found until then"


def test_a_plan_that_cannot_fit_is_refused_with_advice(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 2e8)
    problem = backbone(60, commodities=3_000)
    with pytest.raises(mc.InputError, match=r"only 0\.2 GB is free; plan for fewer scenarios"):
        mc.plan(problem, fail_each_link=True)


def test_the_limits_on_the_process_and_its_container_count(monkeypatch, tmp_path):
    resource = pytest.importorskip("resource")
    assert memory.free_bytes() > 0
    (tmp_path / "limit").write_text("1000\n")
    with monkeypatch.context() as patch:
        patch.setattr(memory, "_CONTAINER_LIMITS", [tmp_path / "limit"])
        assert memory.free_bytes() == 0
    monkeypatch.setattr(resource, "getrlimit", lambda _: (1000, 1000))
    assert memory.free_bytes() == 0


class TooLarge:
    """Runs out of memory on more than one scenario."""

    @mc.hookimpl
    def mcflow_plan(self, problem):
        if len(problem.sources) > 1:
            raise MemoryError


@pytest.mark.parametrize("room", [0, search.MAX_JOINING_SIZE])
def test_a_joint_search_that_runs_out_still_gives_a_plan(ring, room, monkeypatch):
    monkeypatch.setattr(search, "MAX_JOINING_SIZE", room)
    plan = mc.plan(ring(), fail_each_link=True, plugins=[TooLarge()])
    assert RAN_OUT in plan.warnings
    # Each way must carry all 10 alone: 6 more at 3, 1 more at 1, and 5 more at 1.
    assert mc.verify(plan).cost == pytest.approx(24)


@pytest.mark.parametrize("first_flow_fits", [True, False])
def test_the_optimizer_keeps_its_incumbent(first_flow_fits, monkeypatch):
    if not first_flow_fits:
        always_none = property(lambda _: None, lambda *_: None)
        monkeypatch.setattr(UpgradeFormulation, "known_feasible", always_none)
    step, costs = PlanRounds.step, []

    def run_out_at_last(rounds):
        if rounds.count == 4:
            costs.append(rounds._search.value)
            raise MemoryError
        step(rounds)

    monkeypatch.setattr(PlanRounds, "step", run_out_at_last)
    problem = backbone(60, commodities=700, load=3)
    plan = mc.plan(problem, [mc.Scenario(x, fail_links=[x]) for x in problem.edge_ids[:8]])
    assert RAN_OUT in plan.warnings
    assert [mc.verify(plan).cost] == pytest.approx(costs)
