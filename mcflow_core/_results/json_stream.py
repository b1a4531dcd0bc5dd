"""Read a JSON object piece by piece, so that a file need not fit in memory as a tree."""

from __future__ import annotations

import json
import re
from collections import Counter, deque
from collections.abc import Iterator
from typing import IO, Any, NoReturn

_CHUNK = 1 << 22
# What is decoded this near the end of a chunk may be only the start of a number or a word.
_MARGIN = 16
_NOT_SPACE = re.compile(r"[^ \t\r\n]")


class JsonStream:
    """A cursor over JSON text. Whatever is not strict JSON raises ``ValueError``."""

    def __init__(self, file: IO[str]) -> None:
        self._file = file
        self._decode = json.JSONDecoder(
            parse_constant=_refuse, object_pairs_hook=_object
        ).raw_decode
        self._text = ""
        self._position = 0
        self._lines_dropped = 0

    def keys(self) -> Iterator[str]:
        """The keys of the file's one object. After each, call ``value`` or ``items``."""
        for _ in self._members("{", "}"):
            if self._peek() != '"':
                self._fail("expected a field's name")
            key = self.value()
            self._take(":")
            yield key
        if self._peek():
            self._fail("there is more after the end")

    def items(self) -> Iterator[Any]:
        """The items of the list at the cursor."""
        for _ in self._members("[", "]"):
            yield self.value()

    def skip(self) -> None:
        """Pass the value at the cursor, a long list item by item."""
        deque(self.items() if self._peek() == "[" else [self.value()], maxlen=0)

    def value(self) -> Any:
        """The whole value at the cursor."""
        self._peek()
        while True:
            try:
                value, end = self._decode(self._text, self._position)
            except json.JSONDecodeError as error:
                if error.pos + _MARGIN < len(self._text) and "Unterminated" not in error.msg:
                    self._position = error.pos
                    self._fail(error.msg.removesuffix(" at").lower())
                if not self._read_more():
                    self._fail("the file is cut short")
            except RecursionError:
                self._fail("nested too deeply")
            except ValueError as error:
                self._fail(str(error))
            else:
                if end + _MARGIN < len(self._text) or not self._read_more():
                    self._position = end
                    return value

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self._peek() == closing:
            self._take(closing)
            return
        yield
        while self._take("," + closing) == ",":
            yield

    def _take(self, allowed: str) -> str:
        found = self._peek()
        if not found:
            self._fail("the file is cut short")
        if found not in allowed:
            self._fail(f"expected {' or '.join(map(repr, allowed))}, found {found!r}")
        self._position += 1
        return found

    def _peek(self) -> str:
        """Skip space, and give the next character; nothing at the end of the file."""
        while not (match := _NOT_SPACE.search(self._text, self._position)):
            self._position = len(self._text)
            if not self._read_more():
                return ""
        self._position = match.start()
        return match[0]

    def _read_more(self) -> bool:
        # Doubling what is left keeps the retries on one long value linear.
        more = self._file.read(max(_CHUNK, len(self._text) - self._position))
        if more:
            self._lines_dropped += self._text.count("\n", 0, self._position)
            self._text, self._position = self._text[self._position :] + more, 0
        return bool(more)

    def _fail(self, cause: str) -> NoReturn:
        line = self._lines_dropped + self._text.count("\n", 0, self._position) + 1
        raise ValueError(f"line {line}: {cause}")


def _object(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of a key that is given twice, one program sees the first value and another the last."""
    found = dict(members)
    if len(found) < len(members):
        ((key, _),) = Counter(key for key, _ in members).most_common(1)
        raise ValueError(f"{key!r} is given twice")
    return found


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not JSON")
