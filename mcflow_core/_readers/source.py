"""Load one input file, decompress it if it is gzipped, and detect the encoding of its text.

The reader of every file format parses a ``Source``, and reports its errors, notes and warnings
through it.
"""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._output import FilePath, counted, listed
from mcflow_core._readers.ignored import Ignored
from mcflow_core._readers.records import Contents
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._vocabulary.unused import Cells, RowKeys, not_used_note, review

# UTF-32 is tested first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_GZIP_SIGNATURE = b"\x1f\x8b"
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']([\w.-]+)""")
# Text that was copied from a chat or a wiki may be inside a Markdown code fence. The group keeps
# the first newline, so that line numbers stay correct.
_CODE_FENCE = re.compile(r"```\w*(\n.*\n)```\s*", re.DOTALL)
# The error handler "surrogateescape" decodes an invalid byte as the code point 0xDC00 + byte. This
# table replaces each of those with the byte's character in Windows-1252.
_ESCAPES_TO_CP1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
# These are the first bytes of files that users pass by mistake, with a description for the error.
_WRONG_FILE_TYPES = {
    b"PK\x03\x04": "a workbook or a zip archive, not text",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file itself with 'git lfs pull'",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or a password-protected one, which mcflow does"
    " not read: save it as .xlsx or CSV",
    b"PAR1": "a Parquet file, which mcflow does not read: save it as CSV, or use from_pandas",
    b"SQLite format 3": "an SQLite database or a GeoPackage, which mcflow does not read",
    b"\x89HDF": "an HDF5 file, which mcflow does not read: export its tables as CSV",
    b"\x00\x00\x27\x0a": "a shapefile, which mcflow does not read: export its table as CSV",
    b"%PDF-": "a PDF document",
    b"\xfd7zXZ": "an xz archive: unpack it first",
    b"BZh91AY": "a bzip2 archive: unpack it first",
}


class Source:
    """An opened input file, which also collects the notes and warnings about its content.

    Attributes:
        name: The path, as the user gave it.
        data: The bytes, after decompression.
        format: The name of the format, once the file has been parsed.
        counts: Phrases such as "3 links" for what the file holds.
        notes: Statements of how the file was understood, which ``all_notes`` joins into one line.
        warnings: Complete messages, each of which starts with its location.
        ignored: The columns and sheets that are not to be read.
    """

    def __init__(
        self,
        path: FilePath,
        encoding: str | None = None,
        ignored: Ignored | None = None,
        data: bytes | None = None,
    ) -> None:
        """Load the file at ``path``. If ``data`` is given, the path is only a name for messages."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not a {type(path).__name__}")
        self.name = os.fspath(path)
        self.format = ""
        self.counts: list[str] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.ignored = ignored or Ignored()
        self._charge_notes: list[str] = []
        self._encoding = encoding
        self.data = self._load() if data is None else data

    def where(self, line: int | None = None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.where(line)}: {cause}")

    def note(self, text: str) -> None:
        self.notes.append(text)

    def review(
        self, kind: str, unused: Mapping[str, Cells], keys: RowKeys | None = None, where: str = ""
    ) -> None:
        """Add a note that lists the unused columns, and a warning about those that may matter.

        ``unused`` maps the name of each column or attribute that was not read to its values, and
        ``kind`` says what they belong to, such as "links". ``keys`` says which rows are read as the
        same thing. ``where`` replaces the file's name in the messages by a more exact location.
        """
        ignored = list(filter(self.ignored.covers, unused))
        self.note_ignored(ignored)
        try:
            found = review(
                kind, {name: unused[name] for name in unused if name not in ignored}, keys
            )
        except InputError as error:
            raise InputError(f"{where or self.name}: {error}") from None
        if found.unused:
            label = {"nodes": "node fields", "graph": "general fields"}.get(kind, "")
            self.note(not_used_note(found.unused, label))
        if found.charges:
            self._charge_notes.append(f"{self.name}: {found.charge_note}")
        if warning := found.warning(kind):
            self.warnings.append(f"{where or self.name}: {warning}")

    def checkpoint(self) -> Callable[[], None]:
        """Return a function that takes back the notes and warnings that are added from now on."""
        note_count, warning_count = len(self.notes), len(self.warnings)

        def take_back() -> None:
            del self.notes[note_count:], self.warnings[warning_count:]

        return take_back

    def note_ignored(self, names: Sequence[str]) -> None:
        if names:
            self.note(f"ignored as asked: {listed(names)}")

    def record_summary(self, contents: Contents) -> Contents:
        """Record the format and the counts of ``contents`` for the summary, and return it as is."""
        self.format = contents.format
        if contents.network:
            self.counts.append(counted(len(contents.network.tails), "link"))
        if contents.demands:
            self.counts.append(counted(len(contents.demands.sources), "demand"))
        # In a table of amounts at single nodes, a supply is negative and a demand is positive.
        amounts = np.concatenate([[], *(table.amounts for table in contents.at_nodes)])
        if supplies := np.count_nonzero(amounts < 0):
            self.counts.append(counted(int(supplies), "supply", "supplies"))
        if demands := np.count_nonzero(amounts > 0):
            self.counts.append(counted(int(demands), "demand"))
        return contents

    @property
    def all_notes(self) -> list[str]:
        """The notes for the problem. The first is like "links.csv: CSV with 3 links; ..."."""
        overview = [f"{self.format} with {' and '.join(self.counts)}"] if self.counts else []
        text = "; ".join([*overview, *dict.fromkeys(self.notes)])
        return [f"{Path(self.name).name}: {text}", *self._charge_notes] if text else []

    def warn(self, text: str, line: int | None = None) -> None:
        self.warnings.append(f"{self.where(line)}: {text}")

    def line_at(self, offset: int) -> int:
        """Return the number of the line that holds ``text[offset]``, counting from 1."""
        return self.text.count("\n", 0, offset) + 1

    def is_last_line(self, line: int) -> bool:
        """Return whether only white space follows this line."""
        return line > self.text.rstrip().count("\n")

    @property
    def is_zip(self) -> bool:
        """Whether the file is a zip archive, as an .xlsx workbook is."""
        return self.data.startswith(b"PK\x03\x04")

    @cached_property
    def text(self) -> str:
        """The decoded text, with every line ending in a plain newline."""
        for signature, description in _WRONG_FILE_TYPES.items():
            if self.data.startswith(signature):
                raise self.error(f"this is {description}")
        # DOS programs end a file with Ctrl-Z.
        text = self._decode().lstrip("\ufeff").rstrip("\x1a")
        if "\0" in text:
            raise self.error(
                "this does not look like a text file; if it is one, give its encoding with"
                f" {keyword('encoding')}"
            )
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
        if not data.startswith(_GZIP_SIGNATURE):
            return data
        try:
            return self._read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
        except EOFError as error:
            raise self.error("the gzip file is truncated") from error
        except (OSError, zlib.error) as error:
            raise self.error(f"the gzip file is damaged: {error}") from error

    def _read_within_limit(self, file: IO[bytes] | gzip.GzipFile) -> bytes:
        """Read in blocks, because the size of a pipe or of gzipped data is not known in advance."""
        buffer = io.BytesIO()
        while block := file.read(2**22):
            buffer.write(block)
            check_limit(self.name, buffer.tell(), "bytes")
        return buffer.getvalue()

    def _decode(self) -> str:
        """Decode the bytes with the first of these encodings that applies.

        1. UTF-8, UTF-16 or UTF-32, if the bytes clearly show it. This overrides the user's
           ``encoding``, so that the option can be given when only one of two files needs it.
        2. The user's ``encoding``.
        3. The encoding in an XML declaration.
        4. UTF-8, with Windows-1252 and a warning for whatever is not valid in it.
        """
        if evident := self._evident_encoding():
            return self._decode_as(evident)
        if self._encoding and not self._is_utf8_beyond_ascii():
            return self._decode_as(self._encoding)
        if declared := _DECLARED_ENCODING.match(self.data):
            name = declared[1].decode()
            # Ignore a declared UTF encoding. UTF-8 is tried next anyway, and real UTF-16 or UTF-32
            # would not have matched this ASCII pattern.
            if not name.lower().startswith("utf") and not self._is_utf8_beyond_ascii():
                return self._decode_as(name)
        try:
            return self.data.decode()
        except UnicodeDecodeError as error:
            first_bad_line = self.data.count(b"\n", 0, error.start) + 1
        # If most characters beyond ASCII are valid UTF-8, keep them. One stray byte must not garble
        # all the other names.
        replaced = self.data.decode(errors="replace")
        invalid = replaced.count("\ufffd")
        # This count includes the invalid characters, each of which has become U+FFFD.
        beyond_ascii = len(replaced) - len(replaced.encode("ascii", "ignore"))
        if beyond_ascii > 2 * invalid:
            self.warn(
                f"the file is UTF-8 except for {counted(invalid, 'byte')}, which had to be read as"
                " Windows-1252; check that the names look right",
                first_bad_line,
            )
            return self.data.decode(errors="surrogateescape").translate(_ESCAPES_TO_CP1252)
        advice = f"if names look wrong, give {keyword('encoding')}"
        self.warn(f"the file is not UTF-8, so it is read as Windows-1252; {advice}", first_bad_line)
        return self._decode_as("cp1252")

    def _evident_encoding(self) -> str | None:
        """Return the encoding that a byte-order mark or a pattern of zero bytes shows, if any."""
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.data.startswith(mark):
                return encoding
        # In UTF-16, each ASCII character has a zero byte: second in little-endian, first in big.
        # More than half of the bytes on that side must be zero, and none on the other side.
        head = self.data[:200]
        for zero_offset, text_offset, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
            if head[zero_offset::2].count(0) > len(head) // 4 and 0 not in head[text_offset::2]:
                return encoding
        return None

    def _is_utf8_beyond_ascii(self) -> bool:
        """Return whether the bytes are valid UTF-8, and not merely because they are all ASCII."""
        try:
            return not self.data.decode().isascii()
        except UnicodeDecodeError:
            return False

    def _decode_as(self, encoding: str) -> str:
        try:
            text = self.data.decode(encoding)
        except UnicodeDecodeError as error:
            line = self.data[: error.start].decode(encoding, "replace").count("\n") + 1
            cause = (
                f"the file is not {encoding} text; give its real encoding with"
                f" {keyword('encoding')}"
            )
            raise self.error(cause, line) from error
        except (LookupError, ValueError) as error:
            raise self.error(f"unknown encoding {encoding!r}") from error
        # UTF-7 and the escape codecs can produce half of a surrogate pair. Escape it, because it
        # could not be written to any output later.
        return text.encode(errors="backslashreplace").decode()
