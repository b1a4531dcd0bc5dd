"""The checks on a simulation: all traffic either arrives or has no path, and no peak is too low.

They look only at the outcome of the routing, and never at the lengths that decided it.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem


def check_conservation(
    problem: Problem, delivered: Ints, tails: Ints, heads: Ints, flows: Floats
) -> None:
    """Check that, at each node, what enters or starts there equals what leaves or ends there.

    The arcs from ``tails`` to ``heads`` carry the ``flows`` of the ``delivered`` commodities.
    """
    amounts, nodes = np.append(flows, problem.demands[delivered]), len(problem.nodes)
    entering = np.bincount(np.append(heads, problem.sources[delivered]), amounts, nodes)
    leaving = np.bincount(np.append(tails, problem.targets[delivered]), amounts, nodes)
    if (is_off := ~np.isclose(entering, leaving, rtol=TOLERANCE, atol=0)).any():
        node = int(is_off.argmax())
        raise VerificationError(
            f"lost traffic: the simulation brings {entering[node]:.12g} to node"
            f" {problem.nodes[node]!r}, but {leaving[node]:.12g} leaves or ends there"
        )


def check_no_path(problem: Problem, target: int, tails: Ints, heads: Ints, reaches: Bools) -> None:
    """Check that no arc leads from a vertex that is cut off to one that ``reaches`` the target."""
    if (reaches[heads] & ~reaches[tails]).any():
        raise VerificationError(
            f"lost traffic: the simulation counts traffic to {problem.nodes[target]!r} as cut off,"
            " although it has a path"
        )


def check_above_bound(peak: float, bound: float | None) -> None:
    """Check the routers' peak against the proven bound, which holds for their routing too."""
    if bound is not None and peak < bound * (1 - OPTIMAL_GAP):
        raise VerificationError(
            f"lost traffic: the simulation peaks at {peak:.12g}, but it is proven that no routing"
            f" stays below {bound:.12g}"
        )
