"""Skip the counting of colors, to save time when the choice rule never reads the counts.

A color count says how many paths share a link with a path. This hook returns the counts unchanged.
"""

from numpy.typing import NDArray

from mcflow_core import Tableau, hookimpl


@hookimpl
def mcflow_build_tableau(tableau: Tableau) -> NDArray:
    return tableau.color_counts
