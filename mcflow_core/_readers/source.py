"""One input file: its bytes, unzipped, and its text, decoded."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._output import FilePath, counted
from mcflow_core._readers.records import Contents
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._vocabulary.unused import Column, Ends, review

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']([\w.-]+)""")
# Text copied from a chat or a wiki. The first newline stays, and with it the line numbers.
_CODE_FENCE = re.compile(r"```\w*(\n.*\n)```\s*", re.DOTALL)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_OTHER_FILES = {
    b"PK\x03\x04": "a workbook or a zip archive, not text",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file itself with 'git lfs pull'",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as .xlsx or CSV",
    b"%PDF-": "a PDF document",
    b"\xfd7zXZ": "an xz archive: unpack it first",
    b"BZh91AY": "a bzip2 archive: unpack it first",
}


class Source:
    """A file being read. It collects what its reader has to say about it."""

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not a {type(path).__name__}")
        self.name = os.fspath(path)
        self.format = ""
        self.counts: list[str] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._encoding = encoding
        self.data = self._load()

    def where(self, line: int | None = None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.where(line)}: {cause}")

    def note(self, text: str) -> None:
        self.notes.append(text)

    def review(
        self, kind: str, unused: Mapping[str, Column], ends: Ends | None = None, where: str = ""
    ) -> None:
        """List the unused fields of links, demands or nodes, and warn of the doubtful."""
        try:
            remarks = review(kind, unused, ends)
        except InputError as error:
            raise InputError(f"{where or self.name}: {error}") from None
        self.notes += remarks.notes
        self.warnings += [f"{where or self.name}: {text}" for text in remarks.warnings]

    def described(self, contents: Contents) -> Contents:
        """Count what was found in the file, for its summary."""
        self.format = contents.format
        if contents.network:
            self.counts.append(counted(len(contents.network.tails), "link"))
        if contents.demands:
            self.counts.append(counted(len(contents.demands.sources), "demand"))
        amounts = np.concatenate([[], *(one.amounts for one in contents.at_nodes)])
        if supplies := np.count_nonzero(amounts < 0):
            self.counts.append(counted(int(supplies), "supply", "supplies"))
        if demands := np.count_nonzero(amounts > 0):
            self.counts.append(counted(int(demands), "demand"))
        return contents

    @property
    def summary(self) -> str:
        """How the file was understood, in one line."""
        what = [f"{self.format} with {' and '.join(self.counts)}"] if self.counts else []
        parts = "; ".join([*what, *dict.fromkeys(self.notes)])
        return parts and f"{Path(self.name).name}: {parts}"

    def warn(self, text: str, line: int | None = None) -> None:
        self.warnings.append(f"{self.where(line)}: {text}")

    def line_at(self, offset: int) -> int:
        """The line that holds ``text[offset]``."""
        return self.text.count("\n", 0, offset) + 1

    def is_last_line(self, line: int) -> bool:
        return line > self.text.rstrip().count("\n")

    @property
    def is_zip(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")

    @cached_property
    def text(self) -> str:
        """The decoded text, with every line ending in a plain newline."""
        for start, kind in _OTHER_FILES.items():
            if self.data.startswith(start):
                raise self.error(f"this is {kind}")
        # DOS programs end a file with Ctrl-Z.
        text = self._decode().lstrip("\ufeff").rstrip("\x1a")
        if "\0" in text:
            raise self.error(f"this is not a text file; if it is, name its {keyword('encoding')}")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if fenced := _CODE_FENCE.fullmatch(text):
            text = fenced[1]
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    def _load(self) -> bytes:
        try:
            with Path(self.name).open("rb") as file:
                check_limit(self.name, os.fstat(file.fileno()).st_size, "bytes")
                data = self._read_within_limit(file)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise self.error(f"cannot be read: {cause}") from error
        if not data.startswith(b"\x1f\x8b"):
            return data
        try:
            return self._read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
        except EOFError as error:
            raise self.error("the gzip file is truncated") from error
        except (OSError, zlib.error) as error:
            raise self.error(f"the gzip file is damaged: {error}") from error

    def _read_within_limit(self, file: IO[bytes] | gzip.GzipFile) -> bytes:
        buffer = io.BytesIO()
        while block := file.read(2**22):
            buffer.write(block)
            check_limit(self.name, buffer.tell(), "bytes")
        return buffer.getvalue()

    def _decode(self) -> str:
        """What the file marks comes first, so that one ``encoding`` suits a mixed pair of files."""
        if marked := self._marked_encoding():
            return self._decode_as(marked)
        if self._encoding and not self._is_utf8_beyond_ascii():
            return self._decode_as(self._encoding)
        if declared := _DECLARED_ENCODING.match(self.data):
            name = declared[1].decode()
            # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
            if not name.lower().startswith("utf") and not self._is_utf8_beyond_ascii():
                return self._decode_as(name)
        try:
            return self.data.decode()
        except UnicodeDecodeError as error:
            line = self.data.count(b"\n", 0, error.start) + 1
        # One stray byte must not garble all the other names.
        replaced = self.data.decode(errors="replace")
        strays = replaced.count("\ufffd")
        if len(replaced) - len(replaced.encode("ascii", "ignore")) > 2 * strays:
            self.warn(f"UTF-8 but for {counted(strays, 'byte')}, read as Windows-1252", line)
            return self.data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
        advice = f"if names look wrong, give {keyword('encoding')}"
        self.warn(f"not UTF-8, so read as Windows-1252; {advice}", line)
        return self._decode_as("cp1252")

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.data.startswith(mark):
                return encoding
        # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
        start = self.data[:200]
        for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
            if start[zeros::2].count(0) > len(start) // 4 and not start[others::2].count(0):
                return encoding
        return None

    def _is_utf8_beyond_ascii(self) -> bool:
        try:
            return not self.data.decode().isascii()
        except UnicodeDecodeError:
            return False

    def _decode_as(self, encoding: str) -> str:
        try:
            text = self.data.decode(encoding)
        except UnicodeDecodeError as error:
            line = self.data[: error.start].decode(encoding, "replace").count("\n") + 1
            cause = f"not {encoding} text; give the right {keyword('encoding')}"
            raise self.error(cause, line) from error
        except (LookupError, ValueError) as error:
            raise self.error(f"unknown encoding {encoding!r}") from error
        # UTF-7 and the escape codecs can spell half of a surrogate pair, which nothing can write.
        return text.encode(errors="backslashreplace").decode()
