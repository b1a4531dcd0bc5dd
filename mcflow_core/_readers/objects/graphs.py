"""Copy an igraph or networkx graph into a form that does not depend on its library.

Neither library is imported here.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs

from mcflow_core._errors import InputError
from mcflow_core._readers.objects.rows import check_type

#: The named values of one node, edge or graph.
Attributes = Mapping[str, Any]
SUPPLY_AND_DEMAND = ("supply", "demand")


@attrs.frozen(eq=False)
class AttributedGraph:
    nodes: Mapping[Hashable, Attributes]
    edges: Sequence[tuple[Hashable, Hashable, Attributes]]
    directed: bool
    attributes: Attributes

    def supply_rows(self) -> list[dict[str, Any]]:
        """Return the rows of a supply table from the nodes' attributes "supply" and "demand".

        Each is one amount, or ``{class: amount}``. As in networkx, a negative demand is a supply.
        """
        rows = []
        for node, data in self.nodes.items():
            for key in SUPPLY_AND_DEMAND:
                amounts = data.get(key)
                by_class = amounts if isinstance(amounts, Mapping) else {None: amounts}
                rows += [
                    {"node": node, "class": class_name, key: amount}
                    for class_name, amount in by_class.items()
                    # The second test skips NaN, which is how igraph stores a missing number.
                    if amount is not None and amount == amount
                ]
        if not rows:
            raise InputError("there are no commodities: give some, or give nodes a 'demand'")
        return rows


def of_igraph(graph: Any) -> AttributedGraph:
    """Copy an igraph graph. Its nodes are the vertex names if it has any, or else the indices."""
    check_type(graph, "igraph", "Graph")
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if len(set(names)) < len(names):
        name, count = Counter(names).most_common(1)[0]
        raise InputError(f"{count} vertices have the name {name!r}; names must differ")
    nodes = {
        name: {key: value for key, value in vertex.attributes().items() if key != "name"}
        for name, vertex in zip(names, graph.vs, strict=True)
    }
    edges = [(names[edge.source], names[edge.target], edge.attributes()) for edge in graph.es]
    return AttributedGraph(
        nodes, edges, graph.is_directed(), {key: graph[key] for key in graph.attributes()}
    )


def of_networkx(graph: Any) -> AttributedGraph:
    check_type(graph, "networkx", "Graph")
    nodes, edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    return AttributedGraph(nodes, edges, graph.is_directed(), graph.graph)
