"""Which format a file has, told by its content."""

from __future__ import annotations

import re

from mcflow_core._readers.source import Source

# How each format starts, after any comments. A file that starts otherwise is taken for a table.
_STARTS = {
    "tntp": r"(?i)(?:<[\w ]+>.*+\s*+)*?<(?:number of|first thru|total od|end of meta)"
    r"|origin\s+\d+\s+\d+\s*:",
    "graphml": r"(?s)(?=<).*<(?:\w+:)?graphml\b",
    "sndlib": r"<[?!]|<(?:\w+:)?(?:network|html)\b|\?SNDlib|(?:META|NODES|LINKS|DEMANDS)\s*\( *\n",
    "gml": r'(?i)(?:\w++\s*+(?:"[^"]*+"|[\d.]++)\s*+)*+graph\s*\[(?:\s|\w+[\s\["])',
    "node-link": r'(?://.*+\s*+)*+(?:\{\s*["}\'/]|\[\s*[\[{])',
    "repetita": r"(?i)(?:nodes|demands)[ \t]+\S+[ \t]*\n\s*label[ \t]",
    "commalab": r"\d+[ \t]*\n\s*\d+\s+\d+\s|\d+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*(?:\S+[ \t]+){3}\S",
}


def detect_format(source: Source) -> str:
    if source.is_zip:
        return "xlsx"
    start = re.sub(r"(?m)^[ \t]*[#~].*", "", source.text[: 2**16].replace("\xa0", " ")).lstrip()
    return next((name for name, mark in _STARTS.items() if re.match(mark, start)), "csv")
