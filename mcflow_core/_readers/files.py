"""From the NETWORK and DEMANDS arguments to what their files hold."""

from __future__ import annotations

import os
from pathlib import Path

import attrs

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._readers.detect import detect_format
from mcflow_core._readers.formats import commalab, folder, node_link, repetita, table, tntp
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents
from mcflow_core._readers.source import FilePath, Source
from mcflow_core._readers.tables import load_grid

EXAMPLES = Path(__file__).parents[1] / "_examples"
_PARSERS = {
    "tntp": tntp.parse,
    "node-link": node_link.parse,
    "repetita": repetita.parse,
    "commalab": commalab.parse,
}


@attrs.frozen
class Files:
    """Opens the files of one problem, and keeps them for their notes and warnings."""

    options: Options
    sources: list[Source] = attrs.Factory(list)

    def network(self, path: FilePath, format: str | None, *, with_demands: bool) -> Contents:
        if isinstance(path, str) and path.startswith("example:"):
            path = _example(path.removeprefix("example:"))
        if isinstance(path, str | os.PathLike) and os.path.isdir(path):  # noqa: PTH112
            return self._folder(Path(path), with_demands)
        source = self._open(path)
        if parse := _PARSERS.get(format or detect_format(source)):
            return parse(source, self.options)
        return table.parse_links(load_grid(source, self.options), self.options)

    def demands(self, path: FilePath) -> Contents:
        source = self._open(path)
        if parse := _PARSERS.get(detect_format(source)):
            return parse(source, self.options)
        return table.parse_demands(load_grid(source, self.options), self.options)

    def _open(self, path: FilePath) -> Source:
        self.sources.append(Source(path, self.options.encoding))
        return self.sources[-1]

    def _folder(self, path: Path, with_demands: bool) -> Contents:
        contents = self.network(path / "links.csv", None, with_demands=False)
        if (path / "nodes.csv").exists() and contents.network:
            nodes = load_grid(self._open(path / "nodes.csv"), self.options)
            network = folder.with_nodes(contents.network, nodes, self.options)
            contents = attrs.evolve(contents, network=network)
        if with_demands and (path / "demands.csv").exists():
            contents = attrs.evolve(contents, demands=self.demands(path / "demands.csv").demands)
        return contents


def _example(name: str) -> Path:
    names = sorted(links.parent.name for links in EXAMPLES.glob("*/links.csv"))
    if name not in names:
        raise InputError(
            f"no example {name!r}{did_you_mean(name, names)}; the examples are {', '.join(names)}"
        )
    return EXAMPLES / name
