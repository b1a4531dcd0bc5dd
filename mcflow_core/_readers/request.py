"""An input file as the built-in formats get it: with the options, and the files around it."""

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
    files: Files
    #: What it was given for: "links" or "demands".
    kind: str
    #: Whether the demands are wanted too, where they are a further sheet.
    with_demands: bool = False
    #: The folder that was given, if this is its table of links.
    folder: Path | None = None

    @property
    def source(self) -> Source:
        return self._source

    @property
    def options(self) -> Options:
        return self.files.options

    def parsed(self, parse: Callable[[Source, Options], Contents]) -> Contents:
        return self.source.described(parse(self.source, self.options))

    def starts_like(self, pattern: str) -> bool:
        """Whether the text matches, after any comments. A folder holds only tables."""
        return not self.folder and bool(re.match(pattern, self._start))

    @cached_property
    def _start(self) -> str:
        return re.sub(r"(?m)^[ \t]*[#~].*", "", self.text[: 2**16].replace("\xa0", " ")).lstrip()
