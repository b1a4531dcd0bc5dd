"""Saves a matplotlib figure to a file, and lets a notebook display it.

matplotlib is an optional dependency, so it is imported only when needed. pyplot is not used, which
leaves the caller's global plotting state untouched.
"""

from __future__ import annotations

import io
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mcflow_core._errors import InputError, import_extra
from mcflow_core._output import FilePath, atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def check_plottable(path: FilePath) -> str:
    """Return the format that the suffix names. Raise if that is unknown or matplotlib missing."""
    import_extra("matplotlib", "plot")
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError(f"cannot plot to {path}: the name must end in .png, .svg or .pdf")
    return suffix


def finish_figure(figure: Figure, path: FilePath | None) -> Figure:
    """Save the figure if a path is given, and return it ready to be shown in a notebook."""
    if path is not None:
        picture = _render(figure, check_plottable(path))
        with atomic_write(path, binary=True) as file:
            file.write(picture)
    # Unless pyplot has been loaded, a notebook shows a figure only through this method.
    vars(figure)["_repr_png_"] = partial(_render, figure, "png")
    return figure


def _render(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box, so the warning would add nothing.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure.savefig(buffer, format=file_format, dpi=150)
    return buffer.getvalue()
