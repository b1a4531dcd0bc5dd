"""Which format a file has, told by its content."""

from __future__ import annotations

import re

from mcflow_core._readers.source import Source

# How each format starts, after any comments. A file that starts otherwise is taken for a table.
_STARTS = {
    "tntp": r"<(?:number of|first thru|total od|end of meta)|<[\w ]+>.*\s*<number of"
    r"|origin\s+\d+\s+\d+\s*:",
    "node-link": r"\{|\[\s*[\[{]",
    "repetita": r"(?:nodes|demands)[ \t]+\d+\s+label\b",
    "commalab": r"\d+[ \t]*\n\s*\d+\s+\d+\s|\d+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*(?:\S+[ \t]+){3}\S",
}


def detect_format(source: Source) -> str:
    if source.is_zip:
        return "xlsx"
    start = re.sub(r"(?m)^[ \t]*[#~].*", "", source.text[: 2**16]).lstrip()
    return next((name for name, mark in _STARTS.items() if re.match(mark, start, re.I)), "csv")
