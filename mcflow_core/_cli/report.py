"""The command ``mcflow report``, which turns a saved result or plan into a web page."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.options import output_option
from mcflow_core._output import check_writable


def command(
    result: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT.json", help="A file that solve or plan saved with --output."
        ),
    ],
    output: Annotated[
        Path, output_option("--output", "REPORT.html", "The web page to write.", "-o")
    ],
) -> None:
    """Turn a saved result or plan into a web page with a map and tables.

    Example:

      mcflow solve example:backbone --output result.json
      mcflow report result.json --output report.html

    The file is verified first. The page is a single file that works offline.
    """
    # The library is imported here so that --help starts quickly.
    from mcflow_core._verify import verify

    check_writable(output, inputs=[result])
    with terminal.activity("writing the report"):
        verify(result).report(output)
    terminal.say(f"Wrote {output}")
