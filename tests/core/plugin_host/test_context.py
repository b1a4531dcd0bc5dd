"""What the core offers a running plugin: its clock and its random numbers."""

from types import SimpleNamespace

import pytest

import mcflow_core as mc
from mcflow_core._plugin_host import context as module

PAPER = mc.read("example:paper")


@pytest.fixture
def clock(monkeypatch):
    """The solve's clock, which a test can put forward."""
    clock = SimpleNamespace(ahead=0.0)
    real = module.time.perf_counter
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: real() + clock.ahead))
    return clock


def test_time_spent_loading_counts_toward_neither_seconds_nor_the_limit(clock):
    def refine(start, context):
        with context.loading():
            clock.ahead += 100_000
        clock.ahead += 1_000
        assert not context.should_stop()
        return start

    solution = mc.solve(PAPER, use={"refine": refine}, time_limit=50_000)
    assert solution.stopped is None
    assert 1_000 <= solution.seconds < 50_000


def test_a_comparison_counts_only_the_compared_stage_as_the_rules_time(clock):
    @mc.hookimpl(specname="mcflow_decompose")
    def slow_pipeline():
        clock.ahead += 100_000

    def slow_rule(tableau):
        clock.ahead += 1_000
        return tableau.live[-1:]

    (row,) = mc.compare(PAPER, use={"choose": slow_rule}, plugins=[slow_pipeline]).rows
    # Two pairs, and three steps.
    assert (row.seconds // 1_000, row.rule_seconds // 1_000) == (203, 3)


def test_each_stage_draws_numbers_of_its_own_which_the_seed_repeats():
    def draws(seed):
        first = {}

        def choose(tableau, context):
            first.setdefault("choose", context.rng.random())
            return tableau.live

        def tie_break(candidates, context):
            first.setdefault("tie_break", context.rng.random())
            return candidates[0]

        mc.solve(PAPER, pipeline="paper", use={"choose": choose, "tie_break": tie_break}, seed=seed)
        return first["choose"], first["tie_break"]

    assert draws(0) == draws(0)
    assert len({*draws(0), *draws(1)}) == 4
