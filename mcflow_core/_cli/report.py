"""The command ``mcflow report``, which turns a saved result or plan into a web page."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mcflow_core._cli import terminal
from mcflow_core._output import check_writable


def command(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT.json", help="A file from --output of solve or plan.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="REPORT.html", help="The page to write.")
    ],
) -> None:
    """Verify a result or a plan, and turn it into one HTML page with a map and tables."""
    # The library is imported here so that --help starts quickly.
    from mcflow_core._verify import verify

    check_writable(output, inputs=[result])
    with terminal.activity("writing the report"):
        verify(result).report(output)
    terminal.say(f"Wrote {output}")
