"""A folder of the General Modeling Network Specification, with its config, nodes and zones."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._output import counted, format_number, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.folders import find, usual_names
from mcflow_core._readers.numbers import product
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import AllowedUses, Contents
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.classes import Roles
from mcflow_core._readers.tables.contents import (
    find_columns,
    links_of,
    names_both_ends,
    with_planning_columns,
)
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.nodes import with_nodes, with_zone_table
from mcflow_core._readers.tables.numeric_columns import numbers
from mcflow_core._readers.tables.table import Table, find_header_row, table_under
from mcflow_core._readers.wording import without_folders
from mcflow_core._vocabulary.spelling import letters

# The first of these that a file has counts.
_TIMES = ("vdffftt1", "vdffftt", "fftt", "freeflowtime", "freeflowtraveltime")
_COLUMNS = {
    "source": ("fromnodeid", "fromnode"),
    "target": ("tonodeid", "tonode"),
    "id": ("linkid",),
    "speed": ("freespeed",),
    # Path4GMNS, DTALite and GMNS Plus add a link's whole capacity and its free-flow time.
    "total": ("vdfcap1", "vdfcap"),
    **{name: (name,) for name in _TIMES},
    "miles": ("vdflengthmi",),
    "mph": ("vdffreespeedmph",),
    **{name: (name,) for name in ("capacity", "cost", "lanes", "directed", "length")},
    "flag": ("dirflag",),
    # A shapefile cuts names to ten letters.
    "uses": ("alloweduses", "allowedus"),
}
# Lengths in metres, and speeds in metres an hour.
_UNITS = {
    "long_length": {
        "mi|miles?": 1609.344,
        "ft|foot|feet": 0.3048,
        "yd|yards?": 0.9144,
        "km|kilomet(er|re)s?": 1000,
        "m|met(er|re)s?": 1,
    },
    "speed": {
        "mph|mi(les?)?(per)?h(r|our)?": 1609.344,
        "kph|kmph|(km|kilomet(er|re)s?)(per)?h(r|our)?": 1000,
        "mps|(m|met(er|re)s?)(per)?s(ec|econd)?": 3600,
        "fps|(ft|feet)(per)?s(ec|econd)?": 0.3048 * 3600,
    },
}
# Most links of a road network take fewer minutes than this, unless the units do not match.
_LONGEST_USUAL_TIME = 60


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    folder, files, options, path = file.folder, file.files, file.options, Path(file.name)
    if named and not folder:
        raise file.error("a GMNS network is a folder: give the one that holds link.csv")
    if not (folder and (named or path.name.lower().startswith("link."))):
        return None
    links = files.grid(file.source, keep=True)
    if not (named or names_both_ends(links, _COLUMNS, options.columns)):
        return None
    config, zones, groups = (
        _optional(find(folder, f"{name}.csv"), file) for name in ("config", "zone", "use_group")
    )
    contents = _parse_links(_without_nan(links), config, groups, options)
    if node_file := find(folder, *usual_names("node", like=path)):
        nodes = _without_nan(files.grid(files.open(node_file)))
        contents = contents.changed(lambda ours: with_nodes(ours, nodes, options, lists_all=True))
    else:
        file.source.note("without node.csv no centroid is known, so any node may relay")
    if zones:
        contents = contents.changed(lambda ours: with_zone_table(ours, zones, options))
    return file.source.described(contents)


def _optional(path: Path | None, links: Request) -> Grid | None:
    """A table that tools leave empty as often as they leave it out."""
    try:
        return _without_nan(links.files.grid(links.files.open(path))) if path else None
    except InputError as error:
        links.source.warnings.append(f"{without_folders(str(error), str(path))}; it is not used")
        return None


def _without_nan(grid: Grid) -> Grid:
    """The specification's spelling of a missing value."""
    return attrs.evolve(grid, cells=np.where(_is_any(grid.cells, "NaN", "nan"), "", grid.cells))


def _parse_links(
    grid: Grid, config: Grid | None, groups: Grid | None, options: Options
) -> Contents:
    table, roles = find_columns(grid, _COLUMNS, options.columns, options)
    network = with_planning_columns(links_of(table, roles, options), table, roles, options)
    used = {"source", "target", "id", "capacity", "unit", "directed", "uses"}
    used.update(column.key for column in network.planning)
    if "capacity" in options.columns or options.capacity is not None:
        used.update(("lanes", "total"))
        grid.source.note("capacities are not multiplied by lanes")
    elif not np.isnan(network.capacities).all():
        network = attrs.evolve(
            network, capacities=_all_lanes(table, roles, network.capacities, used)
        )
    costs = _costs(table, roles, network.costs, _units(table, roles, config), options, used)
    if "uses" in roles:
        network = attrs.evolve(network, uses=_allowed_uses(table, roles["uses"], groups))
    ends = network.tails, network.heads
    table.review("links", [roles[role] for role in used & roles.keys()], ends)
    # Lanes are counted in the direction of travel, so a two-way link has them each way.
    two_way = _two_way(table, roles, options)
    network = attrs.evolve(network, costs=costs, two_way=two_way, duplex=True)
    return Contents("GMNS", network, fields=table.header)


def _allowed_uses(links: Table, column: int, groups: Grid | None) -> AllowedUses:
    """A group stands for itself and for its members, which may be groups too."""

    def split(text: str) -> set[str]:
        return {use.strip() for use in re.split(r"[,;|]", text.casefold())} - {""}

    members: dict[str, set[str]] = {}
    if groups:
        table = table_under(groups, find_header_row(groups, ["use_group", "uses"]), None)
        keys = list(map(letters, table.header))
        if {"usegroup", "uses"} <= set(keys):
            rows = table.cells[:, [keys.index("usegroup"), keys.index("uses")]].tolist()
            members = {group.casefold(): split(uses) for group, uses in rows}
        else:
            groups.source.warn("not used, since it lacks the columns use_group and uses")

    @cache
    def uses_of(text: str) -> frozenset[str]:
        found: set[str] = set()
        new = split(text)
        while new:
            found |= new
            new = {use for group in new for use in members.get(group, ())} - found
        return frozenset(() if "all" in found and "all" not in members else found)

    return AllowedUses(links.grid.name, list(map(uses_of, links.texts(column))))


def _all_lanes(table: Table, roles: Roles, capacities: Floats, used: set[str]) -> Floats:
    source = table.grid.source
    totals = numbers(table, roles["total"], strict=False) if "total" in roles else None
    lanes = numbers(table, roles["lanes"]) if "lanes" in roles else np.ones(len(capacities))
    for row in np.flatnonzero(lanes < 0)[:1]:
        raise table.error(row, f"the number of lanes is {lanes[row]:g}; it cannot be negative")
    several = lanes > 1
    if totals is not None and several.any() and (totals[several] == capacities[several]).all():
        source.note(f"capacity equals {table.header[roles['total']]}, so it covers all lanes")
    elif "lanes" in roles:
        source.note("capacity is per lane, and multiplied by lanes")
        if blank := int((np.isnan(lanes) & ~np.isnan(capacities)).sum()):
            source.note(f"one lane assumed on {counted(blank, 'link')}")
        capacities = product(capacities, np.where(np.isnan(lanes), 1, lanes))
    used.add("lanes")
    if totals is not None and np.allclose(totals, capacities, rtol=1e-3, equal_nan=True):
        used.add("total")
    return capacities


def _costs(
    table: Table,
    roles: Roles,
    given: Floats | None,
    units: tuple[str, str, float] | None,
    options: Options,
    used: set[str],
) -> Floats | None:
    used.add("cost")
    charged = 0 if given is None else np.count_nonzero(np.nan_to_num(given))
    if "cost" in options.columns or 2 * charged > len(table.rows):
        return given
    times = _free_flow_times(table, roles, units, used)
    if times is None:
        return given if charged else None
    if charged:
        header = table.header[roles["cost"]]
        table.grid.source.warn(
            f"{quoted(header)} is above 0 on only {charged:,} of {counted(len(times), 'link')}, so"
            " it is taken for a toll and not applied; to use it in place of the travel time, give"
            f" {keyword('columns', {'cost': header})}"
        )
    return times


def _free_flow_times(
    table: Table, roles: Roles, units: tuple[str, str, float] | None, used: set[str]
) -> Floats | None:
    """In minutes: the file's own, or else from lengths and speeds."""
    source = table.grid.source
    length, speed = ("miles", "mph") if {"miles", "mph"} <= roles.keys() else ("length", "speed")
    computed = None
    if {length, speed} <= roles.keys():
        lengths, speeds = (numbers(table, roles[role], strict=False) for role in (length, speed))
        ratio = units[2] if units and length == "length" else 1
        with np.errstate(all="ignore"):
            # Without a speed the time is unknown. An infinite one would close the link.
            computed = np.where(speeds > 0, 60 * ratio * lengths / speeds, np.nan)
    if time := next((role for role in _TIMES if role in roles), None):
        used.add(time)
        source.note(f"cost is {table.header[roles[time]]}")
        return _filled(table, numbers(table, roles[time], strict=False), computed)
    if computed is None:
        return None
    used.update((length, speed))
    how = f"cost is the minutes for {table.header[roles[length]]} at {table.header[roles[speed]]}"
    if length == "length":
        how += (
            f", in {units[0]} and {units[1]}" if units else ", taken as miles and mph or the like"
        )
    source.note(how)
    known = computed[np.isfinite(computed)]
    if len(known) and (usual := float(np.median(known))) > _LONGEST_USUAL_TIME:
        source.warn(
            f"half of the links take over {format_number(usual, 3)} minutes;"
            " check the units long_length and speed in config.csv"
        )
    return computed


def _filled(table: Table, times: Floats, computed: Floats | None) -> Floats:
    """Blank times from lengths and speeds, if those give the file's own on the other links."""
    blank = np.isnan(times)
    if computed is None or not blank.any():
        return times
    if 2 * np.isclose(times, computed, rtol=0.1).sum() <= (~blank).sum():
        return times
    table.grid.source.note(f"for {counted(int(blank.sum()), 'link')}, from length and speed")
    return np.where(blank, computed, times)


def _units(links: Table, roles: Roles, config: Grid | None) -> tuple[str, str, float] | None:
    """The units of length and speed, and the hours that one length takes at a speed of one."""
    given = {}
    if config:
        table = table_under(config, find_header_row(config, list(_UNITS)), None)
        given = dict(zip(map(letters, table.header), table.cells[:1].ravel(), strict=False))
    names, sizes = [], []
    for role, (column, known) in zip(("length", "speed"), _UNITS.items(), strict=True):
        in_header = role in roles and re.search(r"[(\[](.+)[)\]]", links.header[roles[role]])
        names.append(in_header[1] if in_header else str(given.get(letters(column), "")))
        sizes += [size for unit, size in known.items() if re.fullmatch(unit, letters(names[-1]))]
    if len(sizes) == 2:
        return names[0], names[1], sizes[0] / sizes[1]
    if any(names):
        (config or links.grid).source.warn(
            f"the units of length, {quoted(names[0])}, and of speed, {quoted(names[1])}, are not"
            " both known, so they are taken to match"
        )
    return None


def _two_way(table: Table, roles: Roles, options: Options) -> Bools:
    """By the specification only ``directed`` counts, and ``dir_flag`` is about the geometry."""

    def cells(role: str) -> np.ndarray:
        column = table.cells[:, roles[role]] if role in roles else np.full(len(table.rows), "")
        return np.strings.lower(column)

    directed, flags = cells("directed"), cells("flag")
    two_way = _is_any(directed, "0", "0.0", "false")
    for row in np.flatnonzero(~two_way & ~_is_any(directed, "1", "1.0", "true", ""))[:1]:
        raise table.error(row, f"directed is {quoted(directed[row])}; it must be true or false")
    # Older networks have no such column, and their dir_flag says which way a link is open.
    is_old = "directed" not in map(letters, table.header)
    doubtful = _is_any(flags, "0", "0.0") | is_old & _is_any(flags, "-1", "-1.0")
    doubtful &= (directed == "") & (not (options.undirected or options.duplex))
    for row in np.flatnonzero(doubtful)[:1]:
        table.warn(
            row,
            f"dir_flag may mark {counted(int(doubtful.sum()), 'link')} as two-way (0) or reversed"
            " (-1); without a value under directed, each leads from its from_node_id only",
        )
    return two_way


def _is_any(cells: np.ndarray, *texts: str) -> Bools:
    return np.any([cells == text for text in texts], axis=0)
