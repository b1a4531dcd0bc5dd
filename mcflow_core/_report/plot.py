"""The map as a still picture."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mcflow_core._errors import import_extra
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._report import shades, wording
from mcflow_core._report.findings import bottlenecks, headline
from mcflow_core._report.layout import MapLayout, lanes, lay_out, open_sides
from mcflow_core._report.parts import Map
from mcflow_core._report.picture import finished
from mcflow_core._report.result_page import map_of
from mcflow_core._results.names import node_name
from mcflow_core._results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# One unit of the axes is one point, the unit of line widths and type too.
_WIDTH, _MAP_HEIGHT, _SIDE = 720, 430, 190
_MARGIN, _HEAD, _FOOT = 24, 70, 40
_INK, _QUIET = "#1b2333", "#5a6474"
_LABELLED_NODES = 80


def plot(result: Result, path: FilePath | None = None) -> Figure:
    return finished(_draw(result), path)


def _draw(result: Result) -> Figure:
    layout, view = lay_out(result.problem), map_of(result)
    height = _HEAD + _MAP_HEIGHT + _FOOT
    figure: Figure = import_extra("matplotlib.figure", "plot").Figure(
        figsize=(_WIDTH / 72, height / 72), facecolor="white"
    )
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, height), aspect="equal")
    axes.set_axis_off()

    points = _fitted(layout.points)
    # Lines are thinner where more nodes share the map.
    pitch = float(np.clip(36 / np.sqrt(len(points) + 1), 0.6, 3.2))
    spots = _draw_links(axes, view, points, pitch)
    badges = _draw_bottlenecks(axes, result, spots)
    if len(points) <= _LABELLED_NODES:
        _draw_nodes(axes, view, layout, points, badges)
    _draw_legend(axes, view)

    title = textwrap.fill(headline(result), 95)
    _write(axes, (_MARGIN, height - 26), title, size=11.5, weight="bold")
    # The headline has said the first metric already.
    others = [*wording.key_metrics(result)[1:], *wording.heuristic_metrics(result)]
    metrics = [f"{one.label}: {one.text}" for one in others]
    _write(axes, (_MARGIN, height - 50), "   ·   ".join(metrics), color=_QUIET)
    caption = f"{view.caption} {layout.caption} {wording.introduction(result.problem)}".lstrip()
    caption = textwrap.fill(caption, 175, max_lines=3)
    _write(axes, (_MARGIN, 20), caption, size=7, color=_QUIET)
    return figure


def _fitted(points: Floats) -> Floats:
    """The layout in the middle of the map's area, as large as fits."""
    room = np.array([_WIDTH - _SIDE - 4 * _MARGIN, _MAP_HEIGHT - _MARGIN])
    spans = points.max(axis=0, initial=1e-9)
    scale = (room / spans).min()
    return (points - spans / 2) * scale + ((_WIDTH - _SIDE) / 2, _FOOT + _MAP_HEIGHT / 2)


def _draw_links(axes: Axes, view: Map, points: Floats, pitch: float) -> Floats:
    """Draw each link in its lane. Returns, for each, three places where a badge could sit."""
    from matplotlib.collections import LineCollection

    problem, offsets = view.problem, lanes(view.problem)[:, None] * pitch
    starts, spans = points[problem.tails], points[problem.heads] - points[problem.tails]
    lengths = np.hypot(*spans.T)[:, None]
    along = np.divide(spans, lengths, out=np.zeros_like(spans), where=lengths > 0)
    right = along[:, ::-1] * (1, -1)
    starts = starts + right * offsets
    lines = list(np.stack([starts, starts + spans], axis=1))
    spots = np.stack([starts + share * spans + 8 * right for share in (0.45, 0.25, 0.65)], axis=1)
    turn = np.linspace(0, 2 * np.pi, 25)
    for loop in np.flatnonzero(lengths == 0):
        radius = 5 + abs(offsets[loop, 0])
        lines[loop] = starts[loop] + radius * np.column_stack([np.sin(turn), 1 - np.cos(turn)])
        spots[loop, :, 1] += 2 * radius + 6
    # Half an arrowhead, on the side away from the opposite link.
    tips = starts + 0.72 * spans
    barbs = np.stack([tips, tips + (pitch + 0.5) * (right - 1.5 * along)], axis=1)
    barbed = problem.directed & (lengths[:, 0] >= 24)

    depths = shades.mark_depths(view)
    bands = [lines[link] for link in np.flatnonzero(depths)]
    colors = [(shades.MARK_COLOR, 0.55 + 0.45 * depth) for depth in depths[depths > 0]]
    look = {"colors": colors, "linewidth": pitch + 1, "capstyle": "round"}
    axes.add_collection(LineCollection(bands, gid="bottlenecks", zorder=2.5, **look))
    widths = pitch * (0.25 + 0.6 * shades.link_weights(view))
    link_shades = shades.link_shades(view)
    for position, shade in enumerate(shades.SHADES):
        alike: Bools = link_shades == position
        if alike.any():
            axes.add_collection(
                LineCollection(
                    [lines[link] for link in np.flatnonzero(alike)],
                    color=shade.color,
                    linewidths=widths[alike],
                    linestyle="--" if shade.dashed else "-",
                    label=shade.label,
                )
            )
            heads = list(barbs[alike & barbed])
            axes.add_collection(LineCollection(heads, color=shade.color, linewidth=pitch / 3))
    return spots


def _draw_bottlenecks(axes: Axes, result: Result, spots: Floats) -> list[Floats]:
    """Number the first bottlenecks on the map and list them beside it. Returns the map's badges."""
    problem, links = result.problem, bottlenecks(result)
    first = links[: shades.NUMBERED_MARKS]
    left, top = _WIDTH - _SIDE, _FOOT + _MAP_HEIGHT - 14
    if len(first):
        rest = f" ({len(first)} of {len(links):,})" if len(links) > len(first) else ""
        _write(axes, (left, top), f"Priced bottlenecks{rest}", weight="bold")
    disc = {"boxstyle": "circle,pad=0.25", "color": shades.MARK_COLOR}
    badges: list[Floats] = []
    for rank, link in enumerate(first, start=1):
        free = (spot for spot in spots[link] if all(np.hypot(*spot - old) > 11 for old in badges))
        badges.append(next(free, spots[link, 0]))
        row = top - 4 - 18 * rank
        for place in (badges[-1], (left + 6, row)):
            # Where badges overlap, the higher rank lies on top.
            look = {
                "size": 7,
                "weight": "bold",
                "ha": "center",
                "color": "white",
                "zorder": 5 + 1 / rank,
            }
            _write(axes, place, str(rank), bbox=disc, **look)
        ends = [_short_name(problem, end[link]) for end in (problem.tails, problem.heads)]
        joint = " \N{RIGHTWARDS ARROW} " if problem.directed else " \N{EN DASH} "
        _write(axes, (left + 18, row), joint.join(ends))
    return badges


def _draw_nodes(
    axes: Axes, view: Map, layout: MapLayout, points: Floats, badges: list[Floats]
) -> None:
    from matplotlib.patheffects import withStroke

    fills = np.where(layout.guessed, "white", _INK)
    x, y = points.T
    axes.scatter(x, y, s=22, c=fills.tolist(), edgecolors=_INK, linewidths=0.8, zorder=3)
    # The centre and half the size of everything that a name must not cover.
    taken = [(badge, np.array([7, 7])) for badge in badges]
    taken += [(point, np.array([2, 2])) for point in points]
    halo = [withStroke(linewidth=2.2, foreground="white")]
    sides = open_sides(view.problem, points)
    for node in np.argsort(-shades.node_traffic(view), kind="stable"):
        name = _short_name(view.problem, node)
        half = np.array([2.2 * len(name), 4])
        for angle in sides[node] + np.array([0, 0.8, -0.8, 1.6, -1.6, np.pi]):
            across = 5 * np.cos(angle) + half[0] * np.clip(2 * np.cos(angle), -1, 1)
            centre = points[node] + (across, 9 * np.sin(angle))
            inside = half[0] < centre[0] < _WIDTH - _SIDE - half[0]
            if inside and all((abs(centre - other) > half + size).any() for other, size in taken):
                taken.append((centre, half))
                _write(axes, centre, name, size=7.5, ha="center", zorder=4, path_effects=halo)
                break


def _draw_legend(axes: Axes, view: Map) -> None:
    left, present = _WIDTH - _SIDE, np.unique(shades.link_shades(view))
    for row, position in enumerate(present):
        shade, y = shades.SHADES[position], _FOOT + 24 + 14 * row
        style = {"linestyle": "--", "linewidth": 1} if shade.dashed else {"linewidth": 3}
        axes.plot([left, left + 14], [y, y], color=shade.color, **style)
        _write(axes, (left + 22, y), shade.label)
    if len(present):
        _write(axes, (left, _FOOT + 28 + 14 * len(present)), "Capacity in use", weight="bold")
        _write(axes, (left, _FOOT + 8), "Wider lines carry more.", size=7.5, color=_QUIET)


def _short_name(problem: Problem, node: int | np.integer) -> str:
    name = node_name(problem, node)
    return name if len(name) <= 16 else name[:15] + "\N{HORIZONTAL ELLIPSIS}"


def _write(axes: Axes, place: Floats | tuple[float, float], text: str, **look: Any) -> None:
    """Text as it is: a name such as $x$ is no formula."""
    plain: dict = {"size": 8.5, "color": _INK, "va": "center", "parse_math": False, "usetex": False}
    axes.text(place[0], place[1], text, **plain | look)
