"""Congestion tolls, which steer new paths towards spare capacity early in a solve.

New paths are shortest paths under the links' prices, which are their dual variables. Far from the
optimum, many links have no price yet. All new paths would take the same few of those, however far
away they are, and overload them at once. So every link gets a toll that rises steeply with its
load. The ``Pricer`` runs the shortest-path searches in batches called waves, and each wave sees the
loads that the new paths of earlier waves are expected to add.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.columns.pool import Pool, offsets_of
from mcflow_plugins.optimizer.workers import Workers


@attrs.frozen
class TollParameters:
    """The constants in a link's length, which is given by this formula:

    price_share * price + base_toll * (1 + surcharge * min(utilisation, max_utilisation) ** 4)

    The utilisation is the link's load divided by the load that it is allowed.
    """

    price_share: float = 0.6
    surcharge: float = 4
    max_utilisation: float = 3


PARAMETERS = TollParameters()


@attrs.define(eq=False)
class CongestionTolls:
    """The link lengths for one search for new paths, which change from wave to wave."""

    #: The toll of an empty link.
    base_toll: float
    prices: Floats
    #: For each link, the current flow on it plus what the waves so far are expected to add.
    loads: Floats
    #: For each link, 1 divided by the load that it is currently allowed, or 0 if that is unlimited.
    inverse_limits: Floats
    #: For each commodity, the flow that a new path is expected to carry.
    amounts: Floats
    #: The ``Pricer`` shuffles the order of the waves with this.
    rng: np.random.Generator

    @property
    def lengths(self) -> Floats:
        """The links' lengths for a search at the current loads."""
        utilisation = np.minimum(self.loads * self.inverse_limits, PARAMETERS.max_utilisation)
        tolls = self.base_toll * (1 + PARAMETERS.surcharge * np.square(np.square(utilisation)))
        return PARAMETERS.price_share * self.prices + tolls

    def add_expected_loads(
        self, commodities: slice, hops: Ints, links: Ints, workers: Workers
    ) -> None:
        """Add the load expected on these commodities' new paths.

        ``hops`` has an entry for every commodity, also outside the slice: the number of links in
        its new path, or 0 if it has none. ``links`` holds only the paths of ``commodities``, one
        after the other.
        """
        offsets, amounts = offsets_of(hops[commodities]), self.amounts[commodities]
        # A ``Pool`` stores paths with flows, and can add up their loads on several threads. In this
        # one, commodity i has only path i. ``amounts`` serve as flows and as unused costs.
        first_paths = np.arange(len(offsets), dtype=np.uint32)
        paths = Pool(first_paths, offsets, links, amounts, amounts)
        self.loads = self.loads + paths.loads(len(self.loads), workers)
