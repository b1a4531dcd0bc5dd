"""Plots performance profiles (Dolan and Moré) of solver configurations, for ``Experiment.plot``.

A profile shows, for each tolerance x, the share of the inputs on which a configuration comes within
x of the best. One panel does this for the objective value, and one for the running time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcflow_core._errors import import_extra
from mcflow_core._model.arrays import Floats
from mcflow_core._output import FilePath, printable
from mcflow_core._report.picture import finish_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Together with matplotlib's ten colors, these give thirty different lines. Consecutive lines also
# differ in a grayscale print.
_DASHES = ("-", "--", ":")
_LEGEND_COLUMNS, _LEGEND_ROW_INCHES = 3, 0.22


def plot_profiles(
    names: Sequence[str], shares: Floats, seconds: Floats, path: FilePath | None
) -> Figure:
    """Draw the profiles of the named configurations, and save them if a path is given.

    ``shares`` holds how near each run came to the optimum, where 1 is optimal, and ``seconds`` its
    time. Both have a row for each name and a column for each input, with NaN for a failed run.
    """
    height = 4 + _LEGEND_ROW_INCHES * math.ceil(len(names) / _LEGEND_COLUMNS)
    figure = import_extra("matplotlib.figure", "plot").Figure((10, height), layout="constrained")
    quality, speed = figure.subplots(1, 2, sharey=True)
    lines = _draw_profiles(quality, 100 * np.maximum(0, 1 - shares), start=0, min_width=0.1)
    quality.set(title="Value", xlabel="At most this far from the optimum (%)")
    quality.set(ylabel="Share of the inputs (%)", ylim=(-2, 102))
    speed.set_xscale("log", base=2)
    seconds = np.maximum(seconds, 1e-9)
    _draw_profiles(speed, seconds / np.nanmin(seconds, axis=0), start=1, min_width=1)
    speed.set(title="Time", xlabel="At most this many times as slow as the fastest")
    speed.xaxis.set_major_formatter("{x:g}")
    # matplotlib hides labels that start with an underscore, so the real names are set afterwards.
    legend = figure.legend(
        lines, ["-"] * len(lines), loc="outside lower center", ncols=_LEGEND_COLUMNS, frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=printable(name), parse_math=False)
    return finish_figure(figure, path)


def _draw_profiles(axes: Any, distances: Floats, *, start: float, min_width: float) -> list[Any]:
    """Draw each row's cumulative distribution as a step line, and return the lines.

    The x axis begins at ``start``. A row with failed runs (NaN) never reaches 100%.
    """
    end = max(1.05 * np.nanmax(distances), start + min_width)
    lines = []
    for position, row in enumerate(distances):
        steps = np.sort(row[~np.isnan(row)])
        heights = 100 * np.arange(len(steps) + 1) / len(row)
        style = {"color": f"C{position % 10}", "linestyle": _DASHES[position % len(_DASHES)]}
        lines += axes.step([start, *steps, end], [*heights, heights[-1]], where="post", **style)
    axes.margins(x=0.01)
    axes.grid(alpha=0.3)
    return lines
