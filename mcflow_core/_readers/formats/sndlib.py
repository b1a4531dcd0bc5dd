"""SNDlib's network design instances, in the native text format or as XML.

A native file has sections in parentheses, with one node, link or demand on each line::

    NODES (
      a ( 10.7 59.9 )                 # id ( x y )
      b ( 5.3 60.4 )
    )
    LINKS (
      L1 ( a b ) 40 0 1 0 ( 10 500 )  # id ( ends ) installed capacity, its cost, routing cost,
    )                                 # setup cost ( capacity and cost of each module )
    DEMANDS (
      D1 ( a b ) 1 25 UNLIMITED       # id ( ends ) routing unit, value, hop limit
    )

A *module* is a block of capacity that can be bought for a link. Only ``plan``, the command that
chooses upgrades, uses modules. The XML form has the same fields. Both forms are first read into the
same rows of text, and the network and the demands are then built from those rows. A row is a line
number with the fields of one node, link or demand, in the order shown above.
"""

from __future__ import annotations

import re

import attrs
import numpy as np

from mcflow_core._model.columns import MAX_UPGRADE, MODULE, UPGRADE_COST, Column, is_amount
from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.text_rows import Row, numbered_lines, rows_to_columns
from mcflow_core._readers.formats.xml_tree import XmlElement, parse_xml
from mcflow_core._readers.names import (
    check_distinct,
    find_declared,
    has_opposite,
    ids_if_usable,
    index_node_names,
)
from mcflow_core._readers.numbers import clipped_product, lenient_numbers, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, LinkColumn, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.quantities import standard_name, unit_named
from mcflow_core._vocabulary.spelling import normalized_name
from mcflow_core._vocabulary.unused import ONE_MODULE_SIZE

_FILE_START = (
    # Accept any XML except GraphML, so that a web page or another schema gets a clear error.
    r"(?s)(?!.*<(?:\w+:)?graphml\b)(?:<[?!]|<(?:\w+:)?(?:network|html)\b)"
    r"|\?SNDlib|(?:META|NODES|LINKS|DEMANDS)\s*\( *\n"
)
_FIELD = r"([^ ()]+)"
_ID_AND_ENDS = rf"{_FIELD} \( {_FIELD} {_FIELD} \)"
# For each section of a native file, this gives a pattern for a line whose tokens are separated by
# single spaces, and a description of such a line for error messages. Each group of a pattern is one
# field. A node's last field holds any further lists after its coordinates, which are not used, and
# a link's last field holds all its modules.
_NATIVE_LINES = {
    "NODES": (rf"{_FIELD}(?: \( {_FIELD} {_FIELD} \)| \( \))?((?: \([^()]*\))*)", "id ( x y )"),
    "LINKS": (
        rf"{_ID_AND_ENDS} {_FIELD} {_FIELD} {_FIELD} {_FIELD}(?: \(([^()]*)\))?",
        "id ( source target ) capacity, three costs and ( modules )",
    ),
    "DEMANDS": (
        rf"{_ID_AND_ENDS} {_FIELD} {_FIELD} {_FIELD}",
        "id ( source target ) unit value hops",
    ),
}
# For each section, this gives the XML path to its elements, and the paths within an element to the
# fields that follow the id in a native line.
_XML_PATHS = {
    "NODES": ("networkStructure/nodes/node", ["coordinates/x", "coordinates/y", "hardware"]),
    "LINKS": (
        "networkStructure/links/link",
        [
            *("source", "target", "preInstalledModule/capacity", "preInstalledModule/cost"),
            *("routingCost", "setupCost", "additionalModules"),
        ],
    ),
    "DEMANDS": (
        "demands/demand",
        ["source", "target", "routingUnit", "demandValue", "maxPathLength"],
    ),
}


@attrs.frozen
class _SndlibSections:
    """The text of a native or XML file, split into fields but not yet interpreted."""

    #: The rows of each section, by its title in a native file.
    rows: dict[str, list[Row]]
    #: Whether the file restricts demands to listed paths, which mcflow does not apply.
    has_admissible_paths: bool
    #: The unit of capacities and demands as the file spells it, such as MBITPERSEC, or "".
    unit: str


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read an SNDlib network and its demands, in the native text format or as XML.

    The file is parsed if the user named this format or if it starts like an SNDlib file.
    """
    return file.parsed(_parse) if named or file.starts_like(_FILE_START) else None


def _parse(source: Source, options: Options) -> Contents:
    is_xml = source.text.lstrip().startswith("<")
    sections = _xml_sections(source) if is_xml else _native_sections(source)
    if sections.has_admissible_paths:
        source.warn("the lists of admissible paths are not applied, so a demand may take any path")
    nodes, links, demands = (sections.rows.get(title, []) for title in _NATIVE_LINES)
    unit = sections.unit.lower().replace("persec", "/s")  # The files write MBITPERSEC.
    units = Units(standard_name(unit) if unit_named(unit) else "")
    # A file without links is a demand matrix, even if it has no demands either.
    return Contents(
        "SNDlib XML" if is_xml else "SNDlib",
        _read_network(source, nodes, links, units, options) if links else None,
        _read_demands(source, demands, units) if demands or not links else None,
    )


def _native_sections(source: Source) -> _SndlibSections:
    if kind := re.match(r"\s*\?SNDlib.*type: *(model|solution)", source.text):
        raise source.error(f"this is an SNDlib {kind[1]} file, not a network")
    rows: dict[str, list[Row]] = {}
    title, unit, has_admissible_paths = "", "", False
    depth = 0  # The number of open parentheses, which is 0 between sections.
    for line, raw in numbered_lines(source.text):
        # Drop any comment, and put exactly one space between tokens.
        text = " ".join(raw.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split())
        if not text or text.startswith("?"):  # The "?SNDlib ..." line only names the format.
            continue
        if not depth:
            header = re.fullmatch(r"(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS) \(( \))?", text)
            if not header:
                raise source.error(f"expected the start of a section, not {quoted(raw)}", line)
            title, is_closed = header.groups()
            depth = 0 if is_closed else 1
            rows.setdefault(title, [])
        elif text == ")":
            depth -= 1
        elif title == "ADMISSIBLE_PATHS":  # Its nested lists are skipped, up to its end.
            depth = max(0, depth + text.count("(") - text.count(")"))
            has_admissible_paths = True
        elif title == "META" and (unit_line := re.fullmatch(r"unit ?= ?(.+)", text)):
            unit = unit_line[1]
        elif title in _NATIVE_LINES:
            pattern, description = _NATIVE_LINES[title]
            if not (fields := re.fullmatch(pattern, text)):
                hint = TRUNCATED if source.is_last_line(line) else ""
                raise source.error(f"expected {description}, not {quoted(raw.strip())}{hint}", line)
            rows[title].append((line, list(fields.groups(""))))
    if depth:
        raise source.error(f"the {title} section is not closed{TRUNCATED}")
    if "LINKS" not in rows and "DEMANDS" not in rows:
        raise source.error(f"there is no LINKS or DEMANDS section{TRUNCATED}")
    return _SndlibSections(rows, has_admissible_paths, unit)


def _xml_sections(source: Source) -> _SndlibSections:
    root = parse_xml(source)
    if root.tag != "network" or not (root.find_all("networkStructure") or root.find_all("demands")):
        raise source.error("this XML is neither an SNDlib network nor GraphML", root.line)
    rows: dict[str, list[Row]] = {}
    for title, (element_path, field_paths) in _XML_PATHS.items():
        rows[title] = []
        for element in root.find_all(*element_path.split("/")):
            fields = [_xml_field(element, path) for path in field_paths]
            rows[title].append((element.line, [element.attributes.get("id", ""), *fields]))
    has_admissible_paths = any(root.descendants("admissiblePath"))
    return _SndlibSections(rows, has_admissible_paths, root.text_at("meta", "unit"))


def _xml_field(element: XmlElement, path: str) -> str:
    """Return a field as a native file would write it, with modules as "capacity cost ..."."""
    if modules := element.find_all(*path.split("/"), "addModule"):
        return " ".join(
            f"{module.text_at('capacity')} {module.text_at('cost')}" for module in modules
        )
    return element.text_at(*path.split("/"))


def _cheapest_modules(
    module_lists: list[str], place: Place, units: Units
) -> dict[Column, LinkColumn]:
    """Return each link's module size, module cost and most capacity to add, for ``plan``.

    ``module_lists`` has a text "capacity cost capacity cost ..." for each link.
    A plan allows one module size for each link, so the module with the lowest cost per unit of
    capacity is chosen, and the smaller one in a tie. A link without modules cannot be upgraded.
    A malformed list is recorded instead of raised, since it matters only to ``plan``.
    """
    sizes, costs = np.full((2, len(module_lists)), np.nan)
    for link, text in enumerate(module_lists):
        numbers = lenient_numbers(text.split())
        offered_sizes, offered_costs = numbers[::2], numbers[1::2]
        if len(numbers) % 2 or not (is_amount(numbers).all() and offered_sizes.all()):
            cause = (
                "each module must be a capacity above 0 followed by a cost, not"
                f" {quoted(text.strip())}"
            )
            return {MODULE: LinkColumn("modules", fault=str(place.error(link, cause)))}
        if len(numbers):
            best = np.lexsort((offered_sizes, offered_costs / offered_sizes))[0]
            sizes[link], costs[link] = offered_sizes[best], offered_costs[best]
    max_upgrades = np.where(np.isnan(sizes), 0, np.inf)
    columns = {UPGRADE_COST: costs, MODULE: sizes, MAX_UPGRADE: max_upgrades}
    return {column: LinkColumn("modules", values, units) for column, values in columns.items()}


def _read_network(
    source: Source, node_rows: list[Row], link_rows: list[Row], units: Units, options: Options
) -> NetworkRecord:
    """Return the network with its installed capacities, and with routing costs as link costs."""
    node_place, (node_ids, x, y, node_extras) = rows_to_columns(
        source, node_rows, ["id", "x", "y", "lists"]
    )
    nodes = list(map(normalized_name, node_ids))
    check_distinct(nodes, "node id", node_place)
    # The names given to the columns serve only for an error message.
    place, columns = rows_to_columns(
        source, link_rows, ["id", "source", "target", "capacity", "cost", "cost", "cost", "modules"]
    )
    ids, tail_names, head_names, capacity_texts = columns[:4]
    installed_costs, routing_cost_texts, setup_costs, module_lists = columns[4:]
    tails, heads = find_declared(nodes, tail_names, place), find_declared(nodes, head_names, place)
    capacities = strict_numbers(capacity_texts, "capacity", place)
    routing_costs = lenient_numbers(cost or "0" for cost in routing_cost_texts)

    # The cost of installed capacity is paid whatever flows, so it needs no warning.
    source.note("only the pre-installed capacity of each link is read")
    source.review("links", {"setup cost": setup_costs})
    if lenient_numbers(cost or "0" for cost in installed_costs).any():
        source.note("the cost of the installed capacity is not used")
    # Each module takes two numbers.
    if with_several := sum(len(text.split()) > 2 for text in module_lists):
        report = source.warn if options.for_plan else source.note
        report(
            f"several module sizes are offered for {counted(with_several, 'link')}, but"
            f" {ONE_MODULE_SIZE} of capacity"
        )
    if options.for_plan and routing_costs.any():
        source.warn(
            "the routing costs are not applied, because a plan counts only the costs of the modules"
        )
    extras = [text.strip("() ") for text in node_extras]
    source.review("nodes", {"lists after the coordinates": extras})

    # SNDlib states the direction in a separate model file, which is not read. The networks that
    # are meant to be directed can be recognized, because they list every link in both directions.
    is_directed = bool(has_opposite(tails, heads).all())
    if is_directed:
        source.note("every link is listed in both directions, which marks a directed network")
    return NetworkRecord(
        place=place,
        nodes=nodes,
        coordinates=np.column_stack([lenient_numbers(x), lenient_numbers(y)]),
        tails=tails,
        heads=heads,
        # Where nothing is installed, a native file writes 0 and XML omits the element. Both
        # become a missing capacity.
        capacities=np.where(capacities == 0, np.nan, capacities),
        costs=routing_costs,
        ids=ids_if_usable(ids),
        two_way=not is_directed,
        planning=_cheapest_modules(module_lists, place, units),
        lists_candidates=True,  # A plan may build the links that have no capacity yet.
        units=units,
    )


def _read_demands(source: Source, rows: list[Row], units: Units) -> Demands:
    """Return the demands. Each amount is the value times the routing unit, which defaults to 1."""
    place, (ids, origins, destinations, routing_units, values, hop_limits) = rows_to_columns(
        source, rows, ["id", "source", "target", "routing unit", "value", "hop limit"]
    )
    names, sources, targets = index_node_names(origins, destinations)
    unit_sizes = strict_numbers([size or "1" for size in routing_units], "routing unit", place)
    return Demands(
        place=place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=clipped_product(strict_numbers(values, "demand", place), unit_sizes),
        max_hops=strict_numbers(hop_limits, "hop limit", place),
        ids=ids_if_usable(ids),
        is_trip_table=True,  # Zero demands, and those from a node to itself, are skipped.
        units=units,
    )
