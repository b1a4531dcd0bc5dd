"""Gather the scenarios that the arguments of ``sweep``, ``simulate`` or ``plan`` ask for.

A scenario is a named change, such as a failure or other demands, to the given problem, which is
called the baseline. Each argument, such as ``fail_each_link`` or ``demand_scales``, adds its own
scenarios to one list. They are not combined with one another. The list is returned with
``Remarks``, which are the notes and warnings for the user.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, listed
from mcflow_core._readers.options import Options
from mcflow_core._readers.read import read_demands
from mcflow_core._readers.supplies import SERVED_LOCALLY
from mcflow_core._readers.tables.table import Table
from mcflow_core._results.link_columns import router_columns
from mcflow_core._results.names import link_label, unique_node_names
from mcflow_core._scenarios.changes import BASELINE
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._scenarios.table import open_scenarios, read_scenarios
from mcflow_core._vocabulary.amounts import HAVE_NO_UNIT, WERE_CONVERTED
from mcflow_core._vocabulary.remarks import Remarks, refuse_warnings


def list_scenarios(
    finder: Finder,
    scenarios: Iterable[Scenario] | FilePath,
    demand_files: Iterable[FilePath],
    demand_scales: Iterable[float],
    fail_each_link: bool,
    fail_each_node: bool,
    fail_each_srlg: bool,
    *,
    unused_changes: Sequence[str],
) -> tuple[list[Scenario], Remarks]:
    """Return all scenarios except the baseline, and check that their names are distinct.

    ``finder`` holds the baseline problem, and knows which opposite links change together. The other
    arguments are those of ``sweep``. ``scenarios`` is a list, or the path of a table of scenarios.
    ``unused_changes`` says whether "costs" and "metrics" make no difference to the command.
    """
    problem, table = finder.problem, None
    if isinstance(scenarios, str | os.PathLike):
        table, scenarios = open_scenarios(scenarios, Options()), ()
    from_files, remarks = scenarios_in_files(finder, table, _as_list("demand_files", demand_files))
    given = _as_list("scenarios", scenarios)
    generated = list(_demand_scale_scenarios(_as_list("demand_scales", demand_scales)))
    if fail_each_link:
        generated.extend(_link_failures(problem, finder.partners))
    if fail_each_node:
        generated.extend(_node_failures(problem))
    if fail_each_srlg:
        generated.extend(_srlg_failures(problem))
    all_scenarios = [*given, *from_files, *generated]
    _check_types_and_names(all_scenarios)

    remarks.warnings.extend(_pairing_warnings(finder, all_scenarios))
    # A user who wrote out each scenario's changes knows that they are not combined. So warn of that
    # only if a scenario was generated, or has a whole set of demands of its own.
    if generated or any(scenario.demands for scenario in all_scenarios):
        remarks.warnings.extend(_combination_warnings(all_scenarios))
    for scenario in given:
        if scenario.demands:
            remarks.warnings.extend(scenario.demands.warnings)
    if names := listed(each.name for each in all_scenarios if _has_router_columns(each, problem)):
        remarks.warnings.append(
            f"the waypoints and limits on latency in the demands of {names} are not used; only"
            " those of the baseline apply"
        )
    for field in unused_changes:
        if names := listed(each.name for each in all_scenarios if getattr(each, field)):
            remarks.warnings.append(
                f"the {field} play no part here, so the new ones in {names} have no effect"
            )
    is_scaled = any(each.demand_scale != 1 or each.class_scales for each in all_scenarios)
    if is_scaled and any(note.endswith(SERVED_LOCALLY) for note in problem.notes):
        remarks.warnings.append(
            "at a node with both a supply and a demand, a scenario scales only the part of the"
            " demand that the node does not serve itself; to scale all of it, read the input with"
            f" {keyword('demand_scale')}"
        )
    if problem._is_strict:
        refuse_warnings(remarks.warnings)
    return all_scenarios, remarks


def scenarios_in_files(
    finder: Finder, table: Table | None, demand_files: Iterable[FilePath], **read_options: Any
) -> tuple[list[Scenario], Remarks]:
    """Return the scenarios in a table of scenarios, followed by one for each file of demands.

    A file's scenario is named after the file, with its folder only if two files have the same name.
    """
    columns = read_options.get("columns") or {}
    scenarios, remarks = read_scenarios(table, finder, columns) if table else ([], Remarks())
    paths = [Path(file) for file in demand_files]
    name_counts = Counter(path.name for path in paths)
    is_converted = any(f"demands {WERE_CONVERTED}" in note for note in finder.problem.notes)
    for path in paths:
        name = path.name if name_counts[path.name] == 1 else path.as_posix()
        demands = read_demands(finder.problem, path, **read_options)
        scenarios.append(Scenario(name, demands=demands))
        remarks.notes.append("; ".join(demands.notes))
        remarks.warnings.extend(demands.warnings)
        if is_converted and any(HAVE_NO_UNIT in note for note in demands.notes):
            remarks.warnings.append(
                f"{name}: the demands name no unit, so they are read in {finder.problem.unit},"
                " although the baseline's were given in another unit"
            )
    if finder.problem._is_strict:
        refuse_warnings(remarks.warnings)
    return scenarios, remarks


def _link_failures(problem: Problem, partners: Mapping[int, int]) -> Iterator[Scenario]:
    """Yield a scenario for the failure of each link.

    ``partners`` maps a link to the opposite link that fails with it. Such a pair gets one scenario.
    """
    links = [link for link in range(len(problem.tails)) if link <= partners.get(link, link)]
    labels = [link_label(problem, link) for link in links]
    label_counts = Counter(labels)
    for link, label in zip(links, labels, strict=True):
        edge = problem.edges[link]
        if label_counts[label] > 1:  # Several links have this name, so the id tells them apart.
            label += f" {edge.id}"
        ids, ends = [edge.id], f"{edge.source} to {edge.target}"
        if link in partners:
            ids, ends = [edge.id, problem.edge_ids[partners[link]]], f"{ends} and back"
        yield Scenario(f"fail {label} ({ends})", fail_links=ids)


def _srlg_failures(problem: Problem) -> Iterator[Scenario]:
    """Yield a scenario for each shared-risk link group, in which all its links fail."""
    members: dict[str, list[str]] = {}
    for link_id in problem.edge_ids:
        for group in problem._srlgs.get(link_id, ()):
            members.setdefault(group, []).append(link_id)
    if not members:
        raise InputError(
            f"{keyword('fail_each_srlg', True)} needs a column 'srlg' on the links, which lists the"
            " shared ducts that each one runs through"
        )
    for group, link_ids in members.items():
        yield Scenario(f"fail SRLG {group}", fail_links=link_ids)


def _node_failures(problem: Problem) -> Iterator[Scenario]:
    for node, name in zip(problem.nodes, unique_node_names(problem.nodes), strict=True):
        yield Scenario(f"fail node {name}", fail_nodes=[node])


def _demand_scale_scenarios(scales: Iterable[float]) -> Iterator[Scenario]:
    for scale in scales:
        # A scale may not be a number at all. Scenario refuses it then, so formatting must not fail.
        text = f"{scale:.12g}" if isinstance(scale, float) else scale
        yield Scenario(f"demand x{text}", demand_scale=scale)


def _combination_warnings(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Yield warnings if there are both failures and changed demands, but no scenario has both.

    A user could otherwise believe that the failures had been tried at the higher traffic.
    """
    failures = list(filter(_has_failure, scenarios))
    if not failures:
        return
    highest = max(scenario.demand_scale for scenario in scenarios)
    if highest > max(1, *(scenario.demand_scale for scenario in failures)):
        yield (
            f"no failure is tried with the demands multiplied by {highest:g}, because scenarios are"
            f" not combined; to try every failure at that traffic, read the input with"
            f" {keyword('demand_scale', int(highest) if highest % 1 == 0 else highest)}"
        )
    has_other_demands = any(scenario.demands for scenario in scenarios)
    if has_other_demands and not any(scenario.demands for scenario in failures):
        yield (
            "failures are tried only with the baseline's demands, because scenarios are not"
            " combined; to try them with other demands, give those as the main input, or scale the"
            f" demands with {keyword('demand_scale')}"
        )


def _has_router_columns(scenario: Scenario, baseline: Problem) -> bool:
    """Return whether a scenario's demands have other waypoints or limits than the baseline's."""
    if not scenario.demands:
        return False
    own = router_columns(scenario.demands, unique_node_names(scenario.demands.nodes))
    usual = router_columns(baseline, unique_node_names(baseline.nodes)) if own else {}
    # As text, two blanks (NaN) are equal.
    return any(list(map(str, own[key])) != list(map(str, usual.get(key, ()))) for key in own)


def _has_failure(scenario: Scenario) -> bool:
    # A table of scenarios fails a link by giving it a capacity of 0.
    values = *scenario.capacities.values(), *scenario.capacity_scales.values()
    return bool(scenario.fail_links or scenario.fail_nodes or 0 in values)


def _pairing_warnings(finder: Finder, scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Yield warnings if ``both_directions`` could not pair the opposite links with certainty.

    That option makes a change to a link apply to its opposite link too. The pairing therefore
    matters only if some scenario changes a link. A circuit is an optional name from the input that
    the two directions of a physical link share.
    """
    if not any(
        each.fail_links or each.capacities or each.capacity_scales or each.costs or each.metrics
        for each in scenarios
    ):
        return
    opposites, ids = finder.opposites, finder.problem.edge_ids
    if opposites.mismatches:
        link, back = opposites.mismatches[0]
        yield (
            f"{keyword('both_directions', True)} does not pair opposite links whose circuits have"
            " different names, so a change to one does not affect the other. The first such links"
            f" are {ids[link]!r} and {ids[back]!r}; if they belong together, give them the same"
            " circuit name"
        )
    if opposites.guesses:
        link, back = opposites.guesses[0]
        yield (
            f"{keyword('both_directions', True)} has to guess which parallel links belong together,"
            f" and pairs them in the order of their rows, for example {ids[link]!r} with"
            f" {ids[back]!r}. To set the pairs yourself, add a column 'circuit' with the same name"
            " for both directions"
        )


def _as_list(argument_name: str, items: Iterable[Any]) -> list[Any]:
    """Return the items as a list, refusing a single value. A string counts as a single value."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"{argument_name} must be a list, such as [{items!r}]")
    return list(items)


def _check_types_and_names(scenarios: Sequence[Scenario]) -> None:
    for scenario in scenarios:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenarios must be Scenario objects, not {type(scenario).__name__}")
    name_counts = Counter([BASELINE, *(scenario.name for scenario in scenarios)])
    name, count = name_counts.most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} scenarios would be named {name!r}; each needs its own name")
