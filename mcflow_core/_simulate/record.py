"""The data of a finished simulation of shortest-path routing, and the summaries derived from it.

A simulation routes the unchanged problem, called the baseline, and then each scenario, such as the
failure of one link. Each gives one row, the baseline's first.

The public class ``Simulation`` extends ``SimulationRecord`` with methods that write files. The two
are separate so that the writers can take a ``SimulationRecord`` without a circular import.
"""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.arrays import Floats, floats
from mcflow_core._model.limits import TOLERANCE, utilisation_of
from mcflow_core._model.problem import Problem
from mcflow_core._scenarios.class_totals import json_fields, row_cells


@attrs.frozen(kw_only=True)
class SimulationRow:
    """The result of one scenario. The fields are the columns that ``Simulation.save`` writes.

    Attributes:
        scenario: The scenario's name, or "baseline".
        peak_utilisation: The highest load on any link, as a share of that link's capacity.
        peak_link: The id of the link with that peak, or ``None`` if no link of limited capacity
            carries anything.
        overloaded: The number of links whose load is above their capacity.
        demand: The total demand, including demand that starts or ends at a failed node.
        cut_off: The part of the total demand that has no path, and so loads no link.
        classes: For each class of traffic, its (name, demand, cut off). The table has two columns
            for each. It is empty if the demands have no classes.
    """

    scenario: str
    peak_utilisation: float
    peak_link: str | None
    overloaded: int
    demand: float
    cut_off: float
    classes: tuple[tuple[str, float, float], ...] = ()


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class SimulationRecord:
    """The fields and properties of a ``Simulation``, whose docstring describes the fields."""

    problem: Problem
    loads: Floats = attrs.field(converter=floats)
    #: The three ``worst_`` fields describe each link in the scenario that makes it fullest.
    worst_loads: Floats = attrs.field(converter=floats)
    worst_utilisation: Floats = attrs.field(converter=floats)
    worst_scenarios: tuple[str, ...]
    rows: tuple[SimulationRow, ...]
    #: The baseline's peak under the best routing found, and a lower bound for any routing.
    best_peak_utilisation: float | None
    best_peak_bound: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    stopped: str | None = None

    @property
    def utilisation(self) -> Floats:
        """For each link, its load in the baseline divided by its capacity. It may be above 1."""
        return utilisation_of(self.loads, self.problem.capacities)

    @property
    def peak_utilisation(self) -> float:
        """The highest utilisation of any link in the baseline."""
        return self.rows[0].peak_utilisation


def rounded_for_ties(values: ArrayLike) -> Floats:
    """Round to about nine significant digits, so that sums taken in different orders tie."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(mantissas.round(9), exponents)


def worst_first(simulation: SimulationRecord) -> list[SimulationRow]:
    """Return the scenarios' rows, sorted by descending peak and then cut-off demand."""
    return sorted(
        simulation.rows[1:],
        key=lambda row: (-float(rounded_for_ties(row.peak_utilisation)), -row.cut_off),
    )


def worst_row(simulation: SimulationRecord) -> SimulationRow:
    """Return the row with the highest peak. The baseline wins a tie."""
    baseline = simulation.rows[0]
    worst = next(iter(worst_first(simulation)), baseline)
    is_higher = worst.peak_utilisation > baseline.peak_utilisation * (1 + TOLERANCE)
    return worst if is_higher else baseline


def summary(simulation: SimulationRecord) -> dict[str, Any]:
    """Return the fields that ``mcflow simulate --json`` prints."""
    baseline, worst = simulation.rows[0], worst_row(simulation)
    return {
        "format_version": 1,
        "unit": simulation.problem.unit,
        "peak_utilisation": baseline.peak_utilisation,
        "peak_link": baseline.peak_link,
        "best_peak_utilisation": simulation.best_peak_utilisation,
        "best_peak_bound": simulation.best_peak_bound,
        "cut_off": baseline.cut_off,
        "worst_utilisation": worst.peak_utilisation,
        "worst_scenario": worst.scenario,
        "stopped": simulation.stopped,
        "rows": [row_cells(row) | json_fields(row, "cut_off") for row in simulation.rows],
    }


def link_columns(simulation: SimulationRecord) -> dict[str, Any]:
    """Return the columns that ``Simulation.to_csv`` adds to the table of links."""
    return {
        "load": simulation.loads,
        "utilisation": simulation.utilisation,
        "worst_load": simulation.worst_loads,
        "worst_utilisation": simulation.worst_utilisation,
        "worst_scenario": np.array(simulation.worst_scenarios, object),
    }
