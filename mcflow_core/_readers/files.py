"""From the NETWORK and DEMANDS arguments to what their files hold."""

from __future__ import annotations

import os
import re
from pathlib import Path

import attrs

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._output import FilePath, counted
from mcflow_core._readers.detect import detect_format
from mcflow_core._readers.folders import find, only_table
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
from mcflow_core._readers.sheets import choose_sheet, node_sheet, remark_on_sheets
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import without_folders
from mcflow_core._readers.workbook import Workbook, is_among, open_workbook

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
    sheets_read: list[Grid] = attrs.Factory(list)
    #: Notes that belong to no one file.
    notes: list[str] = attrs.Factory(list)
    _workbooks: dict[Path, tuple[Source, Workbook]] = attrs.Factory(dict)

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
            grids = self._sheets(source)
            return self._table(choose_sheet(grids, "demands", self.options) or grids[0], "demands")
        if format == "csv":
            return self._table(csv_grid(source), "demands")
        return _described(source, _PARSERS[format](source, self.options))

    def remark_on_sheets(self, *, own_demands: bool) -> None:
        """Once all is read, since one workbook may be given both for links and for demands."""
        for source, book in self._workbooks.values():
            if source is not self.sources[0]:
                replaced = {"links", "nodes"}
            else:
                replaced = set() if own_demands else {"demands"}
            remark_on_sheets(source, book, self.sheets_read, self.options, replaced=replaced)

    def _open(self, path: FilePath) -> Source:
        self.sources.append(Source(path, self.options.encoding))
        return self.sources[-1]

    def _sheets(self, source: Source) -> list[Grid]:
        path = Path(source.name).resolve()
        if path not in self._workbooks:
            self._workbooks[path] = source, open_workbook(source, self.options.sheets)
        return self._workbooks[path][1].grids

    def _take(self, grid: Grid, kind: str) -> None:
        if grid.sheet is not None:
            self.sheets_read.append(grid)
            grid.source.note(f"{kind} from sheet {grid.sheet!r}")

    def _table(self, grid: Grid, expected: str) -> Contents:
        """A table is read as what it plainly is, so that swapped files can be named as such."""
        kinds = table.could_hold(grid, self.options)
        is_links = expected == "links" if len(kinds) != 1 else kinds == {"links"}
        self._take(grid, expected)
        parse = table.parse_links if is_links else table.parse_demands
        return _described(grid.source, parse(grid, self.options))

    def _workbook(self, source: Source, with_demands: bool) -> Contents:
        grids = self._sheets(source)
        link_grid = choose_sheet(grids, "links", self.options) or grids[0]
        contents = self._table(link_grid, "links")
        others = [grid for grid in grids if grid is not link_grid]
        if node_grid := node_sheet(others, self.options):
            self._take(node_grid, "nodes")
            others.remove(node_grid)
            contents = self._with_nodes(contents, node_grid, is_among(node_grid.sheet, ["nodes"]))
        if with_demands and (demand_grid := choose_sheet(others, "demands", self.options)):
            contents = _joined(contents, self._table(demand_grid, "demands"))
        return contents

    def _folder(self, folder: Path, format: str | None, with_demands: bool) -> Contents:
        """GMNS has link.csv, node.csv and demand.csv. Plain tables may have any names."""
        link_file = find(folder, *_usual_names("link", singular=format == "gmns"))
        link_file = link_file or only_table(folder, "links", self.options, besides=())
        if link_file is None:
            raise InputError(f"{folder}: a folder must hold link.csv (GMNS) or a table of links")
        grid = csv_grid(self._open(link_file))
        is_singular = link_file.name.lower().startswith("link.")
        is_gmns = format == "gmns" or (
            not format and is_singular and gmns.suits(grid, self.options)
        )
        node_file = find(folder, *_usual_names("node", singular=is_singular))
        if is_gmns:
            contents = self._gmns(folder, grid, node_file)
        else:
            contents = self._table(grid, "links")
            if node_file:
                lists_all = node_file.name.lower().startswith("nodes.")
                contents = self._with_nodes(contents, csv_grid(self._open(node_file)), lists_all)
        if not with_demands:
            return contents
        read = [Path(source.name) for source in self.sources]
        demand_file = find(folder, *_usual_names("demand", singular=is_singular)) or only_table(
            folder, "demands", self.options, besides=read, by_name=is_gmns
        )
        return _joined(contents, self.demands(demand_file)) if demand_file else contents

    def _gmns(self, folder: Path, links: Grid, node_file: Path | None) -> Contents:
        config, zones = (
            self._optional(find(folder, f"{n}.csv"), links) for n in ("config", "zone")
        )
        contents = gmns.parse_links(gmns.without_nan(links), config, self.options)
        if node_file:
            contents = self._with_nodes(contents, gmns.without_nan(csv_grid(self._open(node_file))))
        else:
            links.source.note("without node.csv no centroid is known, so any node may relay")
        if zones and contents.network:
            network = nodes.with_zone_table(contents.network, zones, self.options)
            contents = attrs.evolve(contents, network=network)
        return _described(links.source, contents)

    def _optional(self, path: Path | None, links: Grid) -> Grid | None:
        """A table of GMNS that tools leave empty as often as they leave it out."""
        try:
            return gmns.without_nan(csv_grid(self._open(path))) if path else None
        except InputError as error:
            links.source.warnings.append(
                f"{without_folders(str(error), str(path))}; it is not used"
            )
            return None

    def _with_nodes(self, contents: Contents, grid: Grid, lists_all: bool = True) -> Contents:
        network = contents.network and nodes.with_nodes(
            contents.network, grid, self.options, lists_all=lists_all
        )
        return attrs.evolve(contents, network=network)

    def _with_node_file(self, network: Network, source: Source) -> Network:
        """TNTP keeps the coordinates of X_net.tntp in X_node.tntp. They are never essential."""
        path = Path(source.name)
        parts = re.fullmatch(r"(?i)(.*)_net(?:work)?(.*?)(?:\.gz)?", path.name)
        for word in ("_node", "_nodes"):
            if parts and (node_file := find(path.parent, parts[1] + word + parts[2])):
                try:
                    return tntp.with_coordinates(network, self._open(node_file))
                except InputError as error:
                    cause = without_folders(str(error), str(node_file))
                    source.warnings.append(f"{cause}; coordinates are left out")
        return network


def _usual_names(table: str, *, singular: bool) -> list[str]:
    one, many = f"{table}.csv", f"{table}s.csv"
    return [one, many] if singular else [many, one]


def _example(name: str) -> Path:
    names = sorted(links.parent.name for links in EXAMPLES.glob("*/links.csv"))
    if name not in names:
        raise InputError(
            f"no example {name!r}{did_you_mean(name, names)}; the examples are {', '.join(names)}"
        )
    return EXAMPLES / name


def _joined(links: Contents, demands: Contents) -> Contents:
    return attrs.evolve(links, demands=demands.demands, fields=(*links.fields, *demands.fields))


def _described(source: Source, contents: Contents) -> Contents:
    source.format = contents.format
    if contents.network:
        source.counts.append(counted(len(contents.network.tails), "link"))
    if contents.demands:
        source.counts.append(counted(len(contents.demands.sources), "demand"))
    return contents
