"""Add class rules from the input files to a ``Problem`` that already has its commodities.

A class is a product or a kind of traffic. A rule gives one class its own cost, flow limit or usage
(the capacity that a unit of its flow takes) on a link. Rules come from a table of classes, from the
network's own file (as in the Mnetgen format), or from the column ``allowed_uses`` of a road network
in the GMNS format. ``remarks`` collects notes and warnings for the user.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.classes import ClassRules, pair_keys
from mcflow_core._model.makers.classes import build_class_rules
from mcflow_core._model.names import NameIndex
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.files import Files
from mcflow_core._readers.records import AllowedUses, Contents, NetworkRecord, Rules
from mcflow_core._readers.tables.classes import parse_rules
from mcflow_core._vocabulary.amounts import costs_per
from mcflow_core._vocabulary.remarks import Remarks


def with_class_rules(
    problem: Problem,
    files: Files,
    network: NetworkRecord,
    inputs: Sequence[Contents],
    remarks: Remarks,
) -> Problem:
    """Return the problem with the rules from the first of these sources that exists.

    1. The table that the user gave with the option ``classes``.
    2. A table of classes in the folder or workbook of one of the ``inputs``. It is read only if the
       demands have classes.
    3. The network's own file.

    The network's allowed uses are applied on top of those rules.
    """
    table = None
    if (path := files.options.classes) is not None:
        table = parse_rules(files.named_table(path, "classes"), files.options)
    elif problem.classes:
        table = next(filter(None, (contents.find_rules() for contents in inputs)), None)
    if table and network.rules:
        remarks.warnings.append(
            f"{network.rules.name}: the costs and limits by class in this file are not used,"
            " because a table of classes replaces them"
        )
    if table:
        problem = _with_rules(problem, table, remarks)
    elif network.rules:
        problem = _with_network_rules(problem, network.rules, remarks)
    return _with_allowed_uses(problem, network.uses, remarks) if network.uses else problem


def _with_rules(problem: Problem, rules: Rules, remarks: Remarks) -> Problem:
    """Convert the rules to the problem's unit, and resolve the classes and links that they name."""
    if not problem.classes:
        raise InputError(
            f"{rules.name}: this table has rules by class, but the demands have no classes; add a"
            " column 'class' to the demands, or name their column of classes with"
            f" {keyword('columns', {'class': 'HEADER'})}"
        )
    table_remarks, unit = Remarks(), problem.unit
    rows = attrs.evolve(
        rules.rows,
        capacities=rules.units.convert(rules.rows.capacities, unit, "capacities", table_remarks),
        costs=costs_per(unit, rules.rows.costs, rules.cost_header, table_remarks),
    )
    names = NameIndex(problem.nodes, problem.edge_ids, problem.tails, problem.heads)
    class_rules = build_class_rules(
        rows, problem.classes, names, problem.directed, duplex_partners(problem), table_remarks
    )
    class_count = counted(len(set(rows.classes)), "class", "classes")
    table_remarks.notes.insert(0, f"{counted(len(rows.classes), 'rule')} for {class_count}")
    remarks.add(table_remarks, rules.name)
    return attrs.evolve(problem, class_rules=class_rules)


def _with_network_rules(problem: Problem, rules: Rules, remarks: Remarks) -> Problem:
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
    return _with_rules(problem, attrs.evolve(rules, rows=rows.only(kept)), remarks)


def _with_allowed_uses(problem: Problem, uses: AllowedUses, remarks: Remarks) -> Problem:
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
    return _with_closures(problem, closures) if closures else problem


def _with_closures(problem: Problem, closures: list[tuple[int, int]]) -> Problem:
    """Give each (class, link) pair a rule of capacity 0, which replaces any rule that it had."""
    classes, links = np.array(sorted(closures)).T
    old = problem.class_rules or ClassRules(classes=[])
    kept = ~np.isin(pair_keys(old.classes, old.links), pair_keys(classes, links))
    new = ClassRules(classes=classes, links=links, capacities=np.zeros(len(classes)))
    # ``ClassRules`` has an array for each column, so the new rules are appended to each array.
    columns = {
        name: np.append(values[kept], getattr(new, name))
        for name, values in attrs.asdict(old).items()
    }
    return attrs.evolve(problem, class_rules=ClassRules(**columns))
