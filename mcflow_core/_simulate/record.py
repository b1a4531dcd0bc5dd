"""A simulation as plain data. ``Simulation`` adds the methods that write it."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.arrays import Floats, floats
from mcflow_core._model.limits import TOLERANCE, utilisation_of
from mcflow_core._model.problem import Problem


@attrs.frozen(kw_only=True)
class SimulationRow:
    """How the routers do in one scenario. The fields are the table's columns.

    Attributes:
        scenario: Its name, or "baseline".
        peak_utilisation: The highest load on any link, as a share of its capacity.
        peak_link: That link's id; ``None`` if no link with a limit carries anything.
        overloaded: The number of links whose load is above their capacity.
        demand: All that is demanded, also at failed nodes.
        cut_off: The part of that which has no path, and so loads no link.
    """

    scenario: str
    peak_utilisation: float
    peak_link: str | None
    overloaded: int
    demand: float
    cut_off: float


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class SimulationRecord:
    """``Simulation`` describes the fields."""

    problem: Problem
    loads: Floats = attrs.field(converter=floats)
    worst_loads: Floats = attrs.field(converter=floats)
    worst_utilisation: Floats = attrs.field(converter=floats)
    worst_scenarios: tuple[str, ...]
    rows: tuple[SimulationRow, ...]
    best_peak_utilisation: float | None
    best_peak_bound: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    stopped: str | None = None

    @property
    def utilisation(self) -> Floats:
        """By link, the baseline's load as a share of the capacity. It may be above 1."""
        return utilisation_of(self.loads, self.problem.capacities)

    @property
    def peak_utilisation(self) -> float:
        """The highest of those."""
        return self.rows[0].peak_utilisation


def rounded(values: ArrayLike) -> Floats:
    """To about nine digits, so that loads which differ by the order of their sums tie."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(fractions.round(9), exponents)


def worst_first(simulation: SimulationRecord) -> list[SimulationRow]:
    """The scenarios' rows by their peak, and then by what they cut off."""
    rows = simulation.rows[1:]
    return sorted(rows, key=lambda row: (-float(rounded(row.peak_utilisation)), -row.cut_off))


def worst_row(simulation: SimulationRecord) -> SimulationRow:
    """The baseline's, unless a scenario has a higher peak."""
    baseline = simulation.rows[0]
    worst = next(iter(worst_first(simulation)), baseline)
    return (
        worst if worst.peak_utilisation > baseline.peak_utilisation * (1 + TOLERANCE) else baseline
    )


def summary(simulation: SimulationRecord) -> dict[str, Any]:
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
        "rows": list(map(attrs.asdict, simulation.rows)),
    }


def link_columns(simulation: SimulationRecord) -> dict[str, Any]:
    return {
        "load": simulation.loads,
        "utilisation": simulation.utilisation,
        "worst_load": simulation.worst_loads,
        "worst_utilisation": simulation.worst_utilisation,
        "worst_scenario": np.array(simulation.worst_scenarios, object),
    }
