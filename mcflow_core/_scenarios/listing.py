"""From the arguments that name scenarios to one list of them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._output import FilePath
from mcflow_core._readers.tables.table import Table
from mcflow_core._scenarios.changes import BASELINE
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.scenario import (
    Scenario,
    each_demand_file,
    each_link,
    each_node,
    each_scale,
)
from mcflow_core._scenarios.table import open_scenarios, read_scenarios
from mcflow_core._vocabulary.remarks import Remarks


def list_scenarios(
    finder: Finder,
    scenarios: Iterable[Scenario] | FilePath,
    demand_files: Iterable[FilePath],
    demand_scales: Iterable[float],
    fail_each_link: bool,
    fail_each_node: bool,
) -> tuple[list[Scenario], Remarks]:
    """The arguments are those of ``sweep``."""
    problem, table = finder.problem, None
    if isinstance(scenarios, str | os.PathLike):
        table, scenarios = open_scenarios(scenarios), ()
    from_files, remarks = scenarios_in_files(finder, table, _listed("demand_files", demand_files))
    own = _listed("scenarios", scenarios)
    listed = [
        *own,
        *from_files,
        *each_scale(_listed("demand_scales", demand_scales)),
        *(each_link(problem, finder.partners) if fail_each_link else ()),
        *(each_node(problem) if fail_each_node else ()),
    ]
    _check_scenarios(listed)
    remarks.warnings.extend(_guessed_opposites(finder, listed))
    # Whoever lists every scenario by hand knows what each one holds.
    if len(listed) > len(own) + len(from_files) or any(one.demands for one in listed):
        remarks.warnings.extend(_untried_combinations(listed))
    remarks.warnings.extend(text for one in own if one.demands for text in one.demands.warnings)
    return listed, remarks


def scenarios_in_files(
    finder: Finder, table: Table | None, demand_files: Iterable[FilePath], **read_options: Any
) -> tuple[list[Scenario], Remarks]:
    scenarios, remarks = read_scenarios(table, finder) if table else ([], Remarks())
    for scenario in each_demand_file(finder.problem, demand_files, **read_options):
        scenarios.append(scenario)
        if scenario.demands:
            remarks.notes.append("; ".join(scenario.demands.notes))
            remarks.warnings.extend(scenario.demands.warnings)
    return scenarios, remarks


def _untried_combinations(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Warn where failures and other demands are both asked for, but never meet in one scenario."""

    def has_failure(scenario: Scenario) -> bool:
        # A table of scenarios fails a link by giving it a capacity of 0.
        figures = *scenario.capacities.values(), *scenario.capacity_scales.values()
        return bool(scenario.fail_links or scenario.fail_nodes or 0 in figures)

    failures = list(filter(has_failure, scenarios))
    if not failures:
        return
    highest = max(scenario.demand_scale for scenario in scenarios)
    if highest > max(1, *(scenario.demand_scale for scenario in failures)):
        yield (
            f"no failure is tried with the demands multiplied by {highest:g}, because scenarios are"
            f" not combined; to try every failure at that traffic, read the input with"
            f" {keyword('demand_scale', int(highest) if highest % 1 == 0 else highest)}"
        )
    if any(one.demands for one in scenarios) and not any(one.demands for one in failures):
        yield (
            "failures are tried only with the baseline's demands, because scenarios are not"
            " combined; to try them with other demands, make those the baseline's, or scale it"
            f" with {keyword('demand_scale')}"
        )


def _guessed_opposites(finder: Finder, scenarios: Sequence[Scenario]) -> Iterator[str]:
    if not any(one.fail_links or one.capacities or one.capacity_scales for one in scenarios):
        return
    (_, guesses, mismatches), ids = finder.opposites, finder.problem.edge_ids
    if mismatches:
        link, back = mismatches[0]
        yield (
            f"{keyword('both_directions', True)} leaves opposite links apart where their circuits"
            f" have different names, first {ids[link]!r} and {ids[back]!r}"
        )
    if guesses:
        link, back = guesses[0]
        yield (
            f"{keyword('both_directions', True)} has to guess which parallel links belong together,"
            f" and pairs them in the order of their rows, first {ids[link]!r} with {ids[back]!r};"
            " to say which, add a column circuit with the same name for both directions"
        )


def _listed(name: str, items: Iterable[Any]) -> list[Any]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"{name} must be a list, such as [{items!r}]")
    return list(items)


def _check_scenarios(scenarios: Sequence[Scenario]) -> None:
    for scenario in scenarios:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenarios must be Scenario objects, not {type(scenario).__name__}")
    names = Counter([BASELINE, *(scenario.name for scenario in scenarios)])
    name, count = names.most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} scenarios would be named {name!r}")
