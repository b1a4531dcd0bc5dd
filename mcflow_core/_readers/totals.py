"""Remove the row and the column of totals from an origin-destination matrix.

The matrix parser already drops a last row or column that is called "Total". This module finds
totals of any name and position from their values, which is possible only once the nodes are known.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._output import listed
from mcflow_core._readers.names import UNKNOWN, positions_among
from mcflow_core._readers.records import Demands
from mcflow_core._vocabulary.remarks import Remarks

# A spreadsheet may save numbers as it displays them, so a total may be off by rounding.
_RELATIVE_TOLERANCE = 5e-3


@attrs.frozen(eq=False)
class _TotalsCandidate:
    """The cells that may form a row of totals. For a column of totals, swap "row" and "column"."""

    #: For each cell of the matrix, whether it belongs to the candidate.
    cells: Bools
    #: For each cell of the matrix, its row and its column.
    rows: Ints
    columns: Ints

    def holds_sums(self, amounts: Floats, body: Bools) -> bool:
        """Return whether the cells are in one row, and each is the sum of its column.

        Only the cells in the mask ``body``, which lie between known nodes, are summed.
        """
        if len(np.unique(self.rows[self.cells])) > 1:
            return False
        sums = np.bincount(self.columns[body], amounts[body], self.columns.max() + 1)
        expected = sums[self.columns[self.cells]]
        return bool(np.allclose(amounts[self.cells], expected, rtol=_RELATIVE_TOLERANCE, atol=0))


def without_totals(demands: Demands, known_names: Sequence[object], remarks: Remarks) -> Demands:
    """Drop a row, a column or both if their names are unknown and they hold the sums of the rest.

    In every other case, return the demands unchanged. An unknown name is then reported later.
    """
    is_unknown = positions_among(known_names, demands.names) == UNKNOWN
    if not is_unknown.any():
        return demands
    rows, columns = demands.sources, demands.targets
    in_unknown_row, in_unknown_column = is_unknown[rows], is_unknown[columns]
    body = ~in_unknown_row & ~in_unknown_column
    row_totals = _TotalsCandidate(in_unknown_row & ~in_unknown_column, rows, columns)
    column_totals = _TotalsCandidate(in_unknown_column & ~in_unknown_row, columns, rows)
    candidates = [totals for totals in (row_totals, column_totals) if totals.cells.any()]
    if not candidates:
        return demands
    # If a lone candidate is the "sum" of just one row, it is more likely a misspelt node.
    if len(candidates) == 1 and len(np.unique(candidates[0].rows[body])) <= 1:
        return demands
    if not all(totals.holds_sums(demands.amounts, body) for totals in candidates):
        return demands
    names = dict.fromkeys(demands.names[totals.rows[totals.cells][0]] for totals in candidates)
    remarks.notes.append(
        f"{demands.place.name}: skipped as totals of the other rows or columns: {listed(names)}"
    )
    return demands.only(np.flatnonzero(body))
