"""The question asked of a problem."""

from __future__ import annotations

import attrs

from mcflow_core._errors import InputError, check_choice

OBJECTIVES = ("max-total", "max-concurrent", "min-cost")
DEFAULT_GAP = 1e-4


@attrs.frozen(kw_only=True)
class Goal:
    """What to optimize, over which flows, and how near the bound is near enough."""

    objective: str = "max-total"
    #: Whole units on every path.
    integer: bool = False
    #: At most one path for each commodity.
    unsplittable: bool = False
    gap: float = DEFAULT_GAP

    def __attrs_post_init__(self) -> None:
        check_choice("objective", self.objective, OBJECTIVES)
        if not 0 <= self.gap < 1:
            raise InputError(f"the gap must be at least 0 and below 1, not {self.gap}")
        if self.integer and self.objective == "max-concurrent":
            raise InputError(
                "--integer is not supported with --objective max-concurrent:"
                " a common factor of the demands is seldom whole"
            )
