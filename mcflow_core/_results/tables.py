"""A result as tables of links, commodities and paths, and those tables as CSV."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core._certificate.feasibility import arrivals
from mcflow_core._errors import check_choice
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, text_cell, write_table
from mcflow_core._results.batches import by_commodity
from mcflow_core._results.findings import utilisation
from mcflow_core._results.names import node_names
from mcflow_core._results.result import Result
from mcflow_core._vocabulary.exported import columns_to_export

Columns = dict[str, NDArray[Any]]
_BATCH_ROWS = 1 << 14


def table_parts(result: Result, table: str, nodes: Sequence[Any]) -> Iterator[Columns]:
    """The named table in one or more runs of rows, with ``nodes`` as the nodes' labels."""
    check_choice("table", table, _TABLES)
    return _TABLES[table](result, _objects(nodes))


def write_csv(result: Result, table: str, path: FilePath) -> None:
    problem = result.problem
    names = node_names(problem.nodes)
    parts = table_parts(result, table, names)
    first = next(parts)
    texts = chain(names, problem.edge_ids, problem.commodity_ids, [problem.unit])
    write_table(path, first, _rows(chain([first], parts)), texts=texts)


def _rows(parts: Iterable[Columns]) -> Iterator[tuple[str, ...]]:
    for part in parts:
        for first in range(0, len(part["source"]), _BATCH_ROWS):
            cells = (_cells(column[first : first + _BATCH_ROWS]) for column in part.values())
            yield from zip(*cells, strict=True)


def _links(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    problem = result.problem
    yield {
        "id": _objects(problem.edge_ids),
        "source": nodes[problem.tails],
        "target": nodes[problem.heads],
        "capacity": problem.capacities,
        "cost": problem.costs,
        "load": result.loads,
        "utilisation": utilisation(result),
        "price": result.prices,
        **_unit(problem, len(problem.tails)),
        **columns_to_export(problem.directed, problem.no_transit, problem.tails, problem.heads),
    }


def _unit(problem: Problem, count: int) -> Columns:
    return {"unit": np.full(count, problem.unit, object)} if problem.unit else {}


def _commodities(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    problem = result.problem
    yield {
        "id": _objects(problem.commodity_ids),
        "source": nodes[problem.sources],
        "target": nodes[problem.targets],
        "demand": problem.demands,
        "weight": problem.weights,
        "flow": result.flows,
        **({"max_hops": problem.max_hops} if np.isfinite(problem.max_hops).any() else {}),
        **_unit(problem, len(problem.sources)),
    }


def _paths(result: Result, nodes: NDArray[Any]) -> Iterator[Columns]:
    problem = result.problem
    edge_ids, commodity_ids = _objects(problem.edge_ids), _objects(problem.commodity_ids)
    for paths in by_commodity(result.paths):
        sources = nodes[problem.sources[paths.commodities]]
        links = edge_ids[paths.edges].tolist()
        reached = nodes[arrivals(problem, paths)].tolist()
        spans = [slice(*span) for span in pairwise(paths.offsets.tolist())]
        yield {
            "commodity": commodity_ids[paths.commodities],
            "source": sources,
            "target": nodes[problem.targets[paths.commodities]],
            "flow": paths.flows,
            "hops": paths.hops,
            "nodes": _objects([(sources[p], *reached[span]) for p, span in enumerate(spans)]),
            "links": _objects([tuple(links[span]) for span in spans]),
        }


_TABLES: dict[str, Callable[[Result, NDArray[Any]], Iterator[Columns]]] = {
    "links": _links,
    "commodities": _commodities,
    "paths": _paths,
}


def _objects(items: Sequence[Any]) -> NDArray[Any]:
    """One cell for each item, even if the items are tuples."""
    return np.fromiter(items, dtype=object, count=len(items))


def _cells(column: NDArray[Any]) -> list[str]:
    if column.dtype != object:
        return ["" if math.isnan(x) else repr(x).removesuffix(".0") for x in column.tolist()]
    return [
        text_cell(" > ".join(map(str, cell)) if isinstance(cell, tuple) else cell)
        for cell in column
    ]
