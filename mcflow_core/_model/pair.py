"""The input and output of a single-commodity maximum flow computation.

Mehendale's algorithm, the heuristic with which a solve can start, first finds a maximum flow for
each source and target as if they had the network to themselves. The core hands each such ``Pair``
to the plugin for the stage ``max_flow``, and the plugin for ``decompose`` splits the flow into
paths.
"""

from __future__ import annotations

import attrs

from mcflow_core._model.arrays import Bools, Floats, Ints, bools, floats, ints


@attrs.frozen(kw_only=True, eq=False)
class Pair:
    """A directed network with one source and one target, for the stages max_flow and decompose.

    An arc is one direction of a link. Arcs may be parallel, but none is a loop. All pairs of one
    solve have the same nodes and arcs.

    Attributes:
        node_count: The number of nodes, which are numbered from 0.
        tails: For each arc, the node that it leaves.
        heads: For each arc, the node that it enters.
        capacities: For each arc, its capacity as a finite whole number, in a unit that the core
            picks. It is 0 if this pair may not use the arc.
        source: The node where the flow starts.
        target: The node where the flow ends.
    """

    node_count: int
    tails: Ints = attrs.field(converter=ints)
    heads: Ints = attrs.field(converter=ints)
    capacities: Floats = attrs.field(converter=floats)
    source: int
    target: int


@attrs.frozen(kw_only=True, eq=False)
class MaxFlow:
    """A maximum flow and a minimum cut, as returned by a plugin for the stage max_flow.

    Attributes:
        flows: For each arc of the ``Pair``, its flow, in the unit of the pair's capacities.
        source_side: For each node, whether it is on the source's side of the cut.
    """

    flows: Floats = attrs.field(converter=floats)
    source_side: Bools = attrs.field(converter=bools)
