"""What a page of bounded size shows of a result of any size."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._certificate.walks import batches
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._report.findings import bottlenecks, short_served
from mcflow_core._report.layout import places_in_groups
from mcflow_core._report.parts import Map
from mcflow_core._results.result import Result, utilisation

MOST_LINKS = 50_000
MOST_COMMODITIES = 10_000
MOST_CLASSES = 1_000
MOST_PATHS_EACH = 50
#: The summed length of the paths on a page.
MOST_HOPS = 400_000


@attrs.frozen(kw_only=True, eq=False)
class Selection:
    """Sorted positions in the problem. Whatever a selected thing refers to is selected too."""

    nodes: Ints
    links: Ints
    commodities: Ints
    #: Largest flow first.
    paths: Paths
    #: The findings in order of rank, selected or not.
    bottlenecks: Ints
    short_served: Ints


def select(result: Result) -> Selection:
    problem, paths = result.problem, result.paths
    priced, short = bottlenecks(result), short_served(result)

    commodities = _telling_commodities(result, priced, short)[:MOST_COMMODITIES]
    kept = np.flatnonzero(np.isin(paths.commodities, commodities) & (paths.flows > 0))
    kept = kept[_descending(paths.flows[kept])]
    kept = kept[places_in_groups(paths.commodities[kept]) < MOST_PATHS_EACH]
    hops = np.bincount(paths.commodities[kept], paths.hops[kept], len(problem.sources))
    commodities = commodities[np.cumsum(hops[commodities]) <= MOST_HOPS]
    shown = paths.take(kept[np.isin(paths.commodities[kept], commodities)])

    rankings = [priced, _descending(utilisation(result)), _descending(result.loads)]
    links = np.union1d(_in_turn(rankings, len(problem.tails))[:MOST_LINKS], shown.edges)
    ends = np.append(problem.sources[commodities], problem.targets[commodities])
    return Selection(
        nodes=np.union1d(_nodes_of(problem, links), ends[ends != NONE]),
        links=links,
        commodities=np.sort(commodities),
        paths=shown,
        bottlenecks=priced,
        short_served=short,
    )


def shown_on(view: Map) -> tuple[Ints, Ints]:
    """The links and nodes of a map without paths: the marked links first, and the fullest."""
    problem, ranks = view.problem, view.marks.ranks(len(view.problem.tails))
    marked = np.flatnonzero(ranks)
    sizes = problem.capacities if view.utilisation is None else view.utilisation
    rankings = [marked[np.argsort(ranks[marked], kind="stable")], _descending(sizes)]
    links = np.sort(_in_turn(rankings, len(ranks))[:MOST_LINKS])
    return links, _nodes_of(problem, links)


def _nodes_of(problem: Problem, links: Ints) -> Ints:
    first = np.arange(min(len(problem.nodes), MOST_LINKS))
    return np.unique(np.concatenate([first, problem.tails[links], problem.heads[links]]))


def _telling_commodities(result: Result, priced: Ints, short: Ints) -> Ints:
    """In turn: the worst served, the largest, and the main users of bottlenecks and other links."""
    loads = result.loads
    per_unit = np.divide(1, loads, out=np.zeros(len(loads)), where=loads > 1e-300)
    on_priced = np.zeros(len(loads))
    on_priced[priced] = per_unit[priced]
    sizes = [result.flows, _top_share(result, on_priced), _top_share(result, per_unit)]
    rankings = [_descending(size)[: np.count_nonzero(size)] for size in sizes]
    return _in_turn([short, *rankings], len(result.flows))


def _top_share(result: Result, per_unit: Floats) -> Floats:
    """For each commodity, the largest share of a link's load that one of its paths makes up."""
    shares = np.zeros(len(result.flows))
    for batch in batches(result.paths):
        steepest = np.maximum.reduceat(per_unit[batch.edges], batch.offsets[:-1])
        np.maximum.at(shares, batch.commodities, steepest * batch.flows)
    return shares


def _descending(values: Floats) -> Ints:
    return np.argsort(-values, kind="stable")


def _in_turn(rankings: list[Ints], count: int) -> Ints:
    """All of ``range(count)``, ordered by each one's best place in any ranking."""
    best = np.full(count, count)
    for ranking in rankings:
        best[ranking] = np.minimum(best[ranking], np.arange(len(ranking)))
    return np.argsort(best, kind="stable")
