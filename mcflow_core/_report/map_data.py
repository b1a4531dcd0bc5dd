"""Builds the JSON data from which a web page's scripts draw the map (see ``assets/network.js``).

Tables are stored as one list for each column, which is compact. A page may hold only some of the
links and nodes, so the data refers to them by their positions among those that the page holds.

A *mark* is a ranked item that the map highlights, such as a bottleneck. A *shade* is a line style
that shows how full a link is. *Facts* are further details to show for a selected link.
"""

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
from mcflow_core._report.layout import MapLayout, label_angles, lane_offsets
from mcflow_core._report.parts import Map
from mcflow_core._results.names import link_label, node_display_name

JsonColumns = dict[str, list[Any]]


def map_data(network_map: Map, links: Ints, nodes: Ints, layout: MapLayout) -> dict[str, Any]:
    """Return the data for these links and nodes, which are sorted positions in the problem."""
    marks = network_map.marks
    return {
        "directed": network_map.problem.directed,
        "shades": [attrs.asdict(shade) for shade in shades.SHADES],
        "marks": {
            "color": shades.MARK_COLOR,
            "label": marks.label,
            "heading": marks.heading,
            # The text that is listed with each of the top-ranked marks.
            "figures": list(map(printable, marks.figures[: shades.NUMBERED_MARKS])),
            "names": list(map(printable, marks.names[: shades.NUMBERED_MARKS])),
        },
        "nodes": _node_columns(network_map, nodes, layout),
        "links": _link_columns(network_map, links, nodes),
        "facts": {
            label: _fact_column(values, links) for label, values in network_map.facts.items()
        },
    }


def json_numbers(values: ArrayLike, digits: int = 15) -> list[float | None]:
    """Round to significant digits. JSON has no infinity or NaN, so these become ``None``."""
    return [
        float(f"{value:.{digits}g}") if math.isfinite(value) else None
        for value in np.asarray(values).tolist()
    ]


def _node_columns(network_map: Map, nodes: Ints, layout: MapLayout) -> JsonColumns:
    problem = network_map.problem
    # Positions are scaled so that the longer side of the map has length 1.
    x, y = layout.points[nodes].round(7).T.tolist()
    return {
        "name": [node_display_name(problem, node) for node in nodes],
        "x": x,
        "y": y,
        # Whether the position is an estimate, on a map where other nodes have coordinates.
        "guessed": layout.guessed[nodes].tolist(),
        # The direction in which to draw the name, in radians, and its priority where names overlap.
        "openSide": json_numbers(label_angles(problem, layout.points)[nodes], digits=2),
        "traffic": json_numbers(shades.label_priorities(network_map)[nodes], digits=3),
    }


def _link_columns(network_map: Map, links: Ints, nodes: Ints) -> JsonColumns:
    problem = network_map.problem
    unknown = np.full(len(problem.tails), np.nan)
    loads = unknown if network_map.loads is None else network_map.loads
    utilisation = unknown if network_map.utilisation is None else network_map.utilisation
    has_utilisation = (problem.capacities > 0) & (problem.capacities < np.inf)
    return {
        "id": [printable(link_label(problem, link)) for link in links],
        "tail": np.searchsorted(nodes, problem.tails[links]).tolist(),
        "head": np.searchsorted(nodes, problem.heads[links]).tolist(),
        "capacity": json_numbers(problem.capacities[links]),
        "load": json_numbers(loads[links]),
        "utilisation": json_numbers(
            np.where(has_utilisation, utilisation, np.nan)[links], digits=9
        ),
        # The strength of the highlight, up to 1, and the mark's rank, from 1. Unmarked links get 0.
        "depth": shades.mark_depths(network_map)[links].tolist(),
        "rank": network_map.marks.ranks(len(problem.tails))[links].tolist(),
        # The sideways offset, in line spacings, that keeps parallel and opposite links apart.
        "lane": lane_offsets(problem)[links].tolist(),
        # The position of the link's style in the list "shades".
        "shade": shades.link_shades(network_map)[links].tolist(),
        # The relative width of the line.
        "weight": json_numbers(shades.link_weights(network_map)[links], digits=2),
    }


def _fact_column(values: Floats | Sequence[str], links: Ints) -> list[Any]:
    if isinstance(values, np.ndarray):
        return json_numbers(values[links])
    return [printable(values[link]) for link in links]
