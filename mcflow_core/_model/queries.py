"""Small functions that derive facts from a ``Problem``, for use throughout the core."""

from __future__ import annotations

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._model.columns import WEIGHT
from mcflow_core._model.problem_data import ProblemData


def is_weighted(problem: ProblemData) -> bool:
    """Return whether any commodity has a weight other than 1."""
    return bool((problem.weights != WEIGHT.default).any())


def has_default_costs(problem: ProblemData) -> bool:
    """Return whether the input gave no costs, and none have been set since.

    Links of infinite capacity are ignored, because the reader adds such links at a cost of 0 to
    connect traffic zones to the network.
    """
    return problem._lacks_costs and bool((problem.costs[problem.capacities < np.inf] == 1).all())


def duplex_partners(problem: ProblemData) -> dict[int, int]:
    """Map each link of a duplex pair, the two directions of a two-way link, to the other one.

    A copy of a problem with different links may have inherited pairs that no longer apply. Pairs
    are therefore skipped unless both links exist and run in opposite directions.
    """
    pairs = problem.duplex_pairs
    pairs = pairs[((pairs >= 0) & (pairs < len(problem.tails))).all(axis=1)]
    pairs = pairs[(problem.tails[pairs] == problem.heads[pairs[:, ::-1]]).all(axis=1)]
    return dict([*pairs.tolist(), *pairs[:, ::-1].tolist()])


def class_of(problem: ProblemData) -> Ints:
    """Return the position of each commodity's class (kind of traffic), or zeros without classes."""
    classes = problem.commodity_classes
    return np.zeros(len(problem.sources), np.int32) if classes is None else classes


def describe_extensions(problem: ProblemData) -> str:
    """Name the optional features that the problem uses, for a message that they are unsupported.

    An example is "class rules or supplies". The result is "" for a problem that uses none.
    """
    parts = {
        "class rules": problem.class_rules,
        "supplies": problem.supplies,
        "node capacities": problem.node_capacities,
    }
    names = [name for name, part in parts.items() if part is not None]
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} or {names[-1]}"
