"""What every writer shares. It loads nothing heavy, since ``--help`` imports it."""

from mcflow_core._output.files import FilePath, atomic_write, check_writable, same_file
from mcflow_core._output.text import (
    counted,
    format_number,
    format_share,
    printable,
    spreadsheet_text,
)

__all__ = [
    "FilePath",
    "atomic_write",
    "check_writable",
    "counted",
    "format_number",
    "format_share",
    "printable",
    "same_file",
    "spreadsheet_text",
]
