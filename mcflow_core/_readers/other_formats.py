"""Explain a file that could not be read because it is in a format that is not built in.

CSV takes every text file that no other format claims, so its error would be about quotes or
headers. ``source.py`` recognizes binary files by their first bytes in the same way.
"""

from __future__ import annotations

import re

_COMMENTS = r"(?:\s*+(?:#|//|%(?!YAML)).*+\n)*+\s*+"
# Each pattern matches the start of a file in that format.
_FORMATS = {
    "DIMACS": r"(?:\s*+c(?:[ \t].*+)?\n)*+\s*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
    "Graphviz DOT": _COMMENTS + r"(?i:(?:strict\s+)?(?:di)?graph\b[^{\n]*\s*\{)",
    "Pajek": _COMMENTS + r"(?i:\*(?:network|vertices)\b)",
    "MATPOWER": _COMMENTS + r"function\s+mpc\b",
    "MPS": r"(?:\*.*\n)*NAME\b.*\n(?s:.*?)^ROWS\b",
    "LP": r"(?:\\.*\n|\s)*(?i:m(?:in|ax)imi[sz]e)\s*\n",
    "LEMON": _COMMENTS + r"@nodes\b",
    "TOML or INI": _COMMENTS + r"(?:\[+[\w. ]+\]+\s*\n" + _COMMENTS + r")+[\w\"]+ *=",
    "YAML": _COMMENTS
    + r"(?:---\s*\n|%YAML|- +\{?\w+:"
    + r"|(?:[\w\"' -]++:.*+\n\s*+)*?[\w\"' -]++: *(?:\n\s*-|\n +\S|[\[{]))",
    "XML or HTML": r"\s*<[?!\w]",
}
_SAMPLE_CHARACTERS = 4000


def other_format_of(text: str) -> str:
    """Return the name of the format that the text appears to be in, or ""."""
    start = text[:_SAMPLE_CHARACTERS]
    return next((name for name, pattern in _FORMATS.items() if re.match(pattern, start, re.M)), "")
