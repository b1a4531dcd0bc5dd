"""How large a problem the paper's stages take on. Sizes, not times, so that results repeat."""

from __future__ import annotations

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.problem import Problem

#: The work of counting colors grows with the square of the number of paths.
MAX_PATHS = 200_000

# Within all of these, the stages take under a second and `auto` runs them.
AUTO_PATHS = 4_000
AUTO_COMMODITIES = 600
AUTO_SIZE = 2_000
AUTO_COMMODITIES_TIMES_SIZE = 120_000


class TooManyPaths(InputError):
    def __init__(self, expected: float, limit: int) -> None:
        super().__init__(expected, limit)

    def __str__(self) -> str:
        expected, limit = self.args
        return (
            f"the paper's stages take at most {limit:,} paths, and this input needs about"
            f" {expected:,.0f}; use --pipeline direct, which has no such limit"
        )


def is_small(problem: Problem) -> bool:
    size = max(len(problem.tails), len(problem.nodes))
    commodities = np.count_nonzero(problem.demands)
    return bool(
        commodities <= AUTO_COMMODITIES
        and size <= AUTO_SIZE
        and commodities * size <= AUTO_COMMODITIES_TIMES_SIZE
    )
