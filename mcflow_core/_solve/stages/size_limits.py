"""How large a problem the paper's stages take on. Sizes, not times, so that results repeat."""

from __future__ import annotations

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.pipelines import built_in

#: The work of counting colors grows with the square of the number of paths.
MAX_PATHS = 200_000

# A step that ships all that fits uses up a link or a commodity. Smaller ones may be this many:
_STEPS_ANYWAY, _STEPS_FOR_EACH = 10_000, 100

# Within all of these, the stages take under a second and a pipeline marked `auto` runs them.
AUTO_PATHS = 4_000
AUTO_COMMODITIES = 600
AUTO_SIZE = 2_000
AUTO_COMMODITIES_TIMES_SIZE = 120_000


class TooManyPaths(InputError):
    """The paper's stages would have more paths than they may."""


def too_many_paths(expected: float, limit: int) -> TooManyPaths:
    return TooManyPaths(
        f"the paper's stages take at most {limit:,} paths, and this input needs about"
        f" {expected:,.0f}; use {without_paper_stages()}, which has no such limit"
    )


def without_paper_stages() -> str:
    """The argument that leaves the five stages out, for advice."""
    return keyword("pipeline", built_in(["refine"]).name)


def most_steps(problem: Problem) -> int:
    return _STEPS_ANYWAY + _STEPS_FOR_EACH * (len(problem.tails) + len(problem.sources))


def is_small(problem: Problem) -> bool:
    size = max(len(problem.tails), len(problem.nodes))
    commodities = np.count_nonzero(problem.demands)
    return bool(
        commodities <= AUTO_COMMODITIES
        and size <= AUTO_SIZE
        and commodities * size <= AUTO_COMMODITIES_TIMES_SIZE
    )
