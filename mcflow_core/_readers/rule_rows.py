"""Check a table of class rules, and resolve the names of its classes and links.

A class is a product or a kind of traffic. A class rule gives one class its own cost, its own limit
on flow, or its own usage (the capacity that one unit of flow takes) on a link.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.classes import NONE, ClassRules
from mcflow_core._model.columns import AMOUNT, LIMIT
from mcflow_core._model.names import NameIndex
from mcflow_core._output import counted, listed, quoted
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import canonical_integer_name

#: A function that makes the exception for a row, from the row's position and the cause.
RowError = Callable[[int, str], InputError]
#: How a rule names its link: by id, by (source, target), or with None for every link.
LinkReference = str | tuple[Hashable, Hashable] | None


@attrs.frozen(kw_only=True, eq=False)
class RuleRows:
    """A table of class rules that still names its classes and links. A blank number is NaN."""

    error: RowError
    classes: Sequence[str]
    links: Sequence[LinkReference]
    costs: Floats
    capacities: Floats
    usage: Floats

    def only(self, kept: list[int]) -> RuleRows:
        """Return a table of just these rows. Its errors still point to the original rows."""
        return RuleRows(
            error=lambda row, cause: self.error(kept[row], cause),
            classes=[self.classes[row] for row in kept],
            links=[self.links[row] for row in kept],
            costs=self.costs[kept],
            capacities=self.capacities[kept],
            usage=self.usage[kept],
        )


def link_of(link_id: object, source: Hashable, target: Hashable) -> LinkReference:
    """Return the link that a rule's three cells name. An id takes precedence over the two ends."""
    if link_id not in (None, ""):
        return str(link_id)
    return None if source in (None, "") and target in (None, "") else (source, target)


def build_class_rules(
    rows: RuleRows,
    classes: Sequence[str],
    names: NameIndex,
    directed: bool,
    duplex_partners: Mapping[int, int],
    remarks: Remarks,
) -> ClassRules | None:
    """Resolve the names in the rules to positions. Return None if there are no rules.

    A row that names two nodes applies to each link between them. A duplex link is a two-way link
    that is stored as two directed ones, and ``duplex_partners`` maps each of those to the other. A
    rule for one direction applies to the other too, unless that has its own rule for the class.
    """
    _check_rule_numbers(rows)
    # A class may also be named "7" where the demands say "7.0". The exact spelling wins.
    class_positions = {
        canonical_integer_name(name): position for position, name in enumerate(classes)
    }
    class_positions |= {name: position for position, name in enumerate(classes)}
    # This maps each (class, link) pair to the row that applies to it. The link NONE is every link.
    row_of: dict[tuple[int, int], int] = {}
    # A row's limit holds on each parallel link, not on their sum. Count such rows to tell the user.
    limits_on_parallel_links = 0
    for row, (name, reference) in enumerate(zip(rows.classes, rows.links, strict=True)):
        try:
            class_index = _find_class(name, class_positions)
            links = _find_links(reference, names, directed)
        except InputError as error:
            raise rows.error(row, str(error)) from None
        if len(links) > 1 and 0 < rows.capacities[row] < np.inf:
            limits_on_parallel_links += 1
        for link in links:
            if row_of.setdefault((class_index, link), row) != row:
                where = (
                    "every link" if reference is None else f"link {quoted(names.edge_ids[link])}"
                )
                raise rows.error(row, f"class {quoted(name)} already has a row for {where}")
    if duplex_partners:
        for (class_index, link), row in list(row_of.items()):
            row_of.setdefault((class_index, duplex_partners.get(link, link)), row)
    if limits_on_parallel_links:
        remarks.notes.append(
            f"the limit in {counted(limits_on_parallel_links, 'row')} applies to each parallel link"
            " separately, not to their sum"
        )
    if not row_of:
        return None
    rule_classes, rule_links = np.array(list(row_of)).T
    costs, capacities, usage = (
        column[list(row_of.values())] for column in (rows.costs, rows.capacities, rows.usage)
    )
    # An infinite cost closes the link to the class, just as a link's own infinite cost closes it.
    capacities[costs == np.inf] = 0
    return ClassRules(
        classes=rule_classes, links=rule_links, costs=costs, capacities=capacities, usage=usage
    )


def _check_rule_numbers(rows: RuleRows) -> None:
    for what, values, allowed in (
        ("cost", rows.costs, LIMIT),
        ("capacity", rows.capacities, LIMIT),
        ("usage", rows.usage, AMOUNT),
    ):
        if (row := first_true(~allowed.holds(values) & ~np.isnan(values))) is not None:
            rule = "cannot be negative" if values[row] < 0 else f"must be {allowed.wording}"
            raise rows.error(row, f"the {what} is {values[row]:g}; it {rule}")


def _find_class(name: str, positions: Mapping[str, int]) -> int:
    if name in positions:
        return positions[name]
    if (integer_name := canonical_integer_name(name)) in positions:
        return positions[integer_name]
    if not name:
        raise InputError("the class is blank")
    hint = did_you_mean(name, positions) or f"; the classes of the demands are {listed(positions)}"
    raise InputError(f"unknown class {quoted(name)}{hint}")


def _find_links(reference: LinkReference, names: NameIndex, directed: bool) -> list[int]:
    """Return the positions of the links that a rule names, or ``[NONE]`` for every link."""
    if reference is None:
        return [NONE]
    if isinstance(reference, str):
        links = names.links_with_id(reference)
    elif None in reference or "" in reference:
        raise InputError(
            "give both the source and the target, or leave both blank for a rule that applies to"
            " every link"
        )
    else:
        links = names.between(*reference, either_way=not directed)
    if not links:
        raise names.unknown_link_error(reference)
    return links
