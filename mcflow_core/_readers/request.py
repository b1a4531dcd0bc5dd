"""The ``file`` argument of the hook ``mcflow_read``, which every format plugin implements.

Third-party plugins use only the public base class, ``InputFile``. The built-in formats also use
what ``Request`` adds: the options of ``read``, and a way to open related files.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import attrs

from mcflow_core._plugin_host.input_file import InputFile
from mcflow_core._readers.files import Files
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents
from mcflow_core._readers.source import Source


@attrs.frozen(eq=False, repr=False)
class Request(InputFile):
    #: The registry of this call's files, through which a format opens any further ones.
    files: Files
    #: What the file is expected to hold: "links" or "demands".
    kind: str
    #: Whether to look for demands on the other sheets too, if the file is a workbook.
    with_demands: bool = False
    #: The folder that the user gave, if this file is the table of links in it.
    folder: Path | None = None

    @property
    def source(self) -> Source:
        return self._source

    @property
    def options(self) -> Options:
        return self.files.options

    def parsed(self, parse: Callable[[Source, Options], Contents]) -> Contents:
        """Run a format's parser on the file, and record what it found for the file's summary."""
        return self.source.record_summary(parse(self.source, self.options))

    def starts_like(self, pattern: str) -> bool:
        """Return whether the text starts with the pattern, after any comments and white space.

        Formats use this to recognize their files. It is always false for a file that was found in a
        folder, because that file must be a table.
        """
        return not self.folder and bool(re.match(pattern, self._head_without_comments))

    @cached_property
    def _head_without_comments(self) -> str:
        head = self.text[: 2**16].replace("\xa0", " ")
        # A comment line starts with "#", or in the TNTP format with "~".
        return re.sub(r"(?m)^[ \t]*[#~].*", "", head).lstrip()
