"""Read a large JSON object piece by piece, for the loaders of result files and plan files.

``json.load`` would hold the whole file as Python objects, which might not fit in memory.
"""

from __future__ import annotations

import json
import re
from collections import Counter, deque
from collections.abc import Iterator
from typing import IO, Any, NoReturn

# The number of characters to read at a time.
_CHUNK = 1 << 22
# A value or an error within this many characters of the buffer's end may be due to a number or a
# word that is cut in two, so it is decoded again with more text.
_MARGIN = 16
_NOT_SPACE = re.compile(r"[^ \t\r\n]")


class JsonStream:
    """A cursor over JSON text. Invalid JSON, NaN, Infinity and repeated keys raise ``ValueError``.

    Only a repeated key of the top-level object is left for the caller to detect.
    """

    def __init__(self, file: IO[str]) -> None:
        self._file = file
        self._decode = json.JSONDecoder(
            parse_constant=_reject_constant, object_pairs_hook=_dict_with_unique_keys
        ).raw_decode
        # The buffered part of the file, and the cursor's position in it.
        self._text = ""
        self._position = 0
        # The number of lines before the buffer, for error messages.
        self._lines_dropped = 0

    def keys(self) -> Iterator[str]:
        """Yield the top-level object's keys. After each, call ``value``, ``items`` or ``skip``."""
        for _ in self._members("{", "}"):
            if self._peek() != '"':
                self._fail("expected a field's name")
            key = self.value()
            self._take(":")
            yield key
        if self._peek():
            self._fail("there is more text after the end of the JSON document")

    def items(self) -> Iterator[Any]:
        """Yield the items of the list at the cursor, decoding one at a time."""
        for _ in self._members("[", "]"):
            yield self.value()

    def skip(self) -> None:
        """Move past the value at the cursor, without holding a whole list in memory."""
        if self._peek() == "[":
            deque(self.items(), maxlen=0)  # This exhausts the iterator.
        else:
            self.value()

    def value(self) -> Any:
        """Decode the whole value at the cursor, reading more of the file as needed."""
        self._peek()  # The decoder does not skip leading whitespace.
        while True:
            try:
                value, end = self._decode(self._text, self._position)
            except json.JSONDecodeError as error:
                # The error is real unless the buffer's end may have caused it. That includes any
                # unterminated string, since its error is placed where the string starts.
                is_near_end = error.pos + _MARGIN >= len(self._text)
                if not is_near_end and "Unterminated" not in error.msg:
                    self._position = error.pos
                    self._fail(error.msg.removesuffix(" at").lower())
                if not self._read_more():
                    self._fail("the file is cut short")
            except RecursionError:
                self._fail("nested too deeply")
            except ValueError as error:  # For example, a key is repeated or a number is NaN.
                self._fail(str(error))
            else:
                if end + _MARGIN < len(self._text) or not self._read_more():
                    self._position = end
                    return value

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        """Consume the brackets and commas of an object or a list, and yield at each member."""
        self._take(opening)
        if self._peek() == closing:
            self._take(closing)
            return
        yield
        while self._take("," + closing) == ",":
            yield

    def _take(self, allowed: str) -> str:
        """Consume and return the next character, which must be one of ``allowed``."""
        character = self._peek()
        if not character:
            self._fail("the file is cut short")
        if character not in allowed:
            self._fail(f"expected {' or '.join(map(repr, allowed))}, found {character!r}")
        self._position += 1
        return character

    def _peek(self) -> str:
        """Skip whitespace and return the next character, or "" at the end of the file."""
        while not (match := _NOT_SPACE.search(self._text, self._position)):
            self._position = len(self._text)
            if not self._read_more():
                return ""
        self._position = match.start()
        return match[0]

    def _read_more(self) -> bool:
        """Drop the consumed text and extend the buffer. Return False at the end of the file."""
        # A long value is decoded from its start after every read. Doubling the unconsumed text each
        # time keeps the total work linear.
        more = self._file.read(max(_CHUNK, len(self._text) - self._position))
        if more:
            self._lines_dropped += self._text.count("\n", 0, self._position)
            self._text, self._position = self._text[self._position :] + more, 0
        return bool(more)

    def _fail(self, cause: str) -> NoReturn:
        line = self._lines_dropped + self._text.count("\n", 0, self._position) + 1
        raise ValueError(f"line {line}: {cause}")


def _dict_with_unique_keys(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """Reject a repeated key, because some programs would read its first value and some its last."""
    record = dict(members)
    if len(record) < len(members):
        ((key, _),) = Counter(key for key, _ in members).most_common(1)
        raise ValueError(f"{key!r} is given twice")
    return record


def _reject_constant(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not JSON")
