"""Read a DIMACS maximum flow file: one network, with one source and one sink.

This is an example of a plugin for an input format. ``named`` says whether the user named the format
for this very file. Otherwise the hook returns None for a file that does not look like DIMACS.
"""

import re

from mcflow_core import InputFile, Problem, hookimpl


@hookimpl
def mcflow_read(file: InputFile, named: bool) -> Problem | None:
    if not (named or re.search(r"(?m)^p\s+max\s", file.text)):
        return None  # It may be a table of demands that comes with the network.
    arcs, ends, arc_count = [], {}, None
    for number, line in enumerate(file.text.split("\n"), start=1):
        match line.split():
            case [] | ["c", *_]:
                pass
            case ["p", "max", _, count] if count.isdecimal() and arc_count is None:
                arc_count = int(count)
            case ["n", node, "s" | "t" as role] if role not in ends:
                ends[role] = node
            case ["a", tail, head, capacity] if capacity.isdecimal():
                arcs.append((tail, head, float(capacity)))
            case _:
                raise file.error(f"this line does not belong here: {line[:60]!r}", number)
    if arc_count is None or len(ends) < 2:
        raise file.error("it needs the lines 'p max NODES ARCS', 'n NODE s' and 'n NODE t'")
    if len(arcs) != arc_count:
        raise file.error(
            f"the line 'p max' declares {arc_count} arcs, but the file has {len(arcs)}"
        )
    return Problem.from_edges(arcs, [(ends["s"], ends["t"])])
