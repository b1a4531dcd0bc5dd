"""The drawing of a small network, with colored paths side by side on its links."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from canvas import BLUE, GRAY, GREEN, INK, MUTED, ORANGE, PURPLE, SKY, WHITE, Box, Canvas
from matplotlib.textpath import TextPath

import mcflow_core as mc

PATH_COLORS = (BLUE, ORANGE, GREEN, PURPLE, SKY)
LANE_SPACING = 10
LABEL_SIZE = 13


class Lane(NamedTuple):
    """A path as it is drawn. It is dashed if it was discarded or carries no flow."""

    path: mc.ColoredPath
    dashed: bool = False

    @property
    def color(self) -> str:
        return PATH_COLORS[self.path.color]

    @property
    def width(self) -> float:
        return 2 if self.dashed else 3.5


def route(nodes: Iterable[object]) -> str:
    """Return the nodes of a path with arrows between them."""
    return " → ".join(map(str, nodes))


def path_key(canvas: Canvas, at: complex, lane: Lane) -> None:
    """Begin a row of a legend with a sample of the path's line, its name and its route."""
    canvas.line([at, at + 24], lane.color, lane.width, lane.dashed)
    canvas.text(at + 32, f"P{lane.path.color}", align="left", bold=True)
    canvas.text(at + 60, route(lane.path.nodes), align="left")


@dataclass
class Network:
    """A problem's network at one place on a canvas."""

    canvas: Canvas
    problem: mc.Problem
    #: Each node's position, relative to ``origin``.
    positions: Mapping[str, complex]
    origin: complex = 0
    radius: float = 16
    #: A label is on the left as one travels along its link, except for the links with these ids.
    labels_on_right: Collection[str] = ()

    def position(self, node: object) -> complex:
        """Return the node's position on the canvas."""
        return self.origin + self.positions[str(node)]

    def ends(self, link: mc.Edge) -> tuple[complex, complex]:
        """Return where a link's arrow starts and ends, which is just clear of its nodes."""
        start, end = self.position(link.source), self.position(link.target)
        clearance = (end - start) / abs(end - start) * (self.radius + 2)
        return start + clearance, end - clearance

    def draw_nodes(self, fills: Mapping[object, str] | None = None) -> None:
        """Draw each node as a circle with its name, in white unless ``fills`` gives a color."""
        fills = fills or {}
        for node in self.problem.nodes:
            at = self.position(node)
            self.canvas.circle(at, self.radius, fills.get(node, WHITE))
            self.canvas.text(at, str(node), size=0.5 * self.radius + 6, bold=node in fills)

    def draw_links(
        self,
        labels: Mapping[str, str],
        lanes: Sequence[Lane] = (),
        marked: Collection[str] = (),
    ) -> None:
        """Draw each link as one arrow for each path on it, or as a gray arrow if it has none.

        ``labels`` is by link id, and the labels of the ``marked`` links are white on black.
        """
        for link in self.problem.edges:
            start, end = self.ends(link)
            across = 1j * (end - start) / abs(end - start)
            on_link = [lane for lane in lanes if link.id in lane.path.links]
            if not on_link:
                # Next to colored paths, an empty link should recede.
                self.canvas.arrow([start, end], GRAY if lanes else MUTED)
            half_width = LANE_SPACING * max(len(on_link) - 1, 0) / 2
            for index, lane in enumerate(on_link):
                shift = across * (index * LANE_SPACING - half_width)
                self.canvas.arrow([start + shift, end + shift], lane.color, lane.width, lane.dashed)
            self.label(link, labels[link.id], half_width + 8, INK if link.id in marked else None)

    def label(self, link: mc.Edge, text: str, clearance: float, badge: str | None = None) -> None:
        """Write beside the middle of a link, on a badge of the given color if there is one."""
        start, end = self.ends(link)
        side = 1j if link.id in self.labels_on_right else -1j
        outward = side * (end - start) / abs(end - start)
        width = TextPath((0, 0), text, size=LABEL_SIZE).get_extents().width
        # Beside a slanted link it is a corner of the text that comes closest.
        reach = (abs(outward.real) * width + abs(outward.imag) * LABEL_SIZE) / 2
        at = (start + end) / 2 + outward * (clearance + reach)
        if badge:
            at += 2 * outward
            box = Box(at.real - width / 2 - 5, at.imag - 8.5, width + 10, 17)
            self.canvas.box(box, badge, radius=8)
        self.canvas.text(at, text, size=LABEL_SIZE, color=WHITE if badge else INK)
