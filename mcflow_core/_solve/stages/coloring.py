"""List the paths from which the greedy heuristic in ``heuristic.py`` chooses.

A stage is a step that a plugin carries out. The stage ``max_flow`` finds a maximum flow and a
minimum cut for each source and target, as if they had the network to themselves, and the stage
``decompose`` splits that flow into paths. The paper that describes the heuristic calls this
coloring, because each path gets a "color", which is simply its id.
"""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._model.limits import TOLERANCE, exceeds_hop_limit
from mcflow_core._model.paths import Paths, concatenate_paths
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._solve.stages import contracts
from mcflow_core._solve.stages.arcs import PairNetworks
from mcflow_core._solve.stages.size_limits import too_many_paths

# A sample of about this many evenly spread commodities is solved first. From then on the total
# number of paths is extrapolated, so that an input far above the limit is rejected early.
_SAMPLE_SIZE = 100
# The extrapolated number may exceed the limit by this factor before the input is rejected.
_ESTIMATE_MARGIN = 1.25


@attrs.frozen(eq=False)
class _PairResult:
    """The maximum flow between one source and one target, in the problem's links and units."""

    value: float
    #: The positions of the links in the minimum cut. This is empty if the value is 0 or infinite.
    cut: Ints
    #: The decomposition of the flow. The paths do not belong to a commodity yet.
    paths: Paths


def color_paths(
    max_flow: Stage, decompose: Stage, problem: Problem, run: Run, max_paths: int
) -> tuple[Paths, Bools]:
    """Return the paths of all commodities in input order, and a mask of the links in any cut.

    Commodities without demand get no paths, and paths that exceed a commodity's hop limit are left
    out. If the run must stop, return what has been found so far. Raise ``TooManyPaths`` if there
    are, or are expected to be, more than ``max_paths``.
    """
    networks = PairNetworks(problem)
    with_demand = np.flatnonzero(problem.demands)
    # Visit the sample 0, stride, 2 * stride, ... first, then 1, stride + 1, ..., and so on.
    stride = max(1, len(with_demand) // _SAMPLE_SIZE)
    order = with_demand[np.argsort(np.arange(len(with_demand)) % stride, kind="stable")]
    result_by_ends: dict[tuple[int, int], _PairResult] = {}
    paths_by_commodity: dict[int, Paths] = {}
    cut_links = np.zeros(len(problem.tails), dtype=bool)
    path_count = 0
    with max_flow.running() as flow_metrics, decompose.running() as path_metrics:
        for done, commodity in enumerate(order, start=1):
            if run.should_stop():
                break
            ends = int(problem.sources[commodity]), int(problem.targets[commodity])
            if ends not in result_by_ends:
                result_by_ends[ends] = _solve_pair(max_flow, decompose, networks, *ends)
            result = result_by_ends[ends]
            allowed = ~exceeds_hop_limit(problem, commodity, result.paths.hops)
            paths = result.paths if allowed.all() else result.paths.take(allowed)
            paths_by_commodity[commodity] = paths
            cut_links[result.cut] = True
            if max_flow.logs_debug:
                _log_commodity(max_flow, decompose, problem, commodity, result, allowed)

            path_count += len(paths)
            expected = path_count * len(order) / done
            expects_too_many = done >= _SAMPLE_SIZE and expected > max_paths * _ESTIMATE_MARGIN
            if path_count > max_paths or expects_too_many:
                raise too_many_paths(expected, max_paths)
            if done % _SAMPLE_SIZE == 0:
                run.report(f"finding each commodity's own maximum flow: {done:,} of {len(order):,}")
        cut_capacity = problem.capacities[cut_links].sum()
        flow_metrics.update(pairs=len(result_by_ends), cut_capacity=cut_capacity)
        path_metrics.update(paths=path_count)
    return _join(paths_by_commodity), cut_links


def _solve_pair(
    max_flow: Stage, decompose: Stage, networks: PairNetworks, source: int, target: int
) -> _PairResult:
    """Run both stages on one pair, and convert their results from arcs back to the links.

    An arc is one direction of a link, and ``networks.links`` holds the link of each arc.
    """
    # The plugins see capacities in whole multiples of ``unit``.
    pair, unit = networks.pair(source, target)
    # A stage's ``call`` runs its plugin, and returns what the given check makes of the answer.
    answer, value = max_flow.call(partial(contracts.check_max_flow, pair), pair=pair)
    if value <= 0:
        return _PairResult(0.0, networks.links[:0], Paths.from_rows([]))
    leaves_source_side = answer.source_side[pair.tails] & ~answer.source_side[pair.heads]
    # The cut omits arcs out of nodes that this source's paths may not pass through. An infinite
    # unit means that the flow is unlimited, and then there is no cut.
    in_cut = leaves_source_side & networks.usable_from(source) & np.isfinite(unit)
    flows = networks.net_flows(answer.flows)  # Opposite flows on an undirected link cancel.
    check = partial(contracts.check_decomposition, pair, flows, value)
    paths = decompose.call(check, pair=pair, flows=flows)
    # Rounded capacities, such as thirds, can leave tiny paths that are no part of the true flow.
    if (negligible := paths.flows < TOLERANCE * value).any():
        paths = paths.take(~negligible)
    paths = attrs.evolve(paths, edges=networks.links[paths.edges], flows=paths.flows * unit)
    return _PairResult(value * unit, np.sort(networks.links[in_cut]), paths)


def _join(paths_by_commodity: dict[int, Paths]) -> Paths:
    """Concatenate the paths in the order of the commodities, and label each with its commodity."""
    commodities = sorted(paths_by_commodity)
    parts = [paths_by_commodity[commodity] for commodity in commodities]
    if not parts:
        return Paths.from_rows([])
    return attrs.evolve(
        concatenate_paths(parts), commodities=np.repeat(commodities, list(map(len, parts)))
    )


def _log_commodity(
    max_flow: Stage,
    decompose: Stage,
    problem: Problem,
    commodity: int,
    result: _PairResult,
    allowed: Bools,
) -> None:
    name = problem.commodity_ids[commodity]
    cut = [problem.edge_ids[link] for link in result.cut]
    max_flow.log.debug("pair", commodity=name, value=result.value, cut=cut)
    decompose.log.debug("split", commodity=name, paths=allowed.sum(), too_long=(~allowed).sum())
