"""Choose which links, nodes, commodities and paths go into a web page.

A page embeds all its data, so it can hold only a bounded part of a large result. The choice takes
items in turn from several rankings, so that the top of each ranking is included.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._certificate.walks import path_batches
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._report import findings
from mcflow_core._report.layout import occurrence_numbers
from mcflow_core._report.parts import Map
from mcflow_core._results.result import Result, utilisation

#: The links of the selected paths are included in addition to this many.
MAX_LINKS = 50_000
MAX_COMMODITIES = 10_000
#: The limit on the kinds of traffic whose flows a page holds. ``result_data.py`` applies it.
MAX_CLASSES = 1_000
MAX_PATHS_PER_COMMODITY = 50
#: The limit on the number of links of all the selected paths together.
MAX_TOTAL_HOPS = 400_000


@attrs.frozen(kw_only=True, eq=False)
class Selection:
    """The part of a result that a page holds. It includes every link and node that it refers to."""

    #: These three hold sorted positions in the problem.
    nodes: Ints
    links: Ints
    commodities: Ints
    #: The selected paths, largest flow first.
    paths: Paths
    #: The links with a significant price (dual variable), highest first, and the commodities that
    #: get less than their demand, worst served first. Both include items that are not selected.
    bottlenecks: Ints
    short_served: Ints


def select_for_result(result: Result) -> Selection:
    """Select the most notable commodities with their largest paths, and the most notable links."""
    problem, paths = result.problem, result.paths
    bottlenecks, short_served = findings.bottlenecks(result), findings.short_served(result)

    commodities = _rank_commodities(result, bottlenecks, short_served)[:MAX_COMMODITIES]
    # The candidates are the ids of each such commodity's largest paths, largest flow first.
    candidates = np.flatnonzero(np.isin(paths.commodities, commodities) & (paths.flows > 0))
    candidates = candidates[_descending(paths.flows[candidates])]
    rank_in_commodity = occurrence_numbers(paths.commodities[candidates])
    candidates = candidates[rank_in_commodity < MAX_PATHS_PER_COMMODITY]
    # If the paths are too long in all, drop whole commodities from the end of the ranking.
    commodity_hops = np.bincount(
        paths.commodities[candidates], paths.hops[candidates], len(problem.sources)
    )
    commodities = commodities[np.cumsum(commodity_hops[commodities]) <= MAX_TOTAL_HOPS]
    kept_paths = paths.take(candidates[np.isin(paths.commodities[candidates], commodities)])

    rankings = [bottlenecks, _descending(utilisation(result)), _descending(result.loads)]
    links = np.union1d(_interleave(rankings, len(problem.tails))[:MAX_LINKS], kept_paths.edges)
    # A commodity has the source NONE if any of several suppliers may serve it.
    ends = np.append(problem.sources[commodities], problem.targets[commodities])
    return Selection(
        nodes=np.union1d(_nodes_for(problem, links), ends[ends != NONE]),
        links=links,
        commodities=np.sort(commodities),
        paths=kept_paths,
        bottlenecks=bottlenecks,
        short_served=short_served,
    )


def select_for_map(network_map: Map) -> tuple[Ints, Ints]:
    """Return the links and the nodes for a page that shows no paths.

    The highlighted links and the fullest links are preferred. If the map has no loads, the links
    with the largest capacity take the place of the fullest.
    """
    problem = network_map.problem
    # A highlighted link has a rank from 1, the most important first. All other links have 0.
    ranks = network_map.marks.ranks(len(problem.tails))
    marked = np.flatnonzero(ranks)
    sizes = problem.capacities if network_map.utilisation is None else network_map.utilisation
    rankings = [marked[np.argsort(ranks[marked], kind="stable")], _descending(sizes)]
    links = np.sort(_interleave(rankings, len(ranks))[:MAX_LINKS])
    return links, _nodes_for(problem, links)


def _nodes_for(problem: Problem, links: Ints) -> Ints:
    """Return the ends of these links, and the problem's first nodes so that isolated ones show."""
    first_nodes = np.arange(min(len(problem.nodes), MAX_LINKS))
    return np.unique(np.concatenate([first_nodes, problem.tails[links], problem.heads[links]]))


def _rank_commodities(result: Result, bottlenecks: Ints, short_served: Ints) -> Ints:
    """Interleave the worst served, the largest, and the main users of bottlenecks and of links."""
    loads = result.loads
    # The threshold skips unused links, and loads so small that 1 / load could overflow.
    inverse_loads = np.divide(1, loads, out=np.zeros(len(loads)), where=loads > 1e-300)
    bottlenecks_only = np.zeros(len(loads))
    bottlenecks_only[bottlenecks] = inverse_loads[bottlenecks]
    criteria = [
        result.flows,
        _largest_load_shares(result, bottlenecks_only),
        _largest_load_shares(result, inverse_loads),
    ]
    # Each ranking leaves out the commodities whose score is 0.
    rankings = [_descending(scores)[: np.count_nonzero(scores)] for scores in criteria]
    return _interleave([short_served, *rankings], len(result.flows))


def _largest_load_shares(result: Result, inverse_loads: Floats) -> Floats:
    """For each commodity, return the largest share of a link's load that one of its paths has.

    ``inverse_loads`` holds 1 / load for each link, or 0 for a link that is to be ignored.
    """
    shares = np.zeros(len(result.flows))
    for batch in path_batches(result.paths):
        # A path's share, flow / load, is largest on the link where 1 / load is largest.
        largest_on_path = np.maximum.reduceat(inverse_loads[batch.edges], batch.offsets[:-1])
        np.maximum.at(shares, batch.commodities, largest_on_path * batch.flows)
    return shares


def _descending(values: Floats) -> Ints:
    return np.argsort(-values, kind="stable")


def _interleave(rankings: list[Ints], count: int) -> Ints:
    """Order all of ``range(count)`` by the best place that each has in any of the rankings."""
    best_places = np.full(count, count)
    for ranking in rankings:
        best_places[ranking] = np.minimum(best_places[ranking], np.arange(len(ranking)))
    return np.argsort(best_places, kind="stable")
