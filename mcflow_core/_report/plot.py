"""Draw a solve's result as a still picture of the network, for ``Solution.plot``.

The picture follows the map in the HTML report. Links are colored by utilisation. Bottlenecks, the
links with a significant dual price, are red, and the first few get a badge with their rank.
"""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mcflow_core._errors import import_extra
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, printable
from mcflow_core._report import shades, wording
from mcflow_core._report.findings import bottlenecks
from mcflow_core._report.headline import headline
from mcflow_core._report.layout import MapLayout, label_angles, lane_offsets, lay_out
from mcflow_core._report.parts import Map
from mcflow_core._report.picture import finish_figure
from mcflow_core._report.result_metrics import key_metrics
from mcflow_core._report.result_page import map_of
from mcflow_core._results.names import node_display_name
from mcflow_core._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# All lengths are in points. The axes use that unit too, so positions, line widths and font sizes
# can be compared directly.
_WIDTH, _MAP_HEIGHT, _SIDEBAR_WIDTH = 720, 430, 190
_MARGIN, _HEADER_HEIGHT, _FOOTER_HEIGHT = 24, 70, 40
_INK, _GRAY = "#1b2333", "#5a6474"
_MAX_DRAWN_NODES = 80


def plot(result: Result, path: FilePath | None = None) -> Figure:
    return finish_figure(_draw(result), path)


def _draw(result: Result) -> Figure:
    layout, network_map = lay_out(result.problem), map_of(result)
    height = _HEADER_HEIGHT + _MAP_HEIGHT + _FOOTER_HEIGHT
    figure: Figure = import_extra("matplotlib.figure", "plot").Figure(
        figsize=(_WIDTH / 72, height / 72), facecolor="white"
    )
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, height), aspect="equal")
    axes.set_axis_off()

    points = _fit_to_map_area(layout.points)
    # Lines are thinner where more nodes share the map.
    spacing = float(np.clip(36 / np.sqrt(len(points) + 1), 0.6, 3.2))
    badge_spots = _draw_links(axes, network_map, points, spacing)
    badges = _draw_bottlenecks(axes, result, badge_spots)
    if len(points) <= _MAX_DRAWN_NODES:
        _draw_nodes(axes, network_map, layout, points, badges)
    _draw_legend(axes, network_map)

    title = textwrap.fill(headline(result), 95)
    _write(axes, (_MARGIN, height - 26), title, size=11.5, weight="bold")
    _write(axes, (_MARGIN, height - 50), _metrics_line(result), color=_GRAY)
    inputs = printable(" · ".join([wording.problem_size(result.problem), *result.problem.notes]))
    caption = f"{network_map.caption} {layout.caption} {inputs}".lstrip()
    caption = textwrap.fill(caption, 175, max_lines=3)
    _write(axes, (_MARGIN, 20), caption, size=7, color=_GRAY)
    return figure


def _metrics_line(result: Result) -> str:
    # The first metric is left out, because the headline already states it.
    _, *metrics = key_metrics(result)
    texts = [f"{metric.label}: {metric.text}" for metric in metrics]
    # If the optimizer ran after the heuristic, also show the value that the heuristic reached.
    if result.heuristic_value is not None and "refine" in result.pipeline:
        reached = wording.format_value(result.heuristic_value)
        texts.append(f"{wording.heuristic_name(result)}: {reached}")
    return "   ·   ".join(texts)


def _fit_to_map_area(points: Floats) -> Floats:
    """Scale the layout to the largest size that fits the map's area, and centre it there."""
    room = np.array([_WIDTH - _SIDEBAR_WIDTH - 4 * _MARGIN, _MAP_HEIGHT - _MARGIN])
    spans = points.max(axis=0, initial=1e-9)  # A layout starts at the origin.
    scale = (room / spans).min()
    return (points - spans / 2) * scale + (
        (_WIDTH - _SIDEBAR_WIDTH) / 2,
        _FOOTER_HEIGHT + _MAP_HEIGHT / 2,
    )


def _draw_links(axes: Axes, network_map: Map, points: Floats, spacing: float) -> Floats:
    """Draw the links, and return for each link three positions where its badge could go.

    ``spacing`` is the distance between parallel links, and also scales the line widths.
    """
    from matplotlib.collections import LineCollection

    problem, offsets = network_map.problem, lane_offsets(network_map.problem)[:, None] * spacing
    starts, spans = points[problem.tails], points[problem.heads] - points[problem.tails]
    lengths = np.hypot(*spans.T)[:, None]
    # These are unit vectors along each link and to its right.
    along = np.divide(spans, lengths, out=np.zeros_like(spans), where=lengths > 0)
    right = along[:, ::-1] * (1, -1)
    starts = starts + right * offsets
    lines = list(np.stack([starts, starts + spans], axis=1))
    badge_spots = np.stack(
        [starts + share * spans + 8 * right for share in (0.45, 0.25, 0.65)], axis=1
    )
    # A link whose ends coincide is drawn as a ring above them.
    circle = np.linspace(0, 2 * np.pi, 25)
    for loop in np.flatnonzero(lengths == 0):
        radius = 5 + abs(offsets[loop, 0])
        lines[loop] = starts[loop] + radius * np.column_stack([np.sin(circle), 1 - np.cos(circle)])
        badge_spots[loop, :, 1] += 2 * radius + 6
    # A directed link gets half an arrowhead, on the side away from the opposite link.
    tips = starts + 0.72 * spans
    arrowheads = np.stack([tips, tips + (spacing + 0.5) * (right - 1.5 * along)], axis=1)
    has_arrowhead = problem.directed & (lengths[:, 0] >= 24)

    # Each bottleneck gets a red band over its line. A higher price makes it more opaque.
    depths = shades.mark_depths(network_map)
    bands = [lines[link] for link in np.flatnonzero(depths)]
    colors = [(shades.MARK_COLOR, 0.55 + 0.45 * depth) for depth in depths[depths > 0]]
    style = {"colors": colors, "linewidth": spacing + 1, "capstyle": "round"}
    axes.add_collection(LineCollection(bands, gid="bottlenecks", zorder=2.5, **style))
    widths = spacing * (0.25 + 0.6 * shades.link_weights(network_map))
    link_shades = shades.link_shades(network_map)
    for position, shade in enumerate(shades.SHADES):
        has_shade: Bools = link_shades == position
        if has_shade.any():
            axes.add_collection(
                LineCollection(
                    [lines[link] for link in np.flatnonzero(has_shade)],
                    color=shade.color,
                    linewidths=widths[has_shade],
                    linestyle="--" if shade.dashed else "-",
                    label=shade.label,
                )
            )
            heads = list(arrowheads[has_shade & has_arrowhead])
            axes.add_collection(LineCollection(heads, color=shade.color, linewidth=spacing / 3))
    return badge_spots


def _draw_bottlenecks(axes: Axes, result: Result, badge_spots: Floats) -> list[Floats]:
    """Put badges on the first bottlenecks, list them in the sidebar, and return the positions."""
    problem, links = result.problem, bottlenecks(result)
    first = links[: shades.NUMBERED_MARKS]
    left, top = _WIDTH - _SIDEBAR_WIDTH, _FOOTER_HEIGHT + _MAP_HEIGHT - 14
    if len(first):
        count_note = f" ({len(first)} of {len(links):,})" if len(links) > len(first) else ""
        _write(axes, (left, top), f"Top bottlenecks{count_note}", weight="bold")
    disc = {"boxstyle": "circle,pad=0.25", "color": shades.MARK_COLOR}
    badges: list[Floats] = []
    for rank, link in enumerate(first, start=1):
        badges.append(_free_spot(badge_spots[link], badges))
        row = top - 4 - 18 * rank
        for place in (badges[-1], (left + 6, row)):
            # Where badges overlap, the one with the lower number lies on top.
            style = {
                "size": 7,
                "weight": "bold",
                "ha": "center",
                "color": "white",
                "zorder": 5 + 1 / rank,
            }
            _write(axes, place, str(rank), bbox=disc, **style)
        ends = [_short_name(problem, end[link]) for end in (problem.tails, problem.heads)]
        separator = " \N{RIGHTWARDS ARROW} " if problem.directed else " \N{EN DASH} "
        _write(axes, (left + 18, row), separator.join(ends))
    return badges


def _free_spot(candidates: Floats, badges: list[Floats]) -> Floats:
    """Return the first candidate position that overlaps no badge, or else the first of all."""
    for spot in candidates:
        if all(np.hypot(*(spot - badge)) > 11 for badge in badges):
            return spot
    return candidates[0]


def _draw_nodes(
    axes: Axes, network_map: Map, layout: MapLayout, points: Floats, badges: list[Floats]
) -> None:
    """Draw the nodes, and the name of each node that has free space beside it."""
    from matplotlib.patheffects import withStroke

    # A node is hollow if its position was guessed, on a map where others have coordinates.
    fills = np.where(layout.guessed, "white", _INK)
    x, y = points.T
    axes.scatter(x, y, s=22, c=fills.tolist(), edgecolors=_INK, linewidths=0.8, zorder=3)
    # A name must not cover these boxes. Each is given by its centre and half its size.
    taken = [(badge, np.array([7, 7])) for badge in badges]
    taken += [(point, np.array([2, 2])) for point in points]
    halo = [withStroke(linewidth=2.2, foreground="white")]
    angles = label_angles(network_map.problem, points)
    for node in np.argsort(-shades.label_priorities(network_map), kind="stable"):
        name = _short_name(network_map.problem, node)
        half_size = np.array([2.2 * len(name), 4])
        # Try the direction that is furthest from the node's links, and then others around it.
        for angle in angles[node] + np.array([0, 0.8, -0.8, 1.6, -1.6, np.pi]):
            across = 5 * np.cos(angle) + half_size[0] * np.clip(2 * np.cos(angle), -1, 1)
            centre = points[node] + (across, 9 * np.sin(angle))
            inside = half_size[0] < centre[0] < _WIDTH - _SIDEBAR_WIDTH - half_size[0]
            clear_of_each_box = (
                (abs(centre - other) > half_size + size).any() for other, size in taken
            )
            if inside and all(clear_of_each_box):
                taken.append((centre, half_size))
                _write(axes, centre, name, size=7.5, ha="center", zorder=4, path_effects=halo)
                break


def _draw_legend(axes: Axes, network_map: Map) -> None:
    left, bottom = _WIDTH - _SIDEBAR_WIDTH, _FOOTER_HEIGHT
    present = np.unique(shades.link_shades(network_map))
    for row, position in enumerate(present):
        shade, y = shades.SHADES[position], bottom + 24 + 14 * row
        style = {"linestyle": "--", "linewidth": 1} if shade.dashed else {"linewidth": 3}
        axes.plot([left, left + 14], [y, y], color=shade.color, **style)
        _write(axes, (left + 22, y), shade.label)
    if len(present):
        _write(axes, (left, bottom + 28 + 14 * len(present)), "Capacity in use", weight="bold")
        _write(axes, (left, bottom + 8), "Wider blue lines carry more.", size=7.5, color=_GRAY)


def _short_name(problem: Problem, node: int | np.integer) -> str:
    name = node_display_name(problem, node)
    return name if len(name) <= 16 else name[:15] + "\N{HORIZONTAL ELLIPSIS}"


def _write(axes: Axes, place: Floats | tuple[float, float], text: str, **style: Any) -> None:
    """Draw text literally, so that a name such as $x$ is not typeset as a formula."""
    defaults: dict = {
        "size": 8.5,
        "color": _INK,
        "va": "center",
        "parse_math": False,
        "usetex": False,
    }
    axes.text(place[0], place[1], text, **(defaults | style))
