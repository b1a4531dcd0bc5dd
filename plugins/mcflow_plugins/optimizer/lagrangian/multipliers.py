"""The base class for the link prices of the augmented Lagrangian method.

The method drops the capacity constraints, and minimizes the cost of the flow plus this term for
each link, whose *load* is the flow on it:

    max(0, multiplier + rate * (load - limit)) ** 2 / (2 * rate)

The expression ``multiplier + rate * (load - limit)`` is the link's *estimate*. The derivative
in the load, ``max(0, estimate)``, is the link's price. The *limit* is the load to aim for, and the
*rate* is the link's penalty parameter. This is the Powell-Hestenes-Rockafellar augmented Lagrangian
for inequalities; see TAOALMM in the PETSc manual.

A round adds new paths and then makes several passes over the commodities, which move flow to their
cheaper paths. After each pass, the prices become the new multipliers. The *gap* is the relative
distance between the flow's value and the dual bound.

``CapacityLagrangian`` implements the class for fixed capacities, and ``UpgradeLagrangian`` for
capacities that can be bought.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats
from mcflow_plugins.optimizer.search import Search


@attrs.frozen
class MultiplierParameters:
    """The parameters that all kinds of ``Lagrangian`` share.

    Where all demands must fit within the capacities, the limits are set a little below them, so
    that the flow becomes feasible before it has fully converged. That margin is the *headroom*.
    """

    #: One call of ``adapt_penalty`` changes the penalty by at most this factor.
    max_penalty_step: float = 2
    #: The headroom before any link has a price, as a share of the capacity. A plan never has more.
    initial_headroom: float = 1e-3
    #: Headroom raises the cost, and may use only a share of the target gap. For this purpose the
    #: target gap counts as at least this, so that some headroom remains.
    min_headroom_gap: float = 1e-6


SHARED_PARAMETERS = MultiplierParameters()


class Lagrangian(ABC):
    """The multipliers, the limits and the penalty of the augmented Lagrangian."""

    def __init__(self, search: Search, prices: Floats, is_limited: Bools, penalty: float) -> None:
        """Start the multipliers at ``prices``. ``search`` holds the problem, flow and bound."""
        self._search = search
        #: A mask of the links with a finite, positive capacity, and their positions. The other
        #: links never get a price.
        self.is_limited = is_limited
        self.links = np.flatnonzero(is_limited)
        self.multipliers = np.where(is_limited, prices, 0)
        #: The weight of overloads, common to all links. A subclass derives each rate from it.
        self.penalty = penalty

    @property
    @abstractmethod
    def limits(self) -> Floats:
        """For each link, the load above which its multiplier rises."""

    @abstractmethod
    def set_limits(self, loads: Floats, gap: float) -> None:
        """Set the limits for the coming round, given the relative ``gap`` to aim for.

        For maximum total flow, the limits are the capacities. For minimum cost, they are the
        capacities with any upgrades, less the headroom. For concurrent flow, they are the
        capacities times the *congestion*, which is the factor on all capacities at which the
        demands fit. This may also rescale the multipliers, or set a cap on them.
        """

    @abstractmethod
    def adapt_penalty(self, loads: Floats, prices: Floats, reduced_costs: float) -> None:
        """Balance the loads' distance from the limits against the reduced costs.

        The penalty rises if that distance is, after weighting, larger than the reduced costs, and
        falls otherwise. ``reduced_costs`` is the total that all commodities would save at these
        prices by moving to their cheapest paths. It must be positive.
        """

    @abstractmethod
    def estimates(self, loads: Floats) -> tuple[Floats, Floats]:
        """Return each link's estimate at these loads, and its rate.

        A subclass first fits the upgrades or the congestion to the loads. New upgrades change
        ``limits``, whereas a new congestion only shifts the estimates.
        """

    @abstractmethod
    def end_pass(self, estimates: Floats, rates: Floats) -> None:
        """Make the prices the new multipliers, and add each one's change to its estimate.

        The arguments are the arrays that the method ``estimates`` returned. The pass has kept the
        estimates up to date as it moved flow.
        """
