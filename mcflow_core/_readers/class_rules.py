"""A Problem's class rules: from a table, from its network's own, and from GMNS's allowed uses."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.classes import ClassRules, keys_of
from mcflow_core._model.makers.classes import rules_of
from mcflow_core._model.names import Names
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.records import AllowedUses, Rules
from mcflow_core._vocabulary.amounts import costs_per
from mcflow_core._vocabulary.remarks import Remarks


def with_rules(problem: Problem, rules: Rules, remarks: Remarks) -> Problem:
    if not problem.classes:
        raise InputError(
            f"{rules.name}: the demands have no classes; give them a column class, or name theirs"
            f" with {keyword('columns', {'class': 'HEADER'})}"
        )
    own, unit = Remarks(), problem.unit
    rows = attrs.evolve(
        rules.rows,
        capacities=rules.units.convert(rules.rows.capacities, unit, "capacities", own),
        costs=costs_per(unit, rules.rows.costs, rules.cost_header, own),
    )
    names = Names(problem.nodes, problem.edge_ids, problem.tails, problem.heads)
    found = rules_of(rows, problem.classes, names, problem.directed, duplex_partners(problem), own)
    count = len(set(rows.classes))
    own.notes.insert(
        0, f"{counted(len(rows.classes), 'rule')} for {counted(count, 'class', 'classes')}"
    )
    remarks.add(own, rules.name)
    return attrs.evolve(problem, class_rules=found)


def with_own_rules(problem: Problem, rules: Rules, remarks: Remarks) -> Problem:
    """Those of the network's file, which also has them for classes that nobody demands."""
    rows, known = rules.rows, set(problem.classes)
    if strangers := known - set(rows.classes) if known else {""}:
        who = (
            f"the classes {listed(sorted(strangers))}"
            if any(strangers)
            else "demands without a class"
        )
        remarks.warnings.append(
            f"{rules.name}: it has no rules for {who}, which may use every link"
        )
    if not len(kept := np.flatnonzero([name in known for name in rows.classes])):
        return problem
    return with_rules(problem, attrs.evolve(rules, rows=rows.only(kept.tolist())), remarks)


def with_allowed_uses(problem: Problem, uses: AllowedUses, remarks: Remarks) -> Problem:
    """Close each link to the classes that it does not list, whatever their other rules say."""
    kinds = set(uses.by_link)
    if not problem.classes:
        if len(kinds) > 1:
            remarks.warnings.append(
                f"{uses.name}: allowed_uses is not applied, since the demands have no class:"
                " every demand may use every link"
            )
        else:
            remarks.notes.append(f"{uses.name}: not used: 'allowed_uses'")
        return problem
    named, partners = set().union(*filter(None, kinds)), duplex_partners(problem)
    closed: list[tuple[int, int]] = []
    for owner, name in enumerate(problem.classes):
        use = name.casefold()
        links = [
            at for at, allowed in enumerate(uses.by_link) if use and allowed and use not in allowed
        ]
        if len(links) == len(uses.by_link):
            raise InputError(
                f"{uses.name}: no link allows the class {quoted(name)};"
                f" allowed_uses has {listed(sorted(named))}"
            )
        if links and use not in named:
            remarks.warnings.append(
                f"{uses.name}: allowed_uses never names the class {quoted(name)}, which so may use"
                " only the links that are open to all"
            )
        elif links:
            remarks.notes.append(
                f"allowed_uses closes {counted(len(links), 'link')} to {quoted(name)}"
            )
        closed += [(owner, link) for link in {*links, *(partners.get(at, at) for at in links)}]
    if not closed:
        return problem
    owners, links_closed = np.array(sorted(closed)).T
    old = problem.class_rules or ClassRules(classes=[])
    kept = ~np.isin(keys_of(old.classes, old.links), keys_of(owners, links_closed))
    new = ClassRules(classes=owners, links=links_closed, capacities=np.zeros(len(owners)))
    columns = {
        name: np.append(x[kept], getattr(new, name)) for name, x in attrs.asdict(old).items()
    }
    return attrs.evolve(problem, class_rules=ClassRules(**columns))
