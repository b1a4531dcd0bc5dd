"""From a matplotlib figure to a file or a notebook. pyplot and its state are not involved."""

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
    """The picture format that ``path`` names. Raises if such a picture cannot be made."""
    import_extra("matplotlib", "plot")
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError(f"cannot plot to {path}: the name must end in .png, .svg or .pdf")
    return suffix


def finished(figure: Figure, path: FilePath | None) -> Figure:
    """Save it, if there is a path."""
    if path is not None:
        picture = _render(figure, check_plottable(path))
        with atomic_write(path, binary=True) as file:
            file.write(picture)
    # Until pyplot is in use, a notebook shows a figure only through this method.
    vars(figure)["_repr_png_"] = partial(_render, figure, "png")
    return figure


def _render(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure.savefig(buffer, format=file_format, dpi=150)
    return buffer.getvalue()
