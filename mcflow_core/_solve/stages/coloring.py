"""The paper's initialization: each pair's maximum flow and cut, split into colored paths."""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._model.limits import TOLERANCE, too_long
from mcflow_core._model.paths import Paths, joined
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._solve.stages import contracts
from mcflow_core._solve.stages.arcs import PairNetworks
from mcflow_core._solve.stages.size_limits import too_many_paths

# About this many commodities, evenly spread, go first. They foretell the number of paths, so that
# an input that is far past the limit is refused at once.
_SAMPLE = 100
_SAMPLE_MARGIN = 1.25


@attrs.frozen(eq=False)
class _PairResult:
    value: float
    cut: Ints
    #: Over the problem's links, each with its share of the pair's flow.
    paths: Paths


def color_paths(
    max_flow: Stage, decompose: Stage, problem: Problem, run: Run, limit: int
) -> tuple[Paths, Bools]:
    """Every commodity's paths, in input order, and the links that are in any minimum cut."""
    arcs = PairNetworks(problem)
    wanted = np.flatnonzero(problem.demands)
    stride = max(1, len(wanted) // _SAMPLE)
    order = wanted[np.argsort(np.arange(len(wanted)) % stride, kind="stable")]
    by_ends: dict[tuple[int, int], _PairResult] = {}
    by_commodity: dict[int, Paths] = {}
    cut_links = np.zeros(len(problem.tails), dtype=bool)
    count = 0
    with max_flow.running() as flow_metrics, decompose.running() as path_metrics:
        for done, commodity in enumerate(order, start=1):
            if run.should_stop():
                break
            ends = int(problem.sources[commodity]), int(problem.targets[commodity])
            if ends not in by_ends:
                by_ends[ends] = _solve_pair(max_flow, decompose, arcs, *ends)
            found = by_ends[ends]
            allowed = ~too_long(problem, commodity, found.paths.hops)
            by_commodity[commodity] = found.paths if allowed.all() else found.paths.take(allowed)
            cut_links[found.cut] = True
            if max_flow.traced:
                _trace(max_flow, decompose, problem, commodity, found, allowed)
            count += len(by_commodity[commodity])
            expected = count * len(order) / done
            if count > limit or (done >= _SAMPLE and expected > limit * _SAMPLE_MARGIN):
                raise too_many_paths(expected, limit)
            if done % _SAMPLE == 0:
                run.report(f"maximum flow of each pair: {done:,} of {len(order):,}")
        flow_metrics.update(pairs=len(by_ends), cut_capacity=problem.capacities[cut_links].sum())
        path_metrics.update(paths=count)
    return _join(by_commodity), cut_links


def _solve_pair(
    max_flow: Stage, decompose: Stage, arcs: PairNetworks, source: int, target: int
) -> _PairResult:
    pair, unit = arcs.pair(source, target)
    result, value = max_flow.call(partial(contracts.max_flow, pair), pair=pair)
    if value <= 0:
        return _PairResult(0.0, arcs.links[:0], Paths.from_rows([]))
    side = result.source_side
    crossing = side[pair.tails] & ~side[pair.heads] & arcs.open_to(source) & np.isfinite(unit)
    flows = arcs.net(result.flows)
    paths = decompose.call(partial(contracts.decompose, pair, flows, value), pair=pair, flows=flows)
    # Rounded capacities, such as thirds, can leave tiny paths that are no part of the true flow.
    if (negligible := paths.flows < TOLERANCE * value).any():
        paths = paths.take(~negligible)
    paths = attrs.evolve(paths, edges=arcs.links[paths.edges], flows=paths.flows * unit)
    return _PairResult(value * unit, np.sort(arcs.links[crossing]), paths)


def _join(by_commodity: dict[int, Paths]) -> Paths:
    commodities = sorted(by_commodity)
    parts = [by_commodity[commodity] for commodity in commodities]
    if not parts:
        return Paths.from_rows([])
    return attrs.evolve(joined(parts), commodities=np.repeat(commodities, list(map(len, parts))))


def _trace(
    max_flow: Stage,
    decompose: Stage,
    problem: Problem,
    commodity: int,
    found: _PairResult,
    allowed: Bools,
) -> None:
    name = problem.commodity_ids[commodity]
    cut = [problem.edge_ids[link] for link in found.cut]
    max_flow.log.debug("pair", commodity=name, value=found.value, cut=cut)
    decompose.log.debug("split", commodity=name, paths=allowed.sum(), too_long=(~allowed).sum())
