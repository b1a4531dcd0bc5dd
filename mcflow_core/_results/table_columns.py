"""Build a result's tables, for CSV files and pandas. docs/reference/outputs.md lists their columns.

A table is produced in chunks of rows, each a dictionary with one array for each header. Only the
table of paths has several chunks. All other tables can be read back as input, so they carry the
problem's data as well as the flow.

A class is a kind of traffic, which may have its own cost, capacity and usage (the capacity that a
unit takes up) on each link. A commodity whose source is ``NONE`` (-1) is served from the supplies
of its class. ``Problem.limits`` lists the class capacities, node capacities and supplies, each with
``NONE`` for the class, link or node that does not apply. A price is a dual variable.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core._certificate.walks import arrival_nodes, start_nodes
from mcflow_core._errors import check_choice
from mcflow_core._model.arrays import Bools, Floats, Ints, generated_ids
from mcflow_core._model.classes import NONE, Layers, layers_of, pair_keys, positions_of
from mcflow_core._model.columns import SUPPLIERS
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, duplex_partners
from mcflow_core._results.batches import by_commodity
from mcflow_core._results.link_columns import (
    Columns,
    duplex_column,
    graph_columns,
    planning_link_columns,
    router_columns,
)
from mcflow_core._results.result import Result, utilisation
from mcflow_core._results.totals import class_flows, transit_flows

# A cell of a spreadsheet holds only about 32,000 characters.
_SUPPLIERS_PER_CELL = 500


def table_chunks(result: Result, table: str, nodes: Sequence[Any]) -> Iterator[Columns]:
    """Yield the named table in one or more chunks. ``nodes`` says how to write each node."""
    check_choice("table", table, _TABLES)
    return _TABLES[table](result, object_array(nodes))


def link_table(problem: Problem, nodes: NDArray[Any], computed_columns: Columns) -> Columns:
    """Return the problem's links as a table, with the computed columns after the cost."""
    return {
        "id": object_array(problem.edge_ids),
        "source": nodes[problem.tails],
        "target": nodes[problem.heads],
        "capacity": problem.capacities,
        "cost": problem.costs,
        **computed_columns,
        **planning_link_columns(problem),
        **_unit_column(problem, len(problem.tails)),
        **graph_columns(problem),
        **duplex_column(problem),
    }


def object_array(items: Sequence[Any]) -> NDArray[Any]:
    """Return an array with one element for each item. ``np.array`` would unpack tuples."""
    return np.fromiter(items, dtype=object, count=len(items))


def _links(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    computed = {"load": result.loads, "utilisation": utilisation(result), "price": result.prices}
    yield link_table(result.problem, nodes, computed)


def _commodities(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    yield commodity_table(result.problem, nodes, {"flow": result.flows})


def commodity_table(problem: Problem, nodes: NDArray[Any], computed_columns: Columns) -> Columns:
    """Return the problem's commodities as a table, with the computed columns after the weight."""
    columns = {
        "id": object_array(problem.commodity_ids),
        **_class_column(problem, slice(None)),
        # A source of NONE selects the appended None, which leaves the cell blank.
        "source": np.append(nodes, object_array([None]))[problem.sources],
        "target": nodes[problem.targets],
        "demand": problem.demands,
        "weight": problem.weights,
        **computed_columns,
    }
    if np.isfinite(problem.max_hops).any():
        columns["max_hops"] = problem.max_hops
    columns |= router_columns(problem, nodes.tolist())
    return columns | _unit_column(problem, len(problem.sources)) | _suppliers_column(problem, nodes)


def _suppliers_column(problem: Problem, nodes: NDArray[Any]) -> Columns:
    """Return the column that lists each class's supplies as ``{node: amount}``, if it is needed.

    The list goes on the class's first commodity without a source. A long list is spread over
    several such commodities, as far as there are any.
    """
    supplies, has_no_source = problem.supplies, problem.sources == NONE
    if not (supplies and has_no_source.any()):
        return {}
    cells, classes = np.full(len(problem.sources), None, object), class_of(problem)
    for class_index in np.unique(classes[has_no_source]):
        rows = np.flatnonzero(has_no_source & (classes == class_index))
        class_supplies = np.flatnonzero(supplies.classes == class_index)
        cell_count = min(len(rows), 1 + len(class_supplies) // _SUPPLIERS_PER_CELL)
        for row, part in zip(rows, np.array_split(class_supplies, cell_count), strict=False):
            amounts = supplies.amounts[part].tolist()
            cells[row] = dict(zip(nodes[supplies.nodes[part]], amounts, strict=True))
    return {SUPPLIERS: cells}


def _paths(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    problem = result.problem
    edge_ids, commodity_ids = object_array(problem.edge_ids), object_array(problem.commodity_ids)
    for paths in by_commodity(result.paths):
        sources = nodes[start_nodes(problem, paths)]
        # These lists hold the link and the end node of every hop. A span selects one path's hops.
        hop_links = edge_ids[paths.edges].tolist()
        hop_ends = nodes[arrival_nodes(problem, paths)].tolist()
        spans = [slice(*span) for span in pairwise(paths.offsets.tolist())]
        routes = [(sources[path], *hop_ends[span]) for path, span in enumerate(spans)]
        yield {
            "commodity": commodity_ids[paths.commodities],
            **_class_column(problem, paths.commodities),
            "source": sources,
            "target": nodes[problem.targets[paths.commodities]],
            "flow": paths.flows,
            "hops": paths.hops,
            "nodes": object_array(routes),
            "links": object_array([tuple(hop_links[span]) for span in spans]),
        }


def _classes(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    """Yield a row for each class and link where the class has flow or values of its own."""
    problem, limits = result.problem, result.problem.limits
    # A rule gives a class its own values on a link. A layer holds every link's values for one
    # class, and the classes that have no rules share a layer. Unlike in problem.layers, a link
    # without capacity keeps its rules here, since a plan or a scenario may give it capacity.
    class_count, dummy_capacities = max(1, len(problem.classes)), np.ones(len(problem.tails))
    layers = layers_of(problem.class_rules, class_count, problem.costs, dummy_capacities)
    flow_classes, flow_links, flow_amounts = class_flows(result)

    has_row = _has_own_values(problem, layers)
    has_row[flow_classes, flow_links] = True
    # A duplex link is stored as two opposite links. When read back, a row for one of them would
    # also apply to the other, unless that has a row of its own. So write both rows.
    partners = duplex_partners(problem)
    has_row[:, list(partners)] |= has_row[:, list(partners.values())]
    classes, links = np.nonzero(has_row)

    # Look up each row's flow and price. A row that has none gets -1, which selects the appended 0.
    keys = pair_keys(classes, links)
    flow_indices = positions_of(keys, pair_keys(flow_classes, flow_links))
    limit_indices = positions_of(keys, pair_keys(limits.classes, limits.links))
    flows = np.append(flow_amounts, 0)[flow_indices]
    prices = np.append(result.limit_prices, 0)[limit_indices]

    entries = (layers.of_class[classes], links)
    costs, capacities = layers.costs[entries], layers.capacities[entries]
    yield {
        "class": _class_names(problem, classes),
        "link": object_array(problem.edge_ids)[links],
        "source": nodes[problem.tails[links]],
        "target": nodes[problem.heads[links]],
        # A table of classes may not hold a negative cost, so that is left blank.
        "cost": np.where(costs >= 0, costs, np.nan),
        "capacity": capacities,
        "usage": layers.usage[entries],
        **_load_columns("flow", flows, capacities, prices),
        **_unit_column(problem, len(links)),
    }


def _has_own_values(problem: Problem, layers: Layers) -> Bools:
    """Return, for each class and link, whether a rule changes the cost, capacity or usage."""
    # This has a row for each layer. A cost of NaN is no change, though it is unequal to itself.
    differs = (layers.costs != problem.costs) & ~np.isnan(layers.costs)
    differs |= (layers.capacities < np.inf) | (layers.usage != 1)
    # A class without commodities is left out, since it would be unknown when the table is read.
    has_commodities = np.bincount(class_of(problem), minlength=len(layers.of_class)) > 0
    return differs[layers.of_class] & has_commodities[:, None]


def _supplies(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    """Yield a row for each supply, and then a negative one for each commodity without a source."""
    problem, limits = result.problem, result.problem.limits
    # The supplies are the limits that have a class but no link.
    supplies = np.flatnonzero((limits.links == NONE) & (limits.classes != NONE))
    sourceless = np.flatnonzero(problem.sources == NONE)
    classes = np.append(limits.classes[supplies], class_of(problem)[sourceless])
    # "0 - x" gives 0.0 where "-x" would give -0.0.
    amounts = np.append(limits.capacities[supplies], 0 - problem.demands[sourceless])
    flows = np.append(result.limit_loads[supplies], 0 - result.flows[sourceless])
    prices = np.append(result.limit_prices[supplies], np.zeros(len(sourceless)))
    columns = {
        "class": _class_names(problem, classes),
        "node": nodes[np.append(limits.nodes[supplies], problem.targets[sourceless])],
        "supply": amounts,
        **_load_columns("flow", flows, amounts, prices),
        **_unit_column(problem, len(amounts)),
    }

    def add_demand_column(header: str, values: NDArray[Any], blank: float | None) -> None:
        columns[header] = np.append(np.full(len(supplies), blank), values)

    # These columns are needed only if they differ from the defaults that apply on reading.
    ids = object_array(problem.commodity_ids)[sourceless]
    if list(ids) != list(generated_ids("k", len(ids))):  # The default ids are k0, k1, ...
        add_demand_column("demand_id", ids, None)
    if (problem.weights[sourceless] != 1).any():
        add_demand_column("weight", problem.weights[sourceless], np.nan)
    if np.isfinite(problem.max_hops[sourceless]).any():
        add_demand_column("max_hops", problem.max_hops[sourceless], np.nan)
    yield columns


def _nodes(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    """Yield a row for each node. Its capacity and load count only the flow that passes through."""
    problem, limits = result.problem, result.problem.limits
    # A no-transit node, which no path may pass through, is written with a capacity of 0.
    capacities, prices = np.where(no_transit(problem), 0, np.inf), np.zeros(len(nodes))
    # The node capacities are the limits without a class. They must not overwrite such a 0.
    node_limits = np.flatnonzero((limits.classes == NONE) & (capacities[limits.nodes] > 0))
    capacities[limits.nodes[node_limits]] = limits.capacities[node_limits]
    prices[limits.nodes[node_limits]] = result.limit_prices[node_limits]
    columns = {"id": nodes}
    if problem.labels:
        columns["label"] = object_array(problem.labels)
    if problem.coordinates is not None:
        columns["x"], columns["y"] = problem.coordinates.T
    yield columns | {
        "capacity": capacities,
        **_load_columns("load", transit_flows(result), capacities, prices),
        **_unit_column(problem, len(nodes)),
    }


_TABLES: dict[str, Callable[[Result, NDArray[Any]], Iterator[Columns]]] = {
    "links": _links,
    "commodities": _commodities,
    "paths": _paths,
    "classes": _classes,
    "supplies": _supplies,
    "nodes": _nodes,
}


def _load_columns(header: str, amounts: Floats, capacities: Floats, prices: Floats) -> Columns:
    """Return the amounts under this header, followed by their utilisation and their prices."""
    shares = np.divide(amounts, capacities, out=np.zeros(len(capacities)), where=capacities != 0)
    # Adding 0.0 turns -0.0, which a negative supply can give, into 0.0.
    return {header: amounts, "utilisation": shares + 0.0, "price": prices}


def _unit_column(problem: Problem, row_count: int) -> Columns:
    return {"unit": np.full(row_count, problem.unit, object)} if problem.unit else {}


def _class_column(problem: Problem, commodities: Ints | slice) -> Columns:
    """Return the column with the class of each of these commodities, if the problem has classes."""
    if not problem.classes:
        return {}
    return {"class": _class_names(problem, class_of(problem)[commodities])}


def _class_names(problem: Problem, classes: Ints) -> NDArray[Any]:
    """Return the name for each class index, with ``None`` for flow that has no named class."""
    return object_array([name or None for name in problem.classes or [""]])[classes]
