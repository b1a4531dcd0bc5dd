"""Match the nodes, links and commodities of an old problem to those of a changed one.

A problem refers to all of these by position, and positions shift when the input is edited. Each
``match_*`` function returns an array that holds, for every old position, the new position or
``GONE``. ``warm_start.py`` uses these arrays to carry an old solution over to the new problem.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._model.classes import NONE, positions_of
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._results.names import unique_node_names

#: The new position of an item that the new problem does not have.
GONE = -1


def match_nodes(old: Problem, new: Problem) -> Ints:
    """Match equal nodes, or else those with the same text, since a result file stores only text."""
    if old.nodes == new.nodes:
        return np.arange(len(old.nodes))
    by_value = {node: position for position, node in enumerate(new.nodes)}
    by_text = {name: position for position, name in enumerate(unique_node_names(new.nodes))}
    return np.array(
        [by_value.get(node, by_text.get(str(node), GONE)) for node in old.nodes], dtype=np.int64
    )


def match_classes(old: Problem, new: Problem) -> Ints:
    """Match classes of traffic by name. A problem without classes has a single unnamed one."""
    positions = {name: position for position, name in enumerate(new.classes or [""])}
    return np.array([positions.get(name, GONE) for name in old.classes or [""]])


def match_links(old: Problem, new: Problem, node_map: Ints) -> Ints:
    """Match links by their two ends, so that a path of matched links is still connected."""
    return _match_rows(
        _pair_keys(node_map[old.tails], node_map[old.heads], ordered=new.directed),
        _pair_keys(new.tails, new.heads, ordered=new.directed),
        old.edge_ids,
        new.edge_ids,
    )


def match_commodities(old: Problem, new: Problem, node_map: Ints, class_map: Ints) -> Ints:
    """Match commodities by source and target, and also by class if both problems have classes."""
    # A commodity that any supplier may serve has the source NONE. Give it a node past the last one.
    # NONE is -1, so as an index it selects the appended entry.
    any_supplier = len(new.nodes)
    old_sources = np.append(node_map, any_supplier)[old.sources]
    new_sources = np.where(new.sources == NONE, any_supplier, new.sources)
    old_keys = _pair_keys(old_sources, node_map[old.targets])
    new_keys = _pair_keys(new_sources, new.targets)
    if old.classes and new.classes:
        # Number the distinct keys from 0, so that they are small enough to be paired with a class.
        small_keys = np.unique(np.append(old_keys, new_keys), return_inverse=True)[1]
        keys = _pair_keys(small_keys, np.append(class_map[class_of(old)], class_of(new)))
        old_count = len(old_keys)
        old_keys, new_keys = keys[:old_count], keys[old_count:]
    return _match_rows(old_keys, new_keys, old.commodity_ids, new.commodity_ids)


def match_limits(
    old: Problem, new: Problem, node_map: Ints, link_map: Ints, class_map: Ints
) -> Ints:
    """Match the entries of ``Problem.limits``: classes' limits on links, node capacities, supplies.

    A limit is identified by its class and its location, which is a link or a node. The returned
    positions are those in an array of prices, where the limits come after all links.
    """
    old_limits, new_limits, link_count = old.limits, new.limits, len(new.tails)
    # Locations are numbered in one sequence: first the links, and then the nodes.
    location_map = np.append(link_map, np.where(node_map == GONE, GONE, link_count + node_map))
    old_locations = np.where(
        old_limits.links == NONE, len(link_map) + old_limits.nodes, old_limits.links
    )
    new_locations = np.where(
        new_limits.links == NONE, link_count + new_limits.nodes, new_limits.links
    )
    # A node's capacity has the class NONE. Give it an unused number, which NONE (-1) selects below.
    # The + 1 is needed because a problem without classes still uses class 0.
    no_class = len(new.classes) + 1
    old_classes = np.append(class_map, no_class)[old_limits.classes]
    new_classes = np.where(new_limits.classes == NONE, no_class, new_limits.classes)
    # Find each old limit among the new ones. The result is NONE where it is absent.
    positions = positions_of(
        _pair_keys(old_classes, location_map[old_locations]),
        _pair_keys(new_classes, new_locations),
    )
    return np.where(positions == NONE, GONE, link_count + positions)


def _pair_keys(firsts: Ints, seconds: Ints, *, ordered: bool = True) -> Ints:
    """Pack each pair of positions into one integer.

    It is negative if either position is ``GONE``, and then equals no key of the new problem.
    """
    if not ordered:
        firsts, seconds = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
    return firsts.astype(np.int64) << 32 | seconds


def _match_rows(
    old_keys: Ints, new_keys: Ints, old_ids: Sequence[str], new_ids: Sequence[str]
) -> Ints:
    """Match old rows (links or commodities) one to one with new rows that have the same key.

    Where several rows share a key, as parallel links do, those with equal ids are matched first,
    and the rest in input order.
    """
    if old_ids is new_ids and np.array_equal(old_keys, new_keys):
        return np.arange(len(old_keys))
    matches = np.full(len(old_keys), GONE)

    # Match by id, but only the rows whose key is ambiguous in one of the problems.
    ambiguous_keys = np.concatenate([_repeated(old_keys), _repeated(new_keys)])
    old_rows = _rows_by_key_and_id(old_keys, old_ids, ambiguous_keys)
    new_rows = _rows_by_key_and_id(new_keys, new_ids, ambiguous_keys)
    # Generated ids shift when a row is deleted, so they do not identify a row.
    if not (_ids_are_generated(old_rows) and _ids_are_generated(new_rows)):
        for key_and_id in old_rows.keys() & new_rows.keys():
            matches[old_rows[key_and_id]] = new_rows[key_and_id]

    # Sort the remaining rows by key. Within each key, the n-th old row matches the n-th new row.
    is_taken = np.zeros(len(new_keys), dtype=bool)
    is_taken[matches[matches != GONE]] = True
    old_rest, new_rest = np.flatnonzero(matches == GONE), np.flatnonzero(~is_taken)
    old_rest = old_rest[np.argsort(old_keys[old_rest], kind="stable")]
    new_rest = new_rest[np.argsort(new_keys[new_rest], kind="stable")]
    old_sorted, new_sorted = old_keys[old_rest], new_keys[new_rest]
    rank_within_key = np.arange(len(old_sorted)) - np.searchsorted(old_sorted, old_sorted)
    # A partner is an index in ``new_sorted``, and exists if it is still among the rows of that key.
    partners = np.searchsorted(new_sorted, old_sorted) + rank_within_key
    has_partner = partners < np.searchsorted(new_sorted, old_sorted, side="right")
    matches[old_rest[has_partner]] = new_rest[partners[has_partner]]
    return matches


def _repeated(values: Ints) -> Ints:
    """Return the values that occur more than once. The result may itself hold repeats."""
    ordered = np.sort(values)
    return ordered[1:][ordered[1:] == ordered[:-1]]


def _rows_by_key_and_id(keys: Ints, ids: Sequence[str], wanted: Ints) -> dict[tuple[int, str], int]:
    """Map ``(key, id)`` to the row's position, for the rows whose key is in ``wanted``."""
    rows = np.flatnonzero(np.isin(keys, wanted)).tolist()
    return {(int(keys[row]), ids[row]): row for row in rows}


def _ids_are_generated(rows: dict[tuple[int, str], int]) -> bool:
    """Return whether each id is one character followed by the row's position, as in e0, e1, ..."""
    return all(str(row_id)[1:] == str(row) for (_, row_id), row in rows.items())
