"""Resolve the ``network`` and ``demands`` paths that ``read`` gets, and parse the files.

The network's path may be a file, a folder of tables, or ``example:NAME`` for a built-in example.
The result is a ``Contents`` record, from which ``read.py`` then builds the problem.

Each file format is a plugin. In this module, ``format`` is the one that the user named, if any, and
``plugins`` may add further formats. ``files`` opens the files, and remembers which were read.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import attrs

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.plugin import Plugin
from mcflow_core._readers.files import Files
from mcflow_core._readers.folders import find_table_by_headers, usual_names
from mcflow_core._readers.format_plugins import built_in_formats, parse_with_plugins
from mcflow_core._readers.records import Contents, Rules
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.classes import parse_rules

_EXAMPLES = Path(__file__).parents[1] / "_examples"


def parse_network_path(
    files: Files,
    path: FilePath,
    format: Plugin | None,
    plugins: Sequence[object],
    *,
    with_demands: bool,
) -> Contents:
    """Parse the network's file or folder, in the given format or else in the one detected.

    If ``with_demands`` is true, also look for demands in the folder's other files or in the
    workbook's other sheets.
    """
    if isinstance(path, str) and path.startswith("example:"):
        path = _example_folder(path.removeprefix("example:"))
        files.notes.append((path / "about.txt").read_text(encoding="utf-8").strip())
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):  # noqa: PTH112
        return _parse_folder(files, Path(path), format, plugins, with_demands)
    request = Request(files.open(path), files, kind="links", with_demands=with_demands)
    return parse_with_plugins(request, format, plugins, named=format is not None)


def parse_demands_path(
    files: Files, path: FilePath, format: Plugin | None = None, plugins: Sequence[object] = ()
) -> Contents:
    """Parse a file of demands, whose format is always detected from its content.

    ``format`` is the one that the user gave for the network. If it is not built in, it is tried on
    this file too.
    """
    if format in built_in_formats().values():
        format = None
    request = Request(files.open(path), files, kind="demands")
    return parse_with_plugins(request, format, plugins, named=False)


def _parse_folder(
    files: Files, folder: Path, format: Plugin | None, plugins: Sequence[object], with_demands: bool
) -> Contents:
    """Parse a folder of plain tables, or one in GMNS, a standard for road networks.

    GMNS has link.csv, node.csv and demand.csv. Plain tables are found by their usual names, such as
    links.csv, or else by their headers.
    """
    built_in = built_in_formats()
    if format and format not in built_in.values():
        raise InputError(f"{folder}: the format {format.name} reads a file, and this is a folder")
    is_gmns = format is built_in["gmns"]
    # Both link.csv and links.csv are accepted, and `like` says which of them is preferred.
    link_names = usual_names("link", like=Path("link.csv" if is_gmns else "links.csv"))
    link_file, class_file = files.find(folder, *link_names), files.find(folder, "classes.csv")
    link_file = link_file or find_table_by_headers(folder, "links", files, exclude=[class_file])
    if link_file is None:
        raise InputError(f"{folder}: a folder must hold link.csv (GMNS) or a table of links")
    request = Request(files.open(link_file), files, kind="links", folder=folder)
    # In a folder, any other built-in format that the user named is taken to mean plain tables.
    if format and not is_gmns:
        format = built_in["csv"]
    contents = parse_with_plugins(request, format, plugins, named=format is not None)
    # The table of classes is parsed later, and only if the demands turn out to have classes.
    files.has_rules |= class_file is not None
    contents = attrs.evolve(contents, find_rules=lambda: _parse_class_file(files, class_file))
    if not with_demands:
        return contents

    taken = [class_file, *(Path(source.name) for source in files.sources)]
    # Simulators leave results with the headers of demands in GMNS folders, so there a table that is
    # found by its headers must also have a word such as "trips" in its name.
    demand_file = files.find(
        folder, *usual_names("demand", like=link_file)
    ) or find_table_by_headers(
        folder, "demands", files, exclude=taken, name_must_fit=contents.format == "GMNS"
    )
    # A table of supplies gives amounts at single nodes. Next to a table of demands, it is read only
    # if its headers fit its name. ``neighbours.py`` finds such tables under other names.
    supply_file = files.find(folder, "supplies.csv", "supply.csv")
    if demand_file and supply_file and files.kinds_of_table(supply_file) != {"supplies"}:
        supply_file = None
    for path in filter(None, (demand_file, supply_file)):
        contents = contents.with_demands(parse_demands_path(files, path, plugins=plugins))
    return contents


def _parse_class_file(files: Files, path: Path | None) -> Rules | None:
    """Parse the costs and limits that apply to single classes (products or kinds of traffic)."""
    return parse_rules(files.named_table(path, "classes"), files.options) if path else None


def _example_folder(name: str) -> Path:
    names = sorted(links.parent.name for links in _EXAMPLES.glob("*/links.csv"))
    if name not in names:
        raise InputError(
            f"there is no example {name!r}{did_you_mean(name, names)}; the examples are"
            f" {', '.join(names)}"
        )
    return _EXAMPLES / name
