"""From the NETWORK and DEMANDS arguments to what their files hold."""

from __future__ import annotations

import os
import re
from pathlib import Path

import attrs

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._output import FilePath, counted
from mcflow_core._readers.detect import detect_format
from mcflow_core._readers.formats import (
    commalab,
    gml,
    gmns,
    graphml,
    node_link,
    nodes,
    repetita,
    sndlib,
    table,
    tntp,
)
from mcflow_core._readers.grid import Grid, csv_grid
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Network
from mcflow_core._readers.sheets import choose_sheet, sheet_named
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import without_folders
from mcflow_core._readers.workbook import workbook_grids

EXAMPLES = Path(__file__).parents[1] / "_examples"
_PARSERS = {
    "commalab": commalab.parse,
    "gml": gml.parse,
    "graphml": graphml.parse,
    "node-link": node_link.parse,
    "repetita": repetita.parse,
    "sndlib": sndlib.parse,
    "tntp": tntp.parse,
}
FORMATS = ("csv", "xlsx", "gmns", *_PARSERS)


@attrs.frozen
class Files:
    """Opens the files of one problem, and keeps them for their notes and warnings."""

    options: Options
    sources: list[Source] = attrs.Factory(list)
    sheets_read: list[str] = attrs.Factory(list)
    #: Notes that belong to no one file.
    notes: list[str] = attrs.Factory(list)

    def network(self, path: FilePath, format: str | None, *, with_demands: bool) -> Contents:
        """``with_demands`` asks for the demands too, where they are a further file or sheet."""
        if format not in (None, *FORMATS):
            raise InputError(
                f"unknown format {format!r}{did_you_mean(format, FORMATS)};"
                f" the formats are {', '.join(FORMATS)}"
            )
        if isinstance(path, str) and path.startswith("example:"):
            path = _example(path.removeprefix("example:"))
            self.notes.append((path / "about.txt").read_text(encoding="utf-8").strip())
        if isinstance(path, str | os.PathLike) and os.path.isdir(path):  # noqa: PTH112
            return self._folder(Path(path), format, with_demands)
        source = self._open(path)
        format = format or detect_format(source)
        if format == "gmns":
            raise source.error("a GMNS network is a folder: give the one that holds link.csv")
        if format == "xlsx":
            return self._workbook(source, with_demands)
        if format == "csv":
            return self._table(csv_grid(source), "links")
        contents = _described(source, _PARSERS[format](source, self.options))
        if format == "tntp" and contents.network:
            return attrs.evolve(contents, network=self._with_node_file(contents.network, source))
        return contents

    def demands(self, path: FilePath) -> Contents:
        source = self._open(path)
        format = detect_format(source)
        if format == "xlsx":
            grids = workbook_grids(source, self.options.sheet)
            return self._table(choose_sheet(grids, "demands", self.options) or grids[0], "demands")
        if format == "csv":
            return self._table(csv_grid(source), "demands")
        return _described(source, _PARSERS[format](source, self.options))

    def _open(self, path: FilePath) -> Source:
        self.sources.append(Source(path, self.options.encoding))
        return self.sources[-1]

    def _table(self, grid: Grid, expected: str) -> Contents:
        """A table is read as what it plainly is, so that swapped files can be named as such."""
        kinds = table.could_hold(grid, self.options)
        is_links = expected == "links" if len(kinds) != 1 else kinds == {"links"}
        if grid.sheet is not None:
            self.sheets_read.append(grid.sheet)
            grid.source.note(f"{expected} from sheet {grid.sheet!r}")
        parse = table.parse_links if is_links else table.parse_demands
        return _described(grid.source, parse(grid, self.options))

    def _workbook(self, source: Source, with_demands: bool) -> Contents:
        grids = workbook_grids(source, self.options.sheet)
        link_grid = choose_sheet(grids, "links", self.options) or grids[0]
        contents = self._table(link_grid, "links")
        others = [grid for grid in grids if grid is not link_grid]
        if node_grid := sheet_named(others, "nodes"):
            contents = self._with_nodes(contents, node_grid)
        if with_demands and (demand_grid := choose_sheet(others, "demands", self.options)):
            contents = _joined(contents, self._table(demand_grid, "demands"))
        return contents

    def _folder(self, folder: Path, format: str | None, with_demands: bool) -> Contents:
        """GMNS has link.csv, node.csv and demand.csv. Plain tables have the plural names."""
        is_gmns = format == "gmns" or (format is None and not _find(folder, "links.csv"))
        link_file, node_file, demand_file = (
            _find(folder, f"{name}{'' if is_gmns else 's'}.csv")
            for name in ("link", "node", "demand")
        )
        if link_file is None:
            raise InputError(f"{folder}: a folder must hold link.csv (GMNS) or links.csv")
        grid = csv_grid(self._open(link_file))
        if is_gmns:
            contents = _described(grid.source, gmns.parse_links(grid, self.options))
        else:
            contents = self._table(grid, "links")
        if node_file:
            contents = self._with_nodes(contents, csv_grid(self._open(node_file)))
        if with_demands and demand_file:
            contents = _joined(contents, self.demands(demand_file))
        return contents

    def _with_nodes(self, contents: Contents, grid: Grid) -> Contents:
        network = contents.network and nodes.with_nodes(contents.network, grid, self.options)
        return attrs.evolve(contents, network=network)

    def _with_node_file(self, network: Network, source: Source) -> Network:
        """TNTP keeps the coordinates of X_net.tntp in X_node.tntp. They are never essential."""
        path = Path(source.name)
        parts = re.fullmatch(r"(?i)(.*)_net(?:work)?(.*?)(?:\.gz)?", path.name)
        for word in ("_node", "_nodes"):
            if parts and (node_file := _find(path.parent, parts[1] + word + parts[2])):
                try:
                    return tntp.with_coordinates(network, self._open(node_file))
                except InputError as error:
                    cause = without_folders(str(error), str(node_file))
                    source.warnings.append(f"{cause}; coordinates are left out")
        return network


def _example(name: str) -> Path:
    names = sorted(links.parent.name for links in EXAMPLES.glob("*/links.csv"))
    if name not in names:
        raise InputError(
            f"no example {name!r}{did_you_mean(name, names)}; the examples are {', '.join(names)}"
        )
    return EXAMPLES / name


def _find(folder: Path, name: str) -> Path | None:
    """The file of this name, in any letter case, plain or gzipped."""
    wanted = (name.lower(), name.lower() + ".gz")
    return min((path for path in folder.glob("*") if path.name.lower() in wanted), default=None)


def _joined(links: Contents, demands: Contents) -> Contents:
    return attrs.evolve(links, demands=demands.demands, fields=(*links.fields, *demands.fields))


def _described(source: Source, contents: Contents) -> Contents:
    source.format = contents.format
    if contents.network:
        source.counts.append(counted(len(contents.network.tails), "link"))
    if contents.demands:
        source.counts.append(counted(len(contents.demands.sources), "demand"))
    return contents
