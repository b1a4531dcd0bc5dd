"""The JSON from which the scripts draw the map: columns, with null for what is not finite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._output import printable
from mcflow_core._report import shades
from mcflow_core._report.layout import MapLayout, lanes, open_sides
from mcflow_core._report.parts import Map
from mcflow_core._results.names import node_name

Columns = dict[str, list[Any]]


def map_data(view: Map, links: Ints, nodes: Ints, layout: MapLayout) -> dict[str, Any]:
    marks = view.marks
    return {
        "directed": view.problem.directed,
        "shades": [attrs.asdict(shade) for shade in shades.SHADES],
        "marks": {
            "color": shades.MARK_COLOR,
            "label": marks.label,
            "heading": marks.heading,
            "figures": list(map(printable, marks.figures[: shades.NUMBERED_MARKS])),
        },
        "nodes": _nodes(view, nodes, layout),
        "links": _links(view, links, nodes),
        "facts": {label: _fact(values, links) for label, values in view.facts.items()},
    }


def _nodes(view: Map, nodes: Ints, layout: MapLayout) -> Columns:
    x, y = layout.points[nodes].round(7).T.tolist()
    return {
        "name": [node_name(view.problem, node) for node in nodes],
        "x": x,
        "y": y,
        "guessed": layout.guessed[nodes].tolist(),
        "openSide": numbers(open_sides(view.problem, layout.points)[nodes], digits=2),
        "traffic": numbers(shades.node_traffic(view)[nodes], digits=3),
    }


def _links(view: Map, links: Ints, nodes: Ints) -> Columns:
    problem, unknown = view.problem, np.full(len(view.problem.tails), np.nan)
    loads, used = (unknown if x is None else x for x in (view.loads, view.utilisation))
    is_limited = (problem.capacities > 0) & (problem.capacities < np.inf)
    return {
        "id": [printable(problem.edge_ids[link]) for link in links],
        "tail": np.searchsorted(nodes, problem.tails[links]).tolist(),
        "head": np.searchsorted(nodes, problem.heads[links]).tolist(),
        "capacity": numbers(problem.capacities[links]),
        "load": numbers(loads[links]),
        "utilisation": numbers(np.where(is_limited, used, np.nan)[links], digits=9),
        "depth": shades.mark_depths(view)[links].tolist(),
        "rank": view.marks.ranks(len(unknown))[links].tolist(),
        "lane": lanes(problem)[links].tolist(),
        "shade": shades.link_shades(view)[links].tolist(),
        "weight": numbers(shades.link_weights(view)[links], digits=2),
    }


def _fact(values: Floats | Sequence[str], links: Ints) -> list[Any]:
    if isinstance(values, np.ndarray):
        return numbers(values[links])
    return [printable(values[link]) for link in links]


def numbers(values: ArrayLike, digits: int = 15) -> list[float | None]:
    return [
        float(f"{value:.{digits}g}") if math.isfinite(value) else None
        for value in np.asarray(values).tolist()
    ]
