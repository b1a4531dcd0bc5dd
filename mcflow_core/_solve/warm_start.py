"""Carry an earlier solution over to a changed problem, as a feasible place to start."""

from __future__ import annotations

import os
from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._certificate.certify import all_prices
from mcflow_core._certificate.loads import (
    all_loads,
    commodity_flows,
    draws,
    layers_along,
    supplies_of,
)
from mcflow_core._certificate.walks import arrivals
from mcflow_core._errors import InputError, VerificationError
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.classes import NONE, positions_of
from mcflow_core._model.limits import all_capacities, no_transit, too_long
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition
from mcflow_core._output import FilePath
from mcflow_core._results.names import node_names
from mcflow_core._solution import Solution, load_solution
from mcflow_core._solve.verify import verify_solution

#: In a map from old positions to new ones: the item is no longer there.
_GONE = -1
# An excess this small is rounding, and far below what the certificate allows.
_ROUNDING = 1e-12


def carry_over(previous: Solution | FilePath, problem: Problem, goal: Goal) -> Routing:
    """What still holds of ``previous``: a flow that ``problem`` and ``goal`` allow, and prices.

    The prices are a hint. They need not prove anything about the changed problem.
    """
    if not isinstance(previous, Solution):
        previous = _read(previous)
    old, paths = previous.problem, previous.paths
    nodes = _match_nodes(old, problem)
    links = _match_rows(
        _ends(nodes[old.tails], nodes[old.heads], ordered=problem.directed),
        _ends(problem.tails, problem.heads, ordered=problem.directed),
        old.edge_ids,
        problem.edge_ids,
    )
    classes = _match_classes(old, problem)
    commodities = _match_rows(
        *_commodity_keys(old, problem, nodes, classes), old.commodity_ids, problem.commodity_ids
    )
    paths = _keep(paths, _still_allowed(old, paths, problem, nodes, links, commodities))
    if (links != np.arange(len(links))).any():
        paths = attrs.evolve(paths, edges=links.astype(np.int32)[paths.edges])
    paths = attrs.evolve(paths, commodities=commodities[paths.commodities])
    limits = np.append(links, _match_limits(old, problem, nodes, links, classes))
    prices = cost_prices = None
    # Without a finite value, the prices explain a shortfall and are not in units of cost.
    if previous.goal.objective == goal.objective and np.isfinite(previous.value):
        prices = _moved(all_prices(previous), old, problem, limits)
        if goal.cheapest and previous.cost_prices is not None:
            cost_prices = _moved(previous.cost_prices, old, problem, limits)
    return Routing(_fit(problem, goal, _open_only(problem, paths)), prices, cost_prices=cost_prices)


def _read(path: FilePath) -> Solution:
    """Verified, since everything below relies on the old paths and prices being valid."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"a warm start is a Solution or a result file's path, not {type(path).__name__}"
        )
    try:
        return verify_solution(load_solution(path))
    except VerificationError as error:
        raise InputError(f"cannot start from {path}: {error}") from error


def _match_nodes(old: Problem, new: Problem) -> Ints:
    """Each old node's new position: by label, or else by its text, as a result file holds it."""
    if old.nodes == new.nodes:
        return np.arange(len(old.nodes))
    by_label = {node: position for position, node in enumerate(new.nodes)}
    by_text = {name: position for position, name in enumerate(node_names(new.nodes))}
    return np.array(
        [by_label.get(node, by_text.get(str(node), _GONE)) for node in old.nodes], dtype=np.int64
    )


def _match_classes(old: Problem, new: Problem) -> Ints:
    positions = {name: position for position, name in enumerate(new.classes or [""])}
    return np.array([positions.get(name, _GONE) for name in old.classes or [""]])


def _commodity_keys(old: Problem, new: Problem, nodes: Ints, classes: Ints) -> tuple[Ints, Ints]:
    """Numbers that are equal for an old and a new commodity with the same ends and class."""
    # A source of NONE picks the entry that is appended, a node past the last.
    sources = np.append(nodes, len(new.nodes))[old.sources]
    own = np.where(new.sources == NONE, len(new.nodes), new.sources)
    old_ends, new_ends = _ends(sources, nodes[old.targets]), _ends(own, new.targets)
    if not (old.classes and new.classes):
        return old_ends, new_ends
    pairs = np.unique(np.append(old_ends, new_ends), return_inverse=True)[1]
    keys = _ends(pairs, np.append(classes[class_of(old)], class_of(new)))
    return keys[: len(old_ends)], keys[len(old_ends) :]


def _match_limits(old: Problem, new: Problem, nodes: Ints, links: Ints, classes: Ints) -> Ints:
    """Each old limit's place among the new prices."""
    was, now, after_links = old.limits, new.limits, len(new.tails)
    # Links and then nodes are numbered in one row, and a node's capacity is of a further class.
    places = np.append(links, np.where(nodes == _GONE, _GONE, after_links + nodes))
    places = places[np.where(was.links == NONE, len(links) + was.nodes, was.links)]
    no_class = len(new.classes) + 1
    found = positions_of(
        _ends(np.append(classes, no_class)[was.classes], places),
        _ends(
            np.where(now.classes == NONE, no_class, now.classes),
            np.where(now.links == NONE, after_links + now.nodes, now.links),
        ),
    )
    return np.where(found == NONE, _GONE, after_links + found)


def _ends(firsts: Ints, seconds: Ints, *, ordered: bool = True) -> Ints:
    """One number for each pair of positions; negative where either is gone."""
    if not ordered:
        firsts, seconds = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
    return firsts.astype(np.int64) << 32 | seconds


def _match_rows(
    old_ends: Ints, new_ends: Ints, old_ids: Sequence[str], new_ids: Sequence[str]
) -> Ints:
    """Each old row's new position. Only rows with the same ends match, so paths hold together.

    Among rows that share their ends, ids decide, and then input order.
    """
    if old_ids is new_ids and np.array_equal(old_ends, new_ends):
        return np.arange(len(old_ends))
    matches = np.full(len(old_ends), _GONE)
    shared = np.concatenate([_repeated(old_ends), _repeated(new_ends)])
    old_named, new_named = _named(old_ends, old_ids, shared), _named(new_ends, new_ids, shared)
    if not (_only_count_rows(old_named) and _only_count_rows(new_named)):
        for key in old_named.keys() & new_named.keys():
            matches[old_named[key]] = new_named[key]
    taken = np.zeros(len(new_ends), dtype=bool)
    taken[matches[matches != _GONE]] = True
    old_rest, new_rest = np.flatnonzero(matches == _GONE), np.flatnonzero(~taken)
    old_rest = old_rest[np.argsort(old_ends[old_rest], kind="stable")]
    new_rest = new_rest[np.argsort(new_ends[new_rest], kind="stable")]
    wanted, offered = old_ends[old_rest], new_ends[new_rest]
    rank = np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
    places = np.searchsorted(offered, wanted) + rank
    found = places < np.searchsorted(offered, wanted, side="right")
    matches[old_rest[found]] = new_rest[places[found]]
    return matches


def _repeated(values: Ints) -> Ints:
    ordered = np.sort(values)
    return ordered[1:][ordered[1:] == ordered[:-1]]


def _named(ends: Ints, ids: Sequence[str], among: Ints) -> dict[tuple[int, str], int]:
    """The rows with one of these ends, by ends and id."""
    return {
        (int(ends[row]), ids[row]): row for row in np.flatnonzero(np.isin(ends, among)).tolist()
    }


def _only_count_rows(named: dict[tuple[int, str], int]) -> bool:
    """Generated ids (e0, e1, ...) shift when a row is deleted, so they name nothing."""
    return all(str(name)[1:] == str(row) for (_, name), row in named.items())


def _still_allowed(
    old: Problem, paths: Paths, new: Problem, nodes: Ints, links: Ints, commodities: Ints
) -> Bools:
    """Which of the old paths the new problem allows."""
    owners = commodities[paths.commodities]
    allowed = owners != _GONE
    allowed[allowed] = ~too_long(new, owners[allowed], paths.hops[allowed])
    # _GONE picks the entry appended to each column.
    blocked = (np.append(new.capacities, 0)[links] == 0)[paths.edges]
    newly_no_transit = np.append(no_transit(new), False)[nodes] & ~no_transit(old)
    newly_directed = new.directed and not old.directed
    if len(paths) and (newly_no_transit.any() or newly_directed):
        reached = arrivals(old, paths)
        trespass = newly_no_transit[reached]
        trespass[paths.offsets[1:] - 1] = False
        blocked |= trespass
        if newly_directed:
            blocked |= reached != old.heads[paths.edges]
    allowed[np.searchsorted(paths.offsets, np.flatnonzero(blocked), side="right") - 1] = False
    return allowed


def _open_only(problem: Problem, paths: Paths) -> Paths:
    """The paths that start from a supply if they need one, and use no forbidden link."""
    if problem.supplies:
        has_source = problem.sources[paths.commodities] != NONE
        paths = _keep(paths, has_source | (supplies_of(problem, paths) != NONE))
    if problem.class_rules and len(paths):
        limits = problem.layers.capacities[layers_along(problem, paths), paths.edges]
        paths = _keep(paths, np.minimum.reduceat(limits, paths.offsets[:-1]) > 0)
    return paths


def _fit(problem: Problem, goal: Goal, paths: Paths) -> Paths:
    """Lower the flows until every limit holds."""
    if goal.unsplittable:
        largest_first = np.argsort(-paths.flows, kind="stable")
        _, firsts = np.unique(paths.commodities[largest_first], return_index=True)
        paths = paths.take(np.sort(largest_first[firsts]))
    # Where demands are only proportions, a demand of 0 still means no flow.
    limits = problem.demands
    if definition(goal.objective).scales_demands:
        limits = np.where(limits > 0, np.inf, 0)
    shares = _share_that_fits(commodity_flows(problem, paths), limits)
    paths = attrs.evolve(paths, flows=paths.flows * shares[paths.commodities])
    shares = _share_that_fits(all_loads(problem, paths), all_capacities(problem))
    flows = paths.flows
    if (shares < 1).any():
        flows = flows * _least_along(problem, paths, shares)
    if goal.integer:
        nearest = np.round(flows)
        flows = np.where(nearest <= flows * (1 + _ROUNDING), nearest, np.floor(flows))
    return _keep(attrs.evolve(paths, flows=flows), flows > 0)


def _least_along(problem: Problem, paths: Paths, shares: Floats) -> Floats:
    """By path, the least share of any limit that it draws on."""
    if problem.is_plain:
        return np.minimum.reduceat(shares[paths.edges], paths.offsets[:-1])
    least = np.ones(len(paths))
    for owners, drawn, usage in draws(problem, paths):
        np.minimum.at(least, owners, np.where(usage, shares[drawn], 1))
    return least


def _share_that_fits(amounts: Floats, limits: Floats) -> Floats:
    over = amounts > limits * (1 + _ROUNDING)
    return np.divide(limits, amounts, out=np.ones(len(limits)), where=over)


def _keep(paths: Paths, wanted: Bools) -> Paths:
    return paths if wanted.all() else paths.take(wanted)


def _moved(prices: Floats, old: Problem, new: Problem, places: Ints) -> Floats:
    # A closed link's price was set high only to keep it out of the proof.
    known = (places != _GONE) & (all_capacities(old) > 0)
    moved = np.zeros(len(capacities := all_capacities(new)))
    moved[places[known]] = prices[known]
    moved[np.isinf(capacities)] = 0
    return moved
