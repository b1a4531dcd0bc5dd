"""Check the result of simulating shortest-path routing, so that a bug cannot lose traffic unseen.

All traffic must either arrive or have no path, and the peak utilisation must not be below a proven
bound. The checks look only at the result, and never at the link lengths that decided it.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools, Floats, Ints, first_true
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem


def check_conservation(
    problem: Problem, delivered: Ints, tails: Ints, heads: Ints, flows: Floats
) -> None:
    """Check that, at each node, what enters or starts there equals what leaves or ends there.

    The arcs from ``tails`` to ``heads`` carry the ``flows`` of the ``delivered`` commodities.
    """
    amounts, node_count = np.append(flows, problem.demands[delivered]), len(problem.nodes)
    entering = np.bincount(np.append(heads, problem.sources[delivered]), amounts, node_count)
    leaving = np.bincount(np.append(tails, problem.targets[delivered]), amounts, node_count)
    if (node := first_true(~np.isclose(entering, leaving, rtol=TOLERANCE, atol=0))) is not None:
        raise VerificationError(
            f"lost traffic: the simulation brings {entering[node]:.12g} to node"
            f" {problem.nodes[node]!r}, but {leaving[node]:.12g} leaves or ends there"
        )


def check_no_path(problem: Problem, target: int, tails: Ints, heads: Ints, reaches: Bools) -> None:
    """Check that the vertices for which ``reaches`` is false really have no path to the target.

    That is so if no arc leads from such a vertex to one that reaches the target. These are the
    vertices of the routing graph, in which a no-transit node has two.
    """
    if (reaches[heads] & ~reaches[tails]).any():
        raise VerificationError(
            f"lost traffic: the simulation counts traffic to {problem.nodes[target]!r} as cut off,"
            " although it has a path"
        )


def check_above_bound(peak: float, bound: float | None) -> None:
    """Check the routers' peak utilisation against the lower bound that holds for any routing."""
    if bound is not None and peak < bound * (1 - OPTIMAL_GAP):
        raise VerificationError(
            f"lost traffic: the simulation peaks at {peak:.12g}, but it is proven that no routing"
            f" stays below {bound:.12g}"
        )
