"""The node and edge attributes with which a result is exported to GraphML, igraph and networkx."""

from __future__ import annotations

from typing import Any

from mcflow_core._model.problem import Problem
from mcflow_core._results.link_columns import duplex_column, planning_link_columns
from mcflow_core._results.result import Result, utilisation


def node_attributes(problem: Problem) -> dict[str, list[Any]]:
    """Map the name of each node attribute to a list with its value for every node."""
    attributes: dict[str, list[Any]] = {"no_transit": problem.no_transit.tolist()}
    if problem.node_capacities is not None:
        attributes["capacity"] = problem.node_capacities.tolist()
    if problem.labels is not None:
        attributes["label"] = list(problem.labels)
    if problem.coordinates is not None:
        attributes["x"], attributes["y"] = problem.coordinates.T.tolist()
    return attributes


def edge_attributes(result: Result) -> dict[str, list[Any]]:
    """Map the name of each edge attribute to a list with its value for every link."""
    problem = result.problem
    attributes: dict[str, list[Any]] = {
        "id": list(problem.edge_ids),
        "capacity": problem.capacities.tolist(),
        "cost": problem.costs.tolist(),
        "load": result.loads.tolist(),
        "utilisation": utilisation(result).tolist(),
        "price": result.prices.tolist(),
    }
    if problem.unit:
        attributes["unit"] = [problem.unit] * len(problem.tails)
    optional_columns = planning_link_columns(problem) | duplex_column(problem)
    return attributes | {key: values.tolist() for key, values in optional_columns.items()}
