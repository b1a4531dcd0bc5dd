"""A result as tables of links, commodities, paths and the other limits, and those tables as CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core._certificate.walks import arrivals, starts
from mcflow_core._errors import check_choice
from mcflow_core._model.arrays import Floats, Ints, numbered
from mcflow_core._model.classes import NONE, keys_of, layers_of, positions_of
from mcflow_core._model.limits import no_transit
from mcflow_core._model.makers.suppliers import SUPPLIERS
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, duplex_partners, has_default_costs
from mcflow_core._output import FilePath, text_cell, write_table
from mcflow_core._results.batches import by_commodity
from mcflow_core._results.limits import class_flows, transit
from mcflow_core._results.link_columns import Columns, duplex_column, further_columns, graph_columns
from mcflow_core._results.names import node_names
from mcflow_core._results.result import Result, utilisation

_BATCH_ROWS = 1 << 14
# A spreadsheet's cell holds about 32,000 characters.
_SUPPLIERS_IN_A_CELL = 500


def table_parts(result: Result, table: str, nodes: Sequence[Any]) -> Iterator[Columns]:
    """The named table in one or more runs of rows, with ``nodes`` as the nodes' labels."""
    check_choice("table", table, _TABLES)
    return _TABLES[table](result, _objects(nodes))


def write_csv(result: Result, table: str, path: FilePath) -> None:
    _write(result.problem, table_parts(result, table, node_names(result.problem.nodes)), path)


def write_links(problem: Problem, figures: Columns, path: FilePath) -> None:
    """The links with these further columns, as a table that reads back."""
    columns = _link_columns(problem, _objects(node_names(problem.nodes)), figures)
    if has_default_costs(problem):
        del columns["cost"]
    _write(problem, iter([columns]), path)


def _write(problem: Problem, parts: Iterator[Columns], path: FilePath) -> None:
    first = next(parts)
    texts = chain(
        problem.nodes,
        problem.edge_ids,
        problem.commodity_ids,
        problem.classes,
        problem.labels or (),
        problem._circuits.values(),
        [problem.unit],
        first.get("worst_scenario", ()),
    )
    write_table(path, first, _rows(chain([first], parts)), texts=texts)


def _rows(parts: Iterable[Columns]) -> Iterator[tuple[str, ...]]:
    for part in parts:
        for first in range(0, len(next(iter(part.values()))), _BATCH_ROWS):
            cells = (_cells(column[first : first + _BATCH_ROWS]) for column in part.values())
            yield from zip(*cells, strict=True)


def _links(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    figures = {"load": result.loads, "utilisation": utilisation(result), "price": result.prices}
    yield _link_columns(result.problem, nodes, figures)


def _link_columns(problem: Problem, nodes: NDArray[Any], figures: Columns) -> Columns:
    return {
        "id": _objects(problem.edge_ids),
        "source": nodes[problem.tails],
        "target": nodes[problem.heads],
        "capacity": problem.capacities,
        "cost": problem.costs,
        **figures,
        **further_columns(problem),
        **_unit(problem, len(problem.tails)),
        **graph_columns(problem),
        **duplex_column(problem),
    }


def _unit(problem: Problem, count: int) -> Columns:
    return {"unit": np.full(count, problem.unit, object)} if problem.unit else {}


def _commodities(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    problem = result.problem
    yield {
        "id": _objects(problem.commodity_ids),
        **_classes_of(problem, slice(None)),
        "source": np.append(nodes, _objects([None]))[problem.sources],
        "target": nodes[problem.targets],
        "demand": problem.demands,
        "weight": problem.weights,
        "flow": result.flows,
        **({"max_hops": problem.max_hops} if np.isfinite(problem.max_hops).any() else {}),
        **_unit(problem, len(problem.sources)),
        **_suppliers(problem, nodes),
    }


def _suppliers(problem: Problem, nodes: NDArray[Any]) -> Columns:
    """List each class's supplies on its first commodities without a source."""
    supplies, has_no_source = problem.supplies, problem.sources == NONE
    if not (supplies and has_no_source.any()):
        return {}
    cells, owners = np.full(len(problem.sources), None, object), class_of(problem)
    for owner in np.unique(owners[has_no_source]):
        rows = np.flatnonzero(has_no_source & (owners == owner))
        own = np.flatnonzero(supplies.classes == owner)
        parts = np.array_split(own, min(len(rows), 1 + len(own) // _SUPPLIERS_IN_A_CELL))
        for row, part in zip(rows, parts, strict=False):
            amounts = supplies.amounts[part].tolist()
            cells[row] = dict(zip(nodes[supplies.nodes[part]], amounts, strict=True))
    return {SUPPLIERS: cells}


def _paths(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    problem = result.problem
    edge_ids, commodity_ids = _objects(problem.edge_ids), _objects(problem.commodity_ids)
    for paths in by_commodity(result.paths):
        sources = nodes[starts(problem, paths)]
        links = edge_ids[paths.edges].tolist()
        reached = nodes[arrivals(problem, paths)].tolist()
        spans = [slice(*span) for span in pairwise(paths.offsets.tolist())]
        yield {
            "commodity": commodity_ids[paths.commodities],
            **_classes_of(problem, paths.commodities),
            "source": sources,
            "target": nodes[problem.targets[paths.commodities]],
            "flow": paths.flows,
            "hops": paths.hops,
            "nodes": _objects([(sources[p], *reached[span]) for p, span in enumerate(spans)]),
            "links": _objects([tuple(links[span]) for span in spans]),
        }


def _classes_of(problem: Problem, commodities: Ints | slice) -> Columns:
    return (
        {"class": _class_names(problem, class_of(problem)[commodities])} if problem.classes else {}
    )


def _class_names(problem: Problem, classes: Ints) -> NDArray[Any]:
    return _objects([name or None for name in problem.classes or [""]])[classes]


def _classes(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    """A row for each class and link where it has flow, or differs from the link."""
    problem, limits = result.problem, result.problem.limits
    # The rules of a link without capacity count too, since a plan or a scenario may open it.
    count, all_open = max(1, len(problem.classes)), np.ones(len(problem.tails))
    layers = layers_of(problem.class_rules, count, problem.costs, all_open)
    owners, used, flows = class_flows(result)
    differs = (layers.costs != problem.costs) & ~np.isnan(layers.costs)
    differs |= (layers.capacities < np.inf) | (layers.usage != 1)
    # A class without commodities would be unknown to whoever reads the table back.
    has_commodities = np.bincount(class_of(problem), minlength=count) > 0
    is_listed = differs[layers.of_class] & has_commodities[:, None]
    is_listed[owners, used] = True
    # A row also holds for a duplex link's other direction, unless that has a row of its own.
    partners = duplex_partners(problem)
    is_listed[:, list(partners)] |= is_listed[:, list(partners.values())]
    classes, links = np.nonzero(is_listed)
    keys, cells = keys_of(classes, links), (layers.of_class[classes], links)
    flows = np.append(flows, 0)[positions_of(keys, keys_of(owners, used))]
    limit = positions_of(keys, keys_of(limits.classes, limits.links))
    yield {
        "class": _class_names(problem, classes),
        "link": _objects(problem.edge_ids)[links],
        "source": nodes[problem.tails[links]],
        "target": nodes[problem.heads[links]],
        "cost": np.where(layers.costs[cells] >= 0, layers.costs[cells], np.nan),
        "capacity": layers.capacities[cells],
        "usage": layers.usage[cells],
        **_use("flow", flows, layers.capacities[cells], np.append(result.limit_prices, 0)[limit]),
        **_unit(problem, len(links)),
    }


def _supplies(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    """The suppliers, and then with their signs turned the demands that they serve."""
    problem, limits = result.problem, result.problem.limits
    own = np.flatnonzero((limits.links == NONE) & (limits.classes != NONE))
    served = np.flatnonzero(problem.sources == NONE)
    amounts = np.append(limits.capacities[own], 0 - problem.demands[served])
    flows = np.append(result.limit_loads[own], 0 - result.flows[served])
    # Those columns of the demands that differ from what a reader would assume.
    ids = _objects(problem.commodity_ids)[served]
    further = {
        "demand_id": (ids, None, list(ids) != list(numbered("k", len(ids)))),
        "weight": (problem.weights[served], np.nan, (problem.weights[served] != 1).any()),
        "max_hops": (problem.max_hops[served], np.nan, np.isfinite(problem.max_hops[served]).any()),
    }
    yield {
        "class": _class_names(problem, np.append(limits.classes[own], class_of(problem)[served])),
        "node": nodes[np.append(limits.nodes[own], problem.targets[served])],
        "supply": amounts,
        **_use("flow", flows, amounts, np.append(result.limit_prices[own], np.zeros(len(served)))),
        **_unit(problem, len(amounts)),
        **{
            key: np.append(np.full(len(own), blank), values)
            for key, (values, blank, is_needed) in further.items()
            if is_needed
        },
    }


def _nodes(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    problem, limits = result.problem, result.problem.limits
    capacities, prices = np.where(no_transit(problem), 0, np.inf), np.zeros(len(nodes))
    own = np.flatnonzero((limits.classes == NONE) & (capacities[limits.nodes] > 0))
    capacities[limits.nodes[own]] = limits.capacities[own]
    prices[limits.nodes[own]] = result.limit_prices[own]
    yield {
        "id": nodes,
        **({"label": _objects(problem.labels)} if problem.labels else {}),
        **(
            {}
            if problem.coordinates is None
            else dict(zip("xy", problem.coordinates.T, strict=True))
        ),
        "capacity": capacities,
        **_use("load", transit(result), capacities, prices),
        **_unit(problem, len(nodes)),
    }


def _use(name: str, amounts: Floats, limits: Floats, prices: Floats) -> Columns:
    shares = np.divide(amounts, limits, out=np.zeros(len(limits)), where=limits != 0)
    return {name: amounts, "utilisation": shares + 0.0, "price": prices}


_TABLES: dict[str, Callable[[Result, NDArray[Any]], Iterator[Columns]]] = {
    "links": _links,
    "commodities": _commodities,
    "paths": _paths,
    "classes": _classes,
    "supplies": _supplies,
    "nodes": _nodes,
}


def _objects(items: Sequence[Any]) -> NDArray[Any]:
    """One cell for each item, even if the items are tuples."""
    return np.fromiter(items, dtype=object, count=len(items))


def _cells(column: NDArray[Any]) -> list[str]:
    if column.dtype != object:
        return ["" if math.isnan(x) else repr(x).removesuffix(".0") for x in column.tolist()]
    return [text_cell(_as_text(cell)) for cell in column]


def _as_text(cell: Any) -> Any:
    if isinstance(cell, dict):
        amounts = {node: "inf" if amount == math.inf else amount for node, amount in cell.items()}
        return json.dumps(amounts, ensure_ascii=False)
    return " > ".join(map(str, cell)) if isinstance(cell, tuple) else cell or ""
