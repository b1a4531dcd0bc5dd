"""The palette, and a canvas with the few shapes that all figures are made of.

Every figure is 720 units wide, so a unit is a pixel at the width for which the manual is laid out.
A point is the complex number ``x + yj``, measured from the top left corner, because that makes
moving and turning it ordinary arithmetic.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyBboxPatch, Polygon
from matplotlib.transforms import Affine2D

WIDTH = 720

# These colors are from Okabe and Ito's palette, which color-blind readers can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
VERMILION = "#d55e00"

INK = "#1c2230"
MUTED = "#545c6b"
GRAY = "#a3a9b3"
WHITE = "#ffffff"

SVG_SETTINGS: dict[Any, Any] = {
    # Without a fixed salt, the ids in the file would differ on each run.
    "svg.hashsalt": "mcflow",
    # Text stays text, which keeps the files small. The fallback fonts are no wider than DejaVu, so
    # a label that fits here also fits on a machine without it.
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.monospace": ["DejaVu Sans Mono", "Menlo", "Consolas"],
}


def tint(color: str, strength: float = 0.13) -> str:
    """Return the color mixed with white, as a background on which dark text stays legible."""
    red, green, blue = (1 - strength * (1 - channel) for channel in to_rgb(color))
    return to_hex((red, green, blue))


class Box(NamedTuple):
    """A rectangle, which knows the middle of each side so that arrows can attach there."""

    x: float
    y: float
    width: float
    height: float

    @property
    def center(self) -> complex:
        return complex(self.x + self.width / 2, self.y + self.height / 2)

    @property
    def top(self) -> complex:
        return self.center - 0.5j * self.height

    @property
    def bottom(self) -> complex:
        return self.center + 0.5j * self.height

    @property
    def left(self) -> complex:
        return self.center - self.width / 2

    @property
    def right(self) -> complex:
        return self.center + self.width / 2


class Canvas:
    """A white sheet on which each shape covers the ones that were drawn before it."""

    def __init__(self, height: float) -> None:
        # At 72 dots per inch, font sizes and line widths are in the same unit as positions.
        self._figure = Figure(figsize=(WIDTH / 72, height / 72), dpi=72, facecolor=WHITE)
        downward = Affine2D().scale(1, -1).translate(0, height)
        self._placement: dict[str, Any] = {"transform": downward, "zorder": 1}

    def text(
        self,
        at: complex,
        text: str,
        *,
        size: float = 13,
        color: str = INK,
        align: str = "center",
        bold: bool = False,
        code: bool = False,
    ) -> None:
        """Write text whose first line is centered vertically on the point."""
        # Each line is placed alone, since only then does the SVG keep it aligned in another font.
        for row, line in enumerate(text.splitlines()):
            self._figure.text(
                at.real,
                at.imag + size * (0.35 + 1.4 * row),
                line,
                size=size,
                color=color,
                horizontalalignment=align,
                weight="bold" if bold else "normal",
                family="monospace" if code else "sans-serif",
                **self._placement,
            )

    def line(
        self, points: Sequence[complex], color: str = GRAY, width: float = 1, dashed: bool = False
    ) -> None:
        """Join the points with straight lines."""
        line = Line2D(
            [point.real for point in points],
            [point.imag for point in points],
            color=color,
            linewidth=width,
            linestyle=(0, (2, 1.5)) if dashed else "solid",
            solid_capstyle="butt",
            **self._placement,
        )
        self._figure.add_artist(line)

    def arrow(
        self,
        points: Sequence[complex],
        color: str = MUTED,
        width: float = 1.5,
        dashed: bool = False,
    ) -> None:
        """Join the points with straight lines, and end in an arrowhead at the last one."""
        *shaft, tip = points
        forward = (tip - shaft[-1]) / abs(tip - shaft[-1])
        base = tip - forward * (6 + 1.5 * width)
        wing = 1j * forward * (2.5 + 0.8 * width)
        # The shaft reaches a little into the head, or a seam would show between them.
        self.line([*shaft, base + forward], color, width, dashed)
        corners = [(point.real, point.imag) for point in (tip, base + wing, base - wing)]
        self._figure.add_artist(Polygon(corners, facecolor=color, **self._placement))

    def circle(self, at: complex, radius: float, fill: str, edge: str = INK) -> None:
        """Draw a filled circle with an outline."""
        style = {"facecolor": fill, "edgecolor": edge, "linewidth": 1.5, **self._placement}
        self._figure.add_artist(Circle((at.real, at.imag), radius, **style))

    def box(
        self, box: Box, fill: str, edge: str = "none", radius: float = 6, dashed: bool = False
    ) -> None:
        """Draw a rectangle with rounded corners."""
        patch = FancyBboxPatch(
            (box.x, box.y),
            box.width,
            box.height,
            boxstyle=f"round,pad=0,rounding_size={radius}",
            facecolor=fill,
            edgecolor=edge,
            linewidth=1.4,
            linestyle=(0, (4, 2)) if dashed else "solid",
            **self._placement,
        )
        self._figure.add_artist(patch)

    def save(self, file: Path) -> None:
        """Write the figure as SVG, without the date and version that would make runs differ."""
        with matplotlib.rc_context(SVG_SETTINGS):
            self._figure.savefig(file, metadata={"Date": None, "Creator": None})
