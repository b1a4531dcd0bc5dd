"""From the NETWORK and DEMANDS arguments to what their files hold."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import attrs

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.plugin import Plugin
from mcflow_core._readers.files import Files
from mcflow_core._readers.folders import find, only_table, usual_names
from mcflow_core._readers.format_plugins import built_in_formats, contents_of
from mcflow_core._readers.records import Contents, Rules
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.classes import parse_rules

EXAMPLES = Path(__file__).parents[1] / "_examples"


def network_in(
    files: Files,
    path: FilePath,
    format: Plugin | None,
    plugins: Sequence[object],
    *,
    with_demands: bool,
) -> Contents:
    """``with_demands`` asks for the demands too, where they are a further file or sheet."""
    if isinstance(path, str) and path.startswith("example:"):
        path = _example(path.removeprefix("example:"))
        files.notes.append((path / "about.txt").read_text(encoding="utf-8").strip())
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):  # noqa: PTH112
        return _folder(files, Path(path), format, plugins, with_demands)
    request = Request(files.open(path), files, "links", with_demands)
    return contents_of(request, format, plugins, named=format is not None)


def demands_in(
    files: Files, path: FilePath, format: Plugin | None = None, plugins: Sequence[object] = ()
) -> Contents:
    """The network's ``format`` is one more candidate, if it comes from another package."""
    format = None if format in built_in_formats().values() else format
    return contents_of(Request(files.open(path), files, "demands"), format, plugins, named=False)


def _folder(
    files: Files, folder: Path, format: Plugin | None, plugins: Sequence[object], with_demands: bool
) -> Contents:
    """GMNS has link.csv, node.csv and demand.csv. Plain tables may have any names."""
    built_in = built_in_formats()
    if format and format not in built_in.values():
        raise InputError(f"{folder}: the format {format.name} reads a file, and this is a folder")
    is_gmns = format is built_in["gmns"]
    link_file = find(
        folder, *usual_names("link", like=Path("link.csv" if is_gmns else "links.csv"))
    )
    class_file = find(folder, "classes.csv")
    link_file = link_file or only_table(folder, "links", files, besides=[class_file])
    if link_file is None:
        raise InputError(f"{folder}: a folder must hold link.csv (GMNS) or a table of links")
    request = Request(files.open(link_file), files, "links", folder=folder)
    format = format if is_gmns or not format else built_in["csv"]
    contents = contents_of(request, format, plugins, named=format is not None)
    contents = attrs.evolve(contents, find_rules=lambda: _rules(files, class_file))
    if not with_demands:
        return contents
    read = [class_file, *(Path(source.name) for source in files.sources)]
    demand_file = find(folder, *usual_names("demand", like=link_file)) or only_table(
        folder, "demands", files, besides=read, by_name=contents.format == "GMNS"
    )
    supply_file = find(folder, "supplies.csv", "supply.csv")
    if not demand_file:
        supply_file = supply_file or only_table(folder, "supplies", files, besides=read)
    elif supply_file == demand_file or not (supply_file and _holds_supplies(files, supply_file)):
        supply_file = None
    for path in filter(None, (demand_file, supply_file)):
        contents = contents.with_demands(demands_in(files, path, plugins=plugins))
    return contents


def _holds_supplies(files: Files, path: Path) -> bool:
    """One that cannot be read is left over, with the warning that such files get."""
    try:
        return files.kinds_of_table(path) == {"supplies"}
    except InputError:
        return False


def _rules(files: Files, path: Path | None) -> Rules | None:
    return parse_rules(files.named_table(path, "classes"), files.options) if path else None


def _example(name: str) -> Path:
    names = sorted(links.parent.name for links in EXAMPLES.glob("*/links.csv"))
    if name not in names:
        raise InputError(
            f"no example {name!r}{did_you_mean(name, names)}; the examples are {', '.join(names)}"
        )
    return EXAMPLES / name
