"""How links and nodes look. Fuller is darker, and marks are widest: that survives a gray print."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._report.parts import Map
from mcflow_core._report.series import FULL

#: The one warm color, for what the page is about: bottlenecks, overloads or upgrades.
MARK_COLOR = "#d9380b"
#: This many of the first marks carry their rank on a map.
NUMBERED_MARKS = 10


@attrs.frozen
class Shade:
    label: str
    color: str
    dashed: bool = False


#: In drawing order: the fullest links lie on top.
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


def link_shades(view: Map) -> Ints:
    """Each link's position in ``SHADES``."""
    capacities, used = view.problem.capacities, view.utilisation
    if used is None:
        return np.where(capacities == 0, 0, len(SHADES) - 1)
    fits = [
        capacities == 0,
        _loads(view) == 0,
        np.isinf(capacities),
        used < 0.5,
        used <= 0.8,
        used < FULL,
        used >= FULL,
    ]
    return np.argmax(fits, axis=0)


def link_weights(view: Map) -> Floats:
    """How heavy each link's line is, from 0 to 1. It grows with the load."""
    loads = _loads(view)
    return np.sqrt(loads / (loads.max(initial=0) or 1))


def mark_depths(view: Map) -> Floats:
    """How deep each link's mark is, in five steps that grow with its size; 0 for no mark."""
    sizes = np.asarray(view.marks.sizes, float)
    depths = np.ceil(5 * sizes / (sizes.max(initial=0) or 1)).clip(1, 5) / 5
    return np.append(0, depths)[view.marks.ranks(len(view.problem.tails))]


def node_traffic(view: Map) -> Floats:
    """The load at each node, marks first. Where names would overlap, the busier node keeps its."""
    problem = view.problem
    ends = np.append(problem.tails, problem.heads)
    sizes = link_weights(view) + 9 * mark_depths(view)
    return np.bincount(ends, np.tile(sizes, 2), len(problem.nodes)).astype(np.float64)


def _loads(view: Map) -> Floats:
    """Without loads, a link's size stands in for its load."""
    if view.loads is not None:
        return view.loads
    return np.nan_to_num(view.problem.capacities, posinf=0)
