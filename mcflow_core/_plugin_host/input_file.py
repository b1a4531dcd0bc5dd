"""What a plugin for a format gets."""

from __future__ import annotations

from typing import Any

import attrs

from mcflow_core._errors import InputError


@attrs.frozen(eq=False, repr=False)
class InputFile:
    """A file that is being read: opened, unzipped, and within the limit on size."""

    _source: Any

    def __repr__(self) -> str:
        return f"<InputFile: {self.name}>"

    @property
    def name(self) -> str:
        """The path, as the user gave it."""
        return self._source.name

    @property
    def data(self) -> bytes:
        """The bytes."""
        return self._source.data

    @property
    def text(self) -> str:
        """The text, whatever its encoding, with plain newlines. ``InputError`` if it is none."""
        return self._source.text

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Word a refusal.

        Args:
            cause: What is wrong.
            line: Where, counting from 1.

        Returns:
            An exception to raise, which names file, line and cause.
        """
        return self._source.error(cause, line)
