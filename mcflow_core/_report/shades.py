"""Decides the color and the weight of each link on the map, for the web page and the picture alike.

A fuller link is darker, and a link with more load is wider. Marks, the items that a report
highlights, are red and widest of all, so that they also stand out in a grayscale print.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._report.findings import FULL_UTILISATION
from mcflow_core._report.parts import Map

#: The only warm color. It is reserved for a report's subject: bottlenecks, overloads or upgrades.
MARK_COLOR = "#d9380b"
#: The first this many marks are labelled with their rank on the map.
NUMBERED_MARKS = 10


@attrs.frozen
class Shade:
    """A line style for links, with its label in the legend."""

    label: str
    color: str
    dashed: bool = False


#: The styles in drawing order, which puts the fullest links on top. The last is for a map that has
#: no loads.
SHADES = (
    Shade("no capacity", "#9aa3ad", dashed=True),
    Shade("unused", "#dde0e4"),
    Shade("no limit", "#c4bcb3"),
    Shade("under 50%", "#bfdfe0"),
    Shade("50 to 80%", "#93c3d8"),
    Shade("over 80%", "#6a9fc9"),
    Shade("full", "#4675ab"),
    Shade("link", "#aebccb"),
)


def link_shades(network_map: Map) -> Ints:
    """For each link, return the position of its style in ``SHADES``."""
    capacities, utilisation = network_map.problem.capacities, network_map.utilisation
    if utilisation is None:  # Without loads, the styles are "no capacity" and "link".
        return np.where(capacities == 0, 0, len(SHADES) - 1)
    # The conditions are in the order of SHADES, and the first one that holds decides.
    conditions = [
        capacities == 0,
        _loads_or_capacities(network_map) == 0,
        np.isinf(capacities),
        utilisation < 0.5,
        utilisation <= 0.8,
        utilisation < FULL_UTILISATION,
        utilisation >= FULL_UTILISATION,
    ]
    return np.argmax(conditions, axis=0)


def link_weights(network_map: Map) -> Floats:
    """For each link, return the relative width of its line: sqrt(load / largest load).

    On a map without loads, the finite capacities take their place.
    """
    loads = _loads_or_capacities(network_map)
    return np.sqrt(loads / (loads.max(initial=0) or 1))


def mark_depths(network_map: Map) -> Floats:
    """For each link, return the depth of its highlight's red, or 0 if it is not marked.

    A mark's size is the magnitude of what it shows, such as an overload. The result is that size
    divided by the largest one, and rounded up to one of 0.2, 0.4, ..., 1.
    """
    sizes = np.asarray(network_map.marks.sizes, float)
    depths = np.ceil(5 * sizes / (sizes.max(initial=0) or 1)).clip(1, 5) / 5
    # A link's rank is the number of its mark, counted from 1. Rank 0 means that it has none.
    ranks = network_map.marks.ranks(len(network_map.problem.tails))
    return np.append(0, depths)[ranks]


def label_priorities(network_map: Map) -> Floats:
    """For each node, return a score that decides which name is drawn where two would overlap.

    The score sums the weights of the node's links, which are at most 1 each. A marked link adds a
    bonus of 1.8 to 9, so it outweighs any unmarked one.
    """
    problem = network_map.problem
    ends = np.append(problem.tails, problem.heads)
    scores = link_weights(network_map) + 9 * mark_depths(network_map)
    return np.bincount(ends, np.tile(scores, 2), len(problem.nodes)).astype(np.float64)


def _loads_or_capacities(network_map: Map) -> Floats:
    """Return the loads or, if the map has none, the capacities with 0 in place of inf."""
    if network_map.loads is not None:
        return network_map.loads
    return np.nan_to_num(network_map.problem.capacities, posinf=0)
