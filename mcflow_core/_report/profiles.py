"""Performance profiles, after Dolan and Moré: on what share of the inputs each rule is how good."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcflow_core._errors import import_extra
from mcflow_core._model.arrays import Floats
from mcflow_core._output import FilePath, printable
from mcflow_core._report.picture import finished

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With the ten usual colors these tell thirty lines apart, and neighbours in print too.
_DASHES = ("-", "--", ":")
_LEGEND_COLUMNS, _LEGEND_ROW_INCHES = 3, 0.22


def plot_profiles(
    names: Sequence[str], shares: Floats, seconds: Floats, path: FilePath | None
) -> Figure:
    """Each array has a row for each name and a column for each input, with NaN for a failure."""
    height = 4 + _LEGEND_ROW_INCHES * -(-len(names) // _LEGEND_COLUMNS)
    figure = import_extra("matplotlib.figure", "plot").Figure((10, height), layout="constrained")
    quality, speed = figure.subplots(1, 2, sharey=True)
    lines = _profiles(quality, 100 * np.maximum(0, 1 - shares), least=0, room=0.1)
    quality.set(title="Value", xlabel="At most this far from the optimum (%)")
    quality.set(ylabel="Share of the inputs (%)", ylim=(-2, 102))
    speed.set_xscale("log", base=2)
    seconds = np.maximum(seconds, 1e-9)
    _profiles(speed, seconds / np.nanmin(seconds, axis=0), least=1, room=1)
    speed.set(title="Time", xlabel="At most this many times as slow as the fastest")
    speed.xaxis.set_major_formatter("{x:g}")
    # Labels that are set afterwards may start with an underscore.
    legend = figure.legend(
        lines, ["-"] * len(lines), loc="outside lower center", ncols=_LEGEND_COLUMNS, frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=printable(name), parse_math=False)
    return finished(figure, path)


def _profiles(axes: Any, distances: Floats, *, least: float, room: float) -> list[Any]:
    """A staircase for each row. A failure never comes within any distance."""
    end = max(1.05 * np.nanmax(distances), least + room)
    lines = []
    for position, row in enumerate(distances):
        steps = np.sort(row[~np.isnan(row)])
        heights = 100 * np.arange(len(steps) + 1) / len(row)
        style = {"color": f"C{position % 10}", "linestyle": _DASHES[position % len(_DASHES)]}
        lines += axes.step([least, *steps, end], [*heights, heights[-1]], where="post", **style)
    axes.margins(x=0.01)
    axes.grid(alpha=0.3)
    return lines
