"""Add class rules from the input files to a ``Problem`` that already has its commodities.

A class is a product or a kind of traffic. A rule gives one class its own cost, flow limit or usage
(the capacity that a unit of its flow takes) on a link. Rules come from a table of classes, from the
network's own file (as in the Mnetgen format), or from the uses (vehicle types) of a road network
in the GMNS format. ``remarks`` collects notes and warnings for the user.
"""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, Ints, first_true
from mcflow_core._model.classes import NONE, ClassRules, pair_keys, positions_of
from mcflow_core._model.descriptions import describe_edge
from mcflow_core._model.names import NameIndex
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._model.queries import duplex_partners
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.records import AllowedUses, NetworkRecord, Rules
from mcflow_core._readers.rule_rows import build_class_rules
from mcflow_core._readers.tables.link_numbers import no_length_cause
from mcflow_core._vocabulary.prices import costs_per, in_same_money, money_unit
from mcflow_core._vocabulary.quantities import quantity_of
from mcflow_core._vocabulary.remarks import Remarks


def with_class_rules(
    problem: ProblemData, network: NetworkRecord, table: Rules | None, remarks: Remarks
) -> ProblemData:
    """Return the problem with the rules of ``table``, or else those of the network's own file.

    The network's usage and allowed uses are applied on top of those rules.
    """
    if table and network.rules:
        remarks.warnings.append(
            f"{network.rules.name}: the costs and limits by class in this file are not used,"
            " because a table of classes replaces them"
        )
    if table:
        problem = _with_rules(problem, network, table, remarks)
    elif network.rules:
        problem = _with_network_rules(problem, network, network.rules, remarks)
    if network.usage:
        problem = _with_usage(problem, network.usage, remarks)
    return _with_allowed_uses(problem, network.uses, remarks) if network.uses else problem


def _with_rules(
    problem: ProblemData, network: NetworkRecord, rules: Rules, remarks: Remarks
) -> ProblemData:
    """Convert the rules to the problem's unit, and resolve the classes and links that they name."""
    if not problem.classes:
        raise InputError(
            f"{rules.name}: this table has rules by class, but the demands have no classes; add a"
            " column 'class' to the demands, or name their column of classes with"
            f" {keyword('columns', {'class': 'HEADER'})}"
        )
    table_remarks, unit = Remarks(), problem.unit
    costs = in_same_money(rules.rows.costs, rules.cost_header, network.cost_header, table_remarks)
    rows = attrs.evolve(
        rules.rows,
        capacities=rules.units.convert(rules.rows.capacities, unit, "capacities", table_remarks),
        costs=costs_per(unit, costs, rules.cost_header, table_remarks),
    )
    names = NameIndex.of(problem)
    class_rules = build_class_rules(
        rows, problem.classes, names, problem.directed, duplex_partners(problem), table_remarks
    )
    class_count = counted(len(set(rows.classes)), "class", "classes")
    table_remarks.notes.insert(0, f"{counted(len(rows.classes), 'rule')} for {class_count}")
    remarks.add(table_remarks, rules.name)
    cost_unit = problem._cost_unit or money_unit(rules.cost_header, unit)
    problem = attrs.evolve(problem, class_rules=class_rules, _cost_unit=cost_unit)
    per_length = quantity_of(rules.cost_header).per_length
    if not (per_length and class_rules):
        return problem
    if (lengths := network.lengths(per_length)) is None:
        raise rows.error(0, no_length_cause(rules.cost_header))
    return _with_costs_times(problem, lengths)


def _with_costs_times(problem: ProblemData, row_lengths: Floats) -> ProblemData:
    """Multiply the classes' costs by the length of each link, given that of each input row."""
    assert problem.class_rules
    lengths = np.append(row_lengths, np.zeros(len(problem.tails) - len(row_lengths)))
    for link, opposite in duplex_partners(problem).items():
        if link >= len(row_lengths):  # It is the reversed copy of a two-way link.
            lengths[link] = lengths[opposite]
    # Without the links' own costs, the layers show which cost the rules give on each link.
    layers = attrs.evolve(problem, costs=np.full(len(lengths), np.nan)).layers
    classes, links = np.nonzero(np.isfinite(layers.costs[layers.of_class]))
    costs = layers.costs[layers.of_class[classes], links] * lengths[links]
    if (entry := first_true(np.isnan(costs))) is not None:
        name = describe_edge(problem, links[entry])
        raise InputError(f"{name} has no length, which the classes' costs per length need")
    return _with_values(problem, "costs", classes, links, costs)


def _with_usage(problem: ProblemData, usage: Mapping[str, float], remarks: Remarks) -> ProblemData:
    """Give each class the usage that the network defines for it, unless its rules give one."""
    rules = problem.class_rules or ClassRules(classes=[])
    has_usage = rules.classes[(rules.links == NONE) & ~np.isnan(rules.usage)]
    values = {
        position: usage[name.casefold()]
        for position, name in enumerate(problem.classes)
        if usage.get(name.casefold(), 1) != 1 and position not in has_usage
    }
    unknown = [name for name in problem.classes or [""] if name.casefold() not in usage]
    if unknown and set(usage.values()) != {1}:
        who = listed(unknown) or "a demand without a class"
        remarks.warnings.append(f"the table of uses gives no pce for {who}, so that counts as 1")
    if not values:
        return problem
    remarks.notes.append(f"the pce is applied to {counted(len(values), 'class', 'classes')}")
    classes = np.array(list(values))
    return _with_values(
        problem, "usage", classes, np.full(len(classes), NONE), list(values.values())
    )


def _with_network_rules(
    problem: ProblemData, network: NetworkRecord, rules: Rules, remarks: Remarks
) -> ProblemData:
    """Apply the rules in the network's own file, skipping those for classes that have no demand."""
    rows, demanded = rules.rows, set(problem.classes)
    # The name "" stands for demands without a class.
    without_rules = demanded - set(rows.classes) if demanded else {""}
    if without_rules:
        who = "demands without a class"
        if any(without_rules):  # Some of them have a name.
            who = f"the classes {listed(sorted(without_rules))}"
        remarks.warnings.append(
            f"{rules.name}: the file has no rules for {who}, which may therefore use every link"
        )
    kept = [row for row, name in enumerate(rows.classes) if name in demanded]
    if not kept:
        return problem
    return _with_rules(problem, network, attrs.evolve(rules, rows=rows.only(kept)), remarks)


def _with_allowed_uses(problem: ProblemData, uses: AllowedUses, remarks: Remarks) -> ProblemData:
    """Close each link to the classes that it does not list, whatever their other rules say.

    A *use* is GMNS's word for a class, and is in lower case. A link with an empty list is open to
    all. A duplex link, which is stored as two opposite links, is closed in both directions.
    """
    distinct_lists = set(uses.by_link)
    if not problem.classes:
        # The lists cannot be applied. That deserves a warning only if they differ between links.
        if len(distinct_lists) > 1:
            remarks.warnings.append(
                f"{uses.name}: allowed_uses is not applied, since the demands have no class:"
                " every demand may use every link"
            )
        else:
            remarks.notes.append(f"{uses.name}: not used: 'allowed_uses'")
        return problem
    listed_uses = set().union(*filter(None, distinct_lists))
    partners = duplex_partners(problem)
    closures: list[tuple[int, int]] = []
    for class_index, name in enumerate(problem.classes):
        use = name.casefold()
        if not use:
            continue  # Demands without a class may use every link.
        closed = [
            link for link, allowed in enumerate(uses.by_link) if allowed and use not in allowed
        ]
        if len(closed) == len(uses.by_link):
            raise InputError(
                f"{uses.name}: no link allows the class {quoted(name)}; allowed_uses names only"
                f" {listed(sorted(listed_uses))}"
            )
        if closed and use not in listed_uses:
            remarks.warnings.append(
                f"{uses.name}: allowed_uses never names the class {quoted(name)}, so that class may"
                " use only the links that are open to all; check its spelling"
            )
        elif closed:
            remarks.notes.append(
                f"allowed_uses closes {counted(len(closed), 'link')} to the class {quoted(name)}"
            )
        both_directions = {*closed, *(partners.get(link, link) for link in closed)}
        closures += [(class_index, link) for link in both_directions]
    if not closures:
        return problem
    classes, links = np.array(sorted(closures)).T
    return _with_values(problem, "capacities", classes, links, 0)


def _with_values(
    problem: ProblemData, field: str, classes: Ints, links: Ints, values: ArrayLike
) -> ProblemData:
    """Set one field in the rules of these (class, link) pairs, and add any rule that is missing."""
    old = problem.class_rules or ClassRules(classes=[])
    keys = pair_keys(classes, links)
    is_new = ~np.isin(keys, pair_keys(old.classes, old.links))
    new = ClassRules(classes=classes[is_new], links=links[is_new])
    # ``ClassRules`` has an array for each column, so the new rules are appended to each array.
    columns = {
        name: np.append(array, getattr(new, name)) for name, array in attrs.asdict(old).items()
    }
    columns[field][positions_of(keys, pair_keys(columns["classes"], columns["links"]))] = values
    return attrs.evolve(problem, class_rules=ClassRules(**columns))
