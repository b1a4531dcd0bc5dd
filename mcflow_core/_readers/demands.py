"""Add the demands that a file holds to a ``Problem`` that so far has only a network.

Demands come in two forms, and an input may have both: amounts between origin-destination pairs
(see ``commodities.py``), and supplies and demands at single nodes (see ``supplies.py``).

A demand at a single node becomes a commodity without a source, which any supplier of its class (its
kind of goods or traffic) may serve.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._model.queries import class_of
from mcflow_core._readers.commodities import with_commodities
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents
from mcflow_core._readers.supplies import with_supplies
from mcflow_core._readers.totals import without_totals
from mcflow_core._readers.wording import with_remarks
from mcflow_core._readers.zones import with_zones, zone_nodes
from mcflow_core._vocabulary.remarks import Remarks

#: The changes to a ``Problem`` that remove its commodities, classes and supplies.
NO_DEMANDS: dict[str, Any] = {
    **dict.fromkeys(["sources", "targets", "commodity_ids", "classes"], ()),
    **dict.fromkeys((column.field for column in COMMODITY_COLUMNS), ()),
    **dict.fromkeys(["commodity_classes", "class_rules", "supplies", "waypoints", "max_latencies"]),
}


def with_demands(
    problem: ProblemData,
    contents: Contents,
    zones: Mapping[str, Sequence[int]] | None,
    options: Options,
) -> ProblemData:
    """Return the problem with the commodities and supplies in ``contents``.

    ``zones`` maps each traffic zone, an area that demands may name in place of a node, to the
    positions of its nodes. It is None if the network has no zones, or if the problem already has a
    node for each of them.
    """
    if pairs := contents.demands:
        if pairs.is_matrix:
            # Drop a matrix's row and column of totals, whose names are those of no node or zone.
            zone_names = zones or zone_nodes(problem)
            known_names = [*problem.nodes, *(problem.labels or ()), *zone_names]
            remarks = Remarks()  # This collects the note that tells the user so.
            pairs = without_totals(pairs, known_names, remarks)
            problem = with_remarks(problem, remarks)
        if zones and pairs.names_zones:
            problem = with_zones(problem, zones, pairs)  # Give each zone a single node.
        problem = with_commodities(problem, pairs, options)
    if not contents.at_nodes:
        return problem
    if not problem.supplies:
        return with_supplies(problem, contents.at_nodes, options)
    # The table of pairs has already given supplies. The tables of amounts at nodes add nothing
    # then, and must only agree with it.
    network = attrs.evolve(problem, **NO_DEMANDS)
    if _net_supplies(with_supplies(network, contents.at_nodes, options)) != _net_supplies(problem):
        raise InputError(
            f"{contents.at_nodes[0].place.name}: the supplies and demands in this table differ from"
            " those in the table of demands, which lists its own suppliers; remove one of the two"
        )
    return problem


def _net_supplies(problem: ProblemData) -> list[tuple[str, int, float]]:
    """Return sorted (class name, node, amount) rows, by which two problems can be compared.

    The amount is positive for a supply, and negative for a commodity that has no source, whose node
    is its target. In a problem without classes, every class name is "".
    """
    assert problem.supplies
    supplies, has_no_source = problem.supplies, problem.sources == NONE
    classes = np.append(supplies.classes, class_of(problem)[has_no_source])
    class_names = np.array(problem.classes or [""])[classes]
    nodes = np.append(supplies.nodes, problem.targets[has_no_source])
    amounts = np.append(supplies.amounts, -problem.demands[has_no_source])
    rows = zip(class_names, nodes, amounts, strict=True)
    return sorted((name, node, amount) for name, node, amount in rows if amount)
