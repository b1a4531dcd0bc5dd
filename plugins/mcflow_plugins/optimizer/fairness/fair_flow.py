"""A max-min fair flow from start to end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np

from mcflow_core import Level, Problem, Routing
from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.clock import Stopped
from mcflow_plugins.optimizer.fairness.levels import levels
from mcflow_plugins.optimizer.fairness.shares import Filling, Shares, distances
from mcflow_plugins.optimizer.fairness.steps import steps
from mcflow_plugins.optimizer.formulations import FULLY, MaxConcurrentFormulation, most_flow
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.master.path_lp import OutOfRange
from mcflow_plugins.optimizer.rational.objectives import exact_fair_flow, has_failed
from mcflow_plugins.optimizer.solver import Solver


class EqualShares(MaxConcurrentFormulation):
    """One share for all, up to the top."""

    def __init__(self, problem: Problem, instance: Instance, shares: Shares) -> None:
        super().__init__(problem, instance)
        self.demands, self._top = shares.units, shares.top

    def _factor(self, loads: Floats) -> float:
        return min(self._top, super()._factor(loads))

    def may_stop(self, value: float, bound: float, gap_met: bool) -> bool:
        return gap_met or value >= FULLY * self._top


def fair_flow(job: Solver, start: Routing) -> Routing:
    """Commodities without a path are the first level, whose share is 0."""
    free = np.zeros(len(job.instance.capacities))
    try:
        has_path = distances(job, free, 1.0) < 1
    except Stopped:
        return Routing(start.paths, free)
    if has_path.all():
        return _with_paths(job, start)
    cut_off = Level(share=0, commodities=np.sort(job.instance.commodities[~has_path]), prices=free)
    rest = _with_paths(job.only(np.flatnonzero(has_path)), start) if has_path.any() else Routing()
    return Routing(rest.paths, free, levels=(cut_off, *rest.levels))


def _with_paths(job: Solver, start: Routing) -> Routing:
    """The least share first, then levels as far as they go, and then steps for whoever is left."""
    problem, instance, context = job.problem, job.instance, job.context
    demands, weights = (by[instance.commodities] for by in (problem.demands, problem.weights))
    shares = Shares(demands, demands)
    if np.isinf(demands).any():
        shares = Shares(weights, 2 * most_flow(instance, demands))
    is_large = (
        len(demands) > tuning.EXACT_FAIR_COMMODITIES or len(problem.tails) > tuning.EXACT_FAIR_LINKS
    )
    leading = attrs.evolve(job, gap=tuning.LEADING_GAP, phase="looking for good paths")
    first = (job if is_large else leading).solve(EqualShares(problem, instance, shares), start)
    prices = job.prices(first)
    if has_failed(first) and (exact := _in_fractions(job)):
        return exact
    if not (first.incumbent and first.done) or first.value >= FULLY * shares.top:
        return Routing(job.short_paths(first.incumbent), prices)

    filling = Filling(first.incumbent, (), np.ones(len(demands), bool))
    if not is_large:
        spared = (1 - tuning.EXACT_FAIR_TIME) * context.time_left
        filling = _last(job, filling, _exactly(job, leading, shares, filling), spared)
        prices = filling.levels[0].prices if filling.levels else prices
    if filling.is_rising.any() and not context.should_stop():
        if exact := _in_fractions(job):
            return exact
        context.warn(_why_approximate(is_large, len(filling.levels)))
        job.pricer.clock.has_stopped = False
        stepping = attrs.evolve(job, gap=tuning.STEP_GAP)
        filling = _last(job, filling, steps(stepping, shares, filling, tuning.FAIR_STEPS), 0.0)
    if job.pricer.clock.has_stopped:
        context.should_stop(within=np.inf)  # The time that is left is the certificate's.
    return Routing(job.short_paths(filling.flow), prices, levels=filling.levels)


def _in_fractions(job: Solver) -> Routing | None:
    demands, own = np.zeros(len(job.problem.demands)), job.instance.commodities
    demands[own] = job.problem.demands[own]
    return exact_fair_flow(attrs.evolve(job.problem, demands=demands), job.context)


def _exactly(job: Solver, leading: Solver, shares: Shares, start: Filling) -> Iterator[Filling]:
    guide = start.flow
    for filling in steps(leading, shares, start, tuning.LEADING_STEPS) if not job.small else ():
        guide = filling.flow
    yield from levels(job, shares, guide)


def _last(job: Solver, filling: Filling, later: Iterator[Filling], spared: float) -> Filling:
    """As far as it gets, with so many seconds spared, and those that its proofs will take."""
    clock = job.pricer.clock
    each_proof = tuning.PROOF_SECONDS_PER_ARC * job.instance.pass_size / job.context.threads
    most = tuning.MOST_PROOF_SHARE * job.context.time_left
    with suppress(Stopped, OutOfRange):
        while True:
            proofs = min(most, each_proof * (len(filling.levels) + 1))
            clock.spared = proofs + (spared if spared < np.inf else 0)
            if not (further := next(later, None)):
                break
            filling = further
    clock.spared = min(most, each_proof * len(filling.levels))
    return filling


def _why_approximate(is_large: bool, exact_levels: int) -> str:
    if is_large:
        return (
            f"fair shares are exact for up to {tuning.EXACT_FAIR_COMMODITIES:,} commodities on"
            f" {tuning.EXACT_FAIR_LINKS:,} links; these rise in steps, which leaves a gap"
        )
    return (
        f"the search for exact fair shares was given up after {exact_levels:,} of the levels;"
        " the others rise in steps, which leaves a gap"
    )
