"""The rows and columns of a matrix that only add up the others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._output import listed
from mcflow_core._readers.names import UNKNOWN, positions_among
from mcflow_core._readers.records import Demands
from mcflow_core._vocabulary.remarks import Remarks

# Figures may be saved as they were shown, and so rounded.
_ROUNDING = 5e-3


def without_totals(demands: Demands, known: Sequence[object], remarks: Remarks) -> Demands:
    """Leave out a row and a column that name none of ``known`` and are the sums of the others."""
    strangers = positions_among(known, demands.names) == UNKNOWN
    if not strangers.any():
        return demands
    rows, columns = demands.sources, demands.targets
    in_row, in_column = strangers[rows], strangers[columns]
    body = ~in_row & ~in_column
    margins = [(in_row & ~in_column, rows, columns), (in_column & ~in_row, columns, rows)]
    margins = [margin for margin in margins if margin[0].any()]
    # Alone beside just one other, a column that equals it is more likely a misspelt node.
    is_telling = len(margins) == 2 or all(len(np.unique(own[body])) > 1 for _, own, _ in margins)
    if not (margins and is_telling):
        return demands
    for margin, own, across in margins:
        if len(np.unique(own[margin])) > 1 or not _adds_up(demands.amounts, across, body, margin):
            return demands
    names = dict.fromkeys(demands.names[own[margin][0]] for margin, own, _ in margins)
    remarks.notes.append(f"{demands.place.name}: totals skipped: {listed(names)}")
    return demands.only(np.flatnonzero(body))


def _adds_up(amounts: Floats, lines: Ints, body: Bools, margin: Bools) -> bool:
    sums = np.bincount(lines[body], amounts[body], lines.max() + 1)
    return bool(np.allclose(amounts[margin], sums[lines[margin]], rtol=_ROUNDING, atol=0))
