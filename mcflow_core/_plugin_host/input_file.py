"""The public view of an input file, which format plugins receive in the hook ``mcflow_read``."""

from __future__ import annotations

from typing import Any

import attrs

from mcflow_core._errors import InputError


@attrs.frozen(eq=False, repr=False)
class InputFile:
    r"""A file that ``read`` hands to a format plugin. It is unzipped and within the size limit.

    Examples:
        >>> import mcflow_core as mc
        >>> from pathlib import Path
        >>> def read_arrows(file):
        ...     links = []
        ...     for number, line in enumerate(file.text.splitlines(), start=1):
        ...         match line.split():
        ...             case [tail, "->", head, capacity]:
        ...                 links.append((tail, head, float(capacity)))
        ...             case _:
        ...                 raise file.error("expected TAIL -> HEAD CAPACITY", number)
        ...     return mc.Problem.from_edges(links, None)
        >>> _ = Path("net.arrows").write_text("a -> b 5\nb -> c 3\n")
        >>> problem = mc.read("net.arrows", format=read_arrows, pairs=[("a", "c")])
        >>> problem.capacities.tolist()
        [5.0, 3.0]
    """

    # This is a ``Source`` from ``_readers``, a higher layer that this package may not import.
    _source: Any

    def __repr__(self) -> str:
        return f"<InputFile: {self.name}>"

    @property
    def name(self) -> str:
        """The file's path, as the user gave it."""
        return self._source.name

    @property
    def data(self) -> bytes:
        """The file's contents as bytes."""
        return self._source.data

    @property
    def text(self) -> str:
        """The file's contents as text, with the encoding detected and the line endings normalized.

        Reading this raises ``InputError`` if the file does not hold text.
        """
        return self._source.text

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Make the exception with which a plugin rejects this file.

        Args:
            cause: What is wrong.
            line: The number of the line that is wrong, counting from 1.

        Returns:
            An exception for the plugin to raise. Its message names the file, line and cause.
        """
        return self._source.error(cause, line)
