"""Convert a result to igraph, networkx and pandas objects, for the methods of ``Solution``.

Unlike files, these keep the caller's own node labels, which need not be strings.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mcflow_core._errors import import_extra
from mcflow_core._results.attributes import edge_attributes, node_attributes
from mcflow_core._results.result import Result
from mcflow_core._results.table_columns import table_chunks


def to_igraph(result: Result) -> Any:
    import igraph

    problem = result.problem
    return igraph.Graph(
        n=len(problem.nodes),
        edges=np.column_stack([problem.tails, problem.heads]).tolist(),
        directed=problem.directed,
        vertex_attrs={"name": list(problem.nodes), **node_attributes(problem)},
        edge_attrs=edge_attributes(result),
    )


def to_networkx(result: Result) -> Any:
    networkx = import_extra("networkx", "networkx")
    problem = result.problem
    graph = networkx.MultiDiGraph() if problem.directed else networkx.MultiGraph()
    graph.add_nodes_from(zip(problem.nodes, _records(node_attributes(problem)), strict=True))
    graph.add_edges_from(
        (edge.source, edge.target, edge.id, record)
        for edge, record in zip(problem.edges, _records(edge_attributes(result)), strict=True)
    )
    return graph


def to_pandas(result: Result, table: str) -> Any:
    pandas = import_extra("pandas", "pandas")
    chunks = table_chunks(result, table, result.problem.nodes)
    frame = pandas.concat(map(pandas.DataFrame, chunks), ignore_index=True)
    # If all nodes are integers, give their columns an integer type, as an input frame would have.
    if all(isinstance(node, int | np.integer) for node in result.problem.nodes):
        return frame.infer_objects()
    return frame


def _records(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Turn a dictionary of columns into one dictionary for each row."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
