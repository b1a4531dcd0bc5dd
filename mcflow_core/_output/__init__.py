"""Low-level helpers for everything that mcflow writes or prints.

Start with ``files.py``, which writes a file without risk to the one that it replaces. ``tables.py``
builds CSV output on that, and ``text.py`` formats numbers and user-supplied text for display. The
package must not import large libraries such as numpy, because ``mcflow --help`` loads it.
"""

from mcflow_core._output.files import (
    FilePath,
    atomic_write,
    check_not_an_input,
    check_writable,
    is_stream,
    open_directly,
    same_file,
)
from mcflow_core._output.tables import any_cell, text_cell, unescape_formulas, write_table
from mcflow_core._output.text import (
    STOP_MESSAGES,
    counted,
    format_amount,
    format_number,
    format_partial_share,
    format_share,
    listed,
    printable,
    quoted,
    warning_suffix,
)

__all__ = [
    "STOP_MESSAGES",
    "FilePath",
    "any_cell",
    "atomic_write",
    "check_not_an_input",
    "check_writable",
    "counted",
    "format_amount",
    "format_number",
    "format_partial_share",
    "format_share",
    "is_stream",
    "listed",
    "open_directly",
    "printable",
    "quoted",
    "same_file",
    "text_cell",
    "unescape_formulas",
    "warning_suffix",
    "write_table",
]
