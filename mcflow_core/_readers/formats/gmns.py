"""A road network as a folder of CSV tables in the General Modeling Network Specification (GMNS).

The folder holds link.csv, which looks like this::

    link_id,from_node_id,to_node_id,directed,lanes,capacity,length,free_speed
    a,1,2,true,2,1800,1.5,60

Capacity is per lane, and a link's cost is usually its travel time (see ``gmns_costs.py``). The
folder may also hold node.csv, zone.csv (the nodes of each traffic zone), config.csv (units),
use_definition.csv (vehicle types) and use_group.csv (groups of them). Its demand.csv is read
separately, as an ordinary table.

In this module ``roles`` maps a key of ``_LINK_COLUMNS`` to the position of its column, and
``used_roles`` collects the roles that were applied, so that the other columns can be reported.
"""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats, first_true
from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.folders import usual_names
from mcflow_core._readers.formats.gmns_costs import TIME_COLUMNS, link_costs
from mcflow_core._readers.headers import first_with_role
from mcflow_core._readers.numbers import check_amounts, clipped_product
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import AllowedUses, Contents
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.links import read_link_ends, with_link_numbers
from mcflow_core._readers.tables.nodes import with_node_table
from mcflow_core._readers.tables.numeric_columns import column_numbers
from mcflow_core._readers.tables.pair_tables import find_pair_table, has_source_and_target
from mcflow_core._readers.tables.table import Roles, Table, find_header_row, table_under
from mcflow_core._readers.tables.zones import with_zone_table
from mcflow_core._readers.wording import without_folders
from mcflow_core._vocabulary.spelling import letters
from mcflow_core._vocabulary.unused import RowKeys

# For each role, this lists the accepted headers, in lower case and without punctuation.
_LINK_COLUMNS = {
    "source": ("fromnodeid", "fromnode"),
    "target": ("tonodeid", "tonode"),
    "id": ("linkid",),
    "speed": ("freespeed",),
    # Path4GMNS, DTALite and GMNS Plus add columns for the capacity of all lanes together, for the
    # free-flow time, and for the length and speed in miles.
    "total": ("vdfcap1", "vdfcap"),
    **{name: (name,) for name in TIME_COLUMNS},
    "miles": ("vdflengthmi",),
    "mph": ("vdffreespeedmph",),
    **{name: (name,) for name in ("capacity", "cost", "lanes", "directed", "length")},
    "flag": ("dirflag",),
    # A table that was exported from a shapefile has its headers cut to ten characters.
    "uses": ("alloweduses", "allowedus"),
}


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a road network from a folder of GMNS tables, such as link.csv and node.csv.

    The folder is read if the user named this format or if its link.csv has GMNS headers.
    ``file`` is the folder's table of links, and ``named`` says that the user named this format.
    The result ``None`` leaves the file to the other formats.
    """
    folder, files, options, path = file.folder, file.files, file.options, Path(file.name)
    if named and not folder:
        raise file.error("a GMNS network is a folder: give the one that holds link.csv")
    if not (folder and (named or path.name.lower().startswith("link."))):
        return None
    # The cells are kept so that the CSV format need not parse the file again if it is not GMNS.
    links = files.grid(file.source, keep=True)
    if not (named or has_source_and_target(links, _LINK_COLUMNS, options.columns)):
        return None
    config, zones, use_groups, uses = (
        _read_optional_table(files.find(folder, f"{name}.csv"), file)
        for name in ("config", "zone", "use_group", "use_definition")
    )
    contents = _parse_links(_with_nan_as_blank(links), config, use_groups, options)
    if node_file := files.find(folder, *usual_names("node", like=path)):
        nodes = _with_nan_as_blank(files.grid(files.open(node_file)))
        contents = contents.with_network_changed(
            lambda network: with_node_table(network, nodes, options, lists_all=True)
        )
    else:
        # A centroid is a node at which a zone's trips start and end. No path may pass through it.
        file.source.note(
            "there is no node.csv to mark centroids, so paths may pass through any node"
        )
    if zones:
        contents = contents.with_network_changed(
            lambda network: with_zone_table(network, zones, options)
        )
    if uses:
        contents = contents.with_network_changed(
            lambda network: attrs.evolve(network, usage=_car_equivalents(uses))
        )
    return file.source.record_summary(contents)


def _read_optional_table(path: Path | None, link_file: Request) -> Grid | None:
    """Return the cells of an optional table, or ``None`` if it is absent or unreadable.

    Tools often write such tables as empty files, so an unreadable one gives only a warning.
    """
    if not path:
        return None
    try:
        return _with_nan_as_blank(link_file.files.grid(link_file.files.open(path)))
    except InputError as error:
        cause = without_folders(str(error), str(path))
        link_file.source.warnings.append(f"{cause}; this file is not used")
        return None


def _with_nan_as_blank(grid: Grid) -> Grid:
    """Blank the cells that say NaN, which is how GMNS writes a missing value."""
    is_missing = _equals_any(grid.cells, "NaN", "nan")
    return attrs.evolve(grid, cells=np.where(is_missing, "", grid.cells))


def _parse_links(
    grid: Grid, config: Grid | None, use_groups: Grid | None, options: Options
) -> Contents:
    """Read link.csv as an ordinary table of links, and then apply the columns special to GMNS."""
    table, roles = find_pair_table(grid, _LINK_COLUMNS, options.columns, options)
    network = with_link_numbers(read_link_ends(table, roles), table, roles, options)
    used_roles = {"source", "target", "id", "capacity", "unit", "directed", "flag", "uses"}
    used_roles |= roles.keys() - _LINK_COLUMNS.keys()  # These are optional, such as upgrade_cost.
    if "capacity" in options.columns or options.capacity is not None:
        # A capacity or a column that the user chose is taken as it stands.
        used_roles.update(("lanes", "total"))
        grid.source.note("capacities are not multiplied by lanes")
    elif not np.isnan(network.capacities).all():
        capacities = _capacities_of_all_lanes(table, roles, network.capacities, used_roles)
        network = attrs.evolve(network, capacities=capacities)
    costs = link_costs(table, roles, network.costs, config, options, used_roles)
    if "uses" in roles:
        network = attrs.evolve(network, uses=_allowed_uses(table, roles["uses"], use_groups))
    keys = RowKeys((network.tails, network.heads), are_named=network.ids is not None)
    table.report_columns("links", {role: roles[role] for role in roles if role in used_roles}, keys)
    two_way = _two_way_links(table, roles, options)
    # GMNS counts lanes in the direction of travel, so a two-way link is duplex: it has its full
    # capacity in each direction.
    network = attrs.evolve(network, costs=costs, two_way=two_way, duplex=True)
    return Contents("GMNS", network, fields=table.header)


def _allowed_uses(links: Table, column: int, use_groups: Grid | None) -> AllowedUses:
    """Return the uses, such as auto or bike, that each link allows. An empty set allows all.

    The name of a group in use_group.csv stands for itself and for its members, which may be groups
    too. "all" allows every use, unless a group has that name.
    """
    members = _group_members(use_groups) if use_groups else {}

    @cache
    def expand(text: str) -> frozenset[str]:
        """Return the uses that a cell lists, with the members of its groups at any depth."""
        uses: set[str] = set()
        new_uses = _split_uses(text)
        while new_uses:
            uses |= new_uses
            new_uses = {use for group in new_uses for use in members.get(group, ())} - uses
        return frozenset(() if "all" in uses and "all" not in members else uses)

    return AllowedUses(links.grid.name, list(map(expand, links.texts(column))))


def _group_members(use_groups: Grid) -> dict[str, set[str]]:
    """Return the direct members of each group in use_group.csv, with all names in lower case."""
    table = table_under(use_groups, find_header_row(use_groups, ["use_group", "uses"]), None)
    keys = list(map(letters, table.header))
    if not {"usegroup", "uses"} <= set(keys):
        use_groups.source.warn(
            "this file is not used, because it needs the columns use_group and uses"
        )
        return {}
    rows = table.cells[:, [keys.index("usegroup"), keys.index("uses")]].tolist()
    return {group.casefold(): _split_uses(uses) for group, uses in rows}


def _car_equivalents(uses: Grid) -> dict[str, float]:
    """Return the capacity that a vehicle of each use takes, as use_definition.csv gives it."""
    table = table_under(uses, find_header_row(uses, ["use", "pce"]), None)
    roles = first_with_role(table.header, {"use": ["use"], "pce": ["pce", "pcu"]})
    if len(roles) < 2:
        uses.source.warn("this file is not used, because it needs the columns use and pce")
        return {}
    pce = column_numbers(table, roles["pce"])
    check_amounts(pce, "pce", table.place)
    if "personspervehicle" in (keys := list(map(letters, table.header))):
        roles["persons"] = keys.index("personspervehicle")
        uses.source.note("the demands are taken to count vehicles, and not persons")
    table.report_columns("classes", roles)
    pairs = zip(table.names(roles["use"]), pce.tolist(), strict=True)
    return {use.casefold(): value for use, value in pairs if not np.isnan(value)}


def _split_uses(text: str) -> set[str]:
    return {use.strip() for use in re.split(r"[,;|]", text.casefold())} - {""}


def _capacities_of_all_lanes(
    table: Table, roles: Roles, capacities: Floats, used_roles: set[str]
) -> Floats:
    """Multiply each capacity by the link's number of lanes, unless the file has already done so.

    Some tools write the total under ``capacity``, against the specification. This is assumed if
    ``capacity`` equals the file's column of total capacities on every link with several lanes.
    """
    source = table.grid.source
    totals = None
    if "total" in roles:
        totals = column_numbers(table, roles["total"], strict=False)
    lanes = column_numbers(table, roles["lanes"]) if "lanes" in roles else np.ones(len(capacities))
    if (row := first_true(lanes < 0)) is not None:
        raise table.error(row, f"the number of lanes is {lanes[row]:g}; it cannot be negative")
    multilane = lanes > 1
    if (
        totals is not None
        and multilane.any()
        and (totals[multilane] == capacities[multilane]).all()
    ):
        header = table.header[roles["total"]]
        source.note(f"capacity equals {header}, so it is not multiplied by lanes")
    elif "lanes" in roles:
        source.note("capacity is per lane, and is multiplied by the number of lanes")
        if blank_count := int((np.isnan(lanes) & ~np.isnan(capacities)).sum()):
            source.note(
                f"one lane is assumed for {counted(blank_count, 'link')} with no number of lanes"
            )
        capacities = clipped_product(capacities, np.where(np.isnan(lanes), 1, lanes))
    used_roles.add("lanes")
    # Totals that disagree with the result stay unused, so that the user is warned of them.
    if totals is not None and np.allclose(totals, capacities, rtol=1e-3, equal_nan=True):
        used_roles.add("total")
    return capacities


def _two_way_links(table: Table, roles: Roles, options: Options) -> Bools:
    """Return for each link whether it is two-way, which is so if ``directed`` is false.

    By the specification, ``dir_flag`` describes only a link's geometry, so it is never applied.
    It gets a warning if ``directed`` is blank and the flag may have been meant as the direction.
    """

    def lowercase_cells(role: str) -> np.ndarray:
        column = table.cells[:, roles[role]] if role in roles else np.full(len(table.rows), "")
        return np.strings.lower(column)

    directed, dir_flags = lowercase_cells("directed"), lowercase_cells("flag")
    two_way = _equals_any(directed, "0", "0.0", "false")
    one_way = _equals_any(directed, "1", "1.0", "true", "")
    if (row := first_true(~two_way & ~one_way)) is not None:
        raise table.error(row, f"directed is {quoted(directed[row])}; it must be true or false")
    if options.undirected or options.duplex:
        return two_way  # The user makes every link two-way, so the flags cannot matter.

    # A dir_flag of 0 may have been meant as two-way.
    is_doubtful = _equals_any(dir_flags, "0", "0.0")
    # Older networks have no column `directed`, and use dir_flag -1 for a reversed link.
    if "directed" not in map(letters, table.header):
        is_doubtful |= _equals_any(dir_flags, "-1", "-1.0")
    is_doubtful &= directed == ""
    if (row := first_true(is_doubtful)) is not None:
        table.warn(
            row,
            f"dir_flag may mark {counted(int(is_doubtful.sum()), 'link')} as two-way (0) or"
            " reversed (-1), but it is not applied. A link with no value in the column 'directed'"
            " is read as one-way from its from_node_id. For a two-way link, set 'directed' to"
            " false",
        )
    return two_way


def _equals_any(cells: np.ndarray, *texts: str) -> Bools:
    return np.any([cells == text for text in texts], axis=0)
