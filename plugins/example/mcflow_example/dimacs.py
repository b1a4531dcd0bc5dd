"""DIMACS maximum flow: one network, with one source and one sink."""

import re

from mcflow_core import InputFile, Problem, hookimpl


@hookimpl
def mcflow_read(file: InputFile, named: bool) -> Problem | None:
    if not (named or re.search(r"(?m)^p\s+max\s", file.text)):
        return None  # Such as a table of demands that comes with the network.
    arcs, ends, promised = [], {}, None
    for number, line in enumerate(file.text.split("\n"), start=1):
        match line.split():
            case [] | ["c", *_]:
                pass
            case ["p", "max", _, count] if count.isdecimal() and promised is None:
                promised = int(count)
            case ["n", node, "s" | "t" as role] if role not in ends:
                ends[role] = node
            case ["a", tail, head, capacity] if capacity.isdecimal():
                arcs.append((tail, head, float(capacity)))
            case _:
                raise file.error(f"this line does not belong here: {line[:60]!r}", number)
    if promised is None or len(ends) < 2:
        raise file.error("it needs the lines 'p max NODES ARCS', 'n NODE s' and 'n NODE t'")
    if len(arcs) != promised:
        raise file.error(f"it promises {promised} arcs and has {len(arcs)}")
    return Problem.from_edges(arcs, [(ends["s"], ends["t"])])
