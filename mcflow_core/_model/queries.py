"""Facts about a problem that several parts of the core ask for."""

from __future__ import annotations

import numpy as np

from mcflow_core._model.arrays import (
    Ints,
)
from mcflow_core._model.columns import (
    WEIGHT,
)
from mcflow_core._model.problem import Problem


def is_weighted(problem: Problem) -> bool:
    return bool((problem.weights != WEIGHT.default).any())


def has_default_costs(problem: Problem) -> bool:
    """Whether no costs were given, then or since. The connectors of zones are free regardless."""
    return problem._lacks_costs and bool((problem.costs[problem.capacities < np.inf] == 1).all())


def duplex_partners(problem: Problem) -> dict[int, int]:
    """Each duplex link's other direction. A copy with other links may hold pairs that are none."""
    pairs = problem.duplex_pairs
    pairs = pairs[((pairs >= 0) & (pairs < len(problem.tails))).all(axis=1)]
    pairs = pairs[(problem.tails[pairs] == problem.heads[pairs[:, ::-1]]).all(axis=1)]
    return dict([*pairs.tolist(), *pairs[:, ::-1].tolist()])


def class_of(problem: Problem) -> Ints:
    """By commodity, its class; 0 for all where there are none."""
    own = problem.commodity_classes
    return np.zeros(len(problem.sources), np.int32) if own is None else own


def extensions(problem: Problem) -> str:
    """What the problem has that a plain one has not, for a refusal."""
    parts = {
        "class rules": problem.class_rules,
        "supplies": problem.supplies,
        "node capacities": problem.node_capacities,
    }
    *others, last = [name for name, part in parts.items() if part is not None] or [""]
    return f"{', '.join(others)} or {last}" if others else last
