"""Find a maximum flow by igraph's push-relabel method.

This solves one commodity alone. Of all minimum cuts, igraph returns the one nearest the target.
"""

import igraph
import numpy as np

from mcflow_core import Context, MaxFlow, Pair, hookimpl


@hookimpl
def mcflow_max_flow(pair: Pair, context: Context) -> MaxFlow:
    # Every commodity of a solve has the same nodes and arcs, so the graph is built only once.
    if "graph" not in context.state:
        arcs = list(zip(pair.tails.tolist(), pair.heads.tolist(), strict=True))
        context.state["graph"] = igraph.Graph(pair.node_count, arcs, directed=True)
    result = context.state["graph"].maxflow(pair.source, pair.target, pair.capacities.tolist())
    sides = np.array(result.membership)
    flows = np.fromiter(result.flow, np.float64, len(pair.tails))
    return MaxFlow(flows=flows, source_side=sides == sides[pair.source])
