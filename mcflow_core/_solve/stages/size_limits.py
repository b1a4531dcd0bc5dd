"""The limits on the size of a problem for the greedy heuristic.

The heuristic lists paths for every commodity, and then sends flow on one path in each step. It
comes from a published paper, so messages call it "the paper's stages". A pipeline names the stages
that a solve runs: those of the heuristic, the optimizer's stage "refine", or both.

The limits are sizes and not times, so that a solve gives the same result on every machine.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.pipelines import standard_pipeline_for

#: The most paths in any pipeline. The heuristic counts the paths that share a link with each path,
#: and that work grows with the square of the number of paths.
MAX_PATHS = 200_000

# The limit on steps is a constant, plus a number of steps for each link and each commodity.
_BASE_STEP_LIMIT = 10_000
_STEPS_PER_LINK_OR_COMMODITY = 100

# Within all of these limits the heuristic takes under a second, and a pipeline that is marked
# `auto` runs it. The size of a network is the larger of its numbers of links and nodes.
AUTO_PATHS = 4_000
AUTO_COMMODITIES = 600
AUTO_SIZE = 2_000
AUTO_COMMODITIES_TIMES_SIZE = 120_000


class TooManyPaths(InputError):
    """The heuristic would need more paths than its limit allows."""


def too_many_paths(expected: float, limit: int) -> TooManyPaths:
    return TooManyPaths(
        f"the paper's stages take at most {limit:,} paths, and this input needs about"
        f" {expected:,.0f}; use {argument_to_skip_heuristic()}, which has no such limit"
    )


def argument_to_skip_heuristic() -> str:
    """Return the argument that runs only the optimizer, spelled as the user would type it."""
    return keyword("pipeline", standard_pipeline_for(["refine"]).name)


def step_limit(problem: Problem) -> int:
    """Return the number of steps after which the heuristic is ended.

    A step that sends all that fits on a path uses up a link or a commodity, so such steps never
    reach this limit. It stops a plugin that sends tiny amounts from running forever.
    """
    links_and_commodities = len(problem.tails) + len(problem.sources)
    return _BASE_STEP_LIMIT + _STEPS_PER_LINK_OR_COMMODITY * links_and_commodities


def is_small(problem: Problem) -> bool:
    """Return whether the problem is within the ``AUTO_*`` limits that can be checked in advance.

    The number of paths is known only once the heuristic has started to list them.
    """
    size = max(len(problem.tails), len(problem.nodes))
    commodities = np.count_nonzero(problem.demands)
    return bool(
        commodities <= AUTO_COMMODITIES
        and size <= AUTO_SIZE
        and commodities * size <= AUTO_COMMODITIES_TIMES_SIZE
    )
