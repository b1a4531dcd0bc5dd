"""Build a problem from the records of its tables, whether they came from files or from Python.

The result is a ``ProblemData``, which the caller turns into a ``Problem`` and so validates. These
steps cannot name ``Problem`` itself, because its ``from_`` methods call them.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._output import listed, quoted
from mcflow_core._readers.class_rules import with_class_rules
from mcflow_core._readers.commodities import demands_from_options
from mcflow_core._readers.demands import with_demands
from mcflow_core._readers.headers import find_header
from mcflow_core._readers.links import build_network
from mcflow_core._readers.options import DEMAND_ROLES, Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord, Rules
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import one_line_for_each_table, with_remarks, without_folders
from mcflow_core._vocabulary.amounts import (
    HAVE_NO_UNIT,
    conversion_factor,
    is_bit_rate,
    option_amount,
    without_multiplier,
)
from mcflow_core._vocabulary.quantities import quantity_of, same_unit
from mcflow_core._vocabulary.remarks import Remarks, refuse_warnings
from mcflow_core._vocabulary.spelling import similar_names

_BIT_RATES = ("bps", "kbps", "Mbps", "Gbps", "Tbps")


def assemble(
    network: NetworkRecord, demand_input: Contents, rules: Rules | None, options: Options
) -> ProblemData:
    """Return the network with its demands and its class rules, all converted to one unit.

    If ``demand_input`` has no demands and the options ask for none, there are no commodities.
    """
    remarks = Remarks()
    if not any(table in demand_input.at_nodes for table in network.at_nodes):
        _warn_of_unused_node_amounts(network.at_nodes, remarks)
    problem = build_network(network, options, _choose_unit(network, demand_input, options))
    if options.generates_demands:
        demand_input = Contents("", demands=demands_from_options(problem, options, remarks))
    problem = with_demands(problem, demand_input, network.zones, options)
    if demand_input.demands and not len(problem.sources):
        raise InputError(
            f"{demand_input.demands.place.name}: there are no demands between different nodes"
        )
    if warning := similar_names(problem.classes, "class", "classes"):
        remarks.warnings.append(warning)
    problem = with_class_rules(problem, network, rules, remarks)
    if options.unit and conversion_factor(network.units.main_unit, options.unit) not in (None, 1):
        _warn_of_bare_numbers(problem, network, remarks)
    return with_remarks(problem, remarks)


def with_source_remarks(
    problem: ProblemData, sources: Sequence[Source], options: Options, notes: Sequence[str] = ()
) -> ProblemData:
    """Put the remarks on each source before the problem's own, and apply the option ``strict``."""
    notes = [*notes, *(note for source in sources for note in source.all_notes), *problem.notes]
    warnings = [*(text for source in sources for text in source.warnings), *problem.warnings]
    paths = [source.name for source in sources]
    warnings = one_line_for_each_table(warnings, paths)
    if options.strict:
        refuse_warnings(warnings)
    return attrs.evolve(
        problem,
        notes=tuple(without_folders(text, *paths) for text in notes),
        warnings=tuple(without_folders(text, *paths) for text in warnings),
        _is_strict=options.strict,
    )


def unmatched_ignore_warnings(options: Options) -> list[str]:
    """Warn of a name in ``ignore`` that is not in the input, since it may be misspelt."""
    if names := options.ignore.not_found:
        return [f"{keyword('ignore')}: the input has no column, sheet or file {listed(names)}"]
    return []


def check_chosen_columns(
    options: Options, link_headers: Sequence[str], other_headers: Sequence[str]
) -> None:
    """Raise if ``columns`` names a header that does not exist.

    Otherwise a misspelt header would be ignored, and a guessed column used in its place. A role is
    what a column holds, such as "capacity", and decides which tables' headers are searched.
    """
    for role, header in options.columns.items():
        headers = list(other_headers if role in DEMAND_ROLES else [*link_headers, *other_headers])
        if not find_header(header, headers):
            shown = link_headers if role not in (*DEMAND_ROLES, "source", "target") else headers
            among = f"among {listed(dict.fromkeys(shown))}" if shown else "in this format"
            raise InputError(f"{keyword('columns')} {role}: there is no {quoted(header)} {among}")


def _choose_unit(network: NetworkRecord, demand_input: Contents, options: Options) -> str | None:
    """Return the problem's unit: the option ``unit``, or else the links', or else the demands'."""
    link_unit, demand_unit = network.units.main_unit, ""
    for name in ("capacity", "default_capacity"):
        link_unit = link_unit or option_amount(name, getattr(options, name))[1]
    if options.generates_demands:
        demand_unit = option_amount("all_pairs", options.all_pairs)[1]
    elif not options.ignore_demands:
        tables = filter(None, [demand_input.demands, *demand_input.at_nodes])
        demand_unit = next(filter(None, (table.units.main_unit for table in tables)), "")
    # A multiplier, as in "thousand t", stays in the unit unless the demands are in another one.
    if demand_unit and not same_unit(link_unit, demand_unit):
        plain_unit = without_multiplier(link_unit)
        is_own_conversion = options.scale_is_conversion(demand_unit, link_unit)
        link_unit = link_unit if is_own_conversion else plain_unit or ""
        link_unit = demand_unit if link_unit == "units" else link_unit
    # `demand_scale` may be the user's conversion of the demands to another bit rate, which the
    # links are in but do not name. The demands' unit would then be the wrong label for the problem.
    if any(options.scale_is_conversion(demand_unit, rate) for rate in _BIT_RATES):
        demand_unit = ""
    rate = next(filter(is_bit_rate, (link_unit, demand_unit)), "")
    if rate and options.unit and not conversion_factor(rate, options.unit):
        raise InputError(
            f"{keyword('unit')}: {quoted(options.unit)} is not a bit rate, so the input cannot be"
            f" converted to it from {rate}{did_you_mean(options.unit, _BIT_RATES)}"
        )
    return options.unit or link_unit or demand_unit or None


def _warn_of_bare_numbers(problem: ProblemData, network: NetworkRecord, remarks: Remarks) -> None:
    """Warn if the option ``unit`` changes the meaning of numbers that do not name their own."""
    cost = quantity_of(network.cost_header)
    has_bare_costs = ("cost" in cost.name or cost.currency) and not cost.per_amount
    if has_bare_costs or any(HAVE_NO_UNIT in note for note in problem.notes):
        remarks.warnings.append(
            f"because of {keyword('unit')}, the amounts and costs that name no unit are read in"
            f" {problem.unit}, although the links are in {network.units.main_unit}; if that is"
            " wrong, put their unit into their header"
        )


def _warn_of_unused_node_amounts(at_nodes: Sequence[Demands], remarks: Remarks) -> None:
    nonzero_tables = [table for table in at_nodes if (np.abs(table.amounts) > 0).any()]
    if nonzero_tables:
        remarks.warnings.append(
            f"{nonzero_tables[0].place.name}: the supply or demand listed for the nodes is not"
            " applied, because other demands are given"
        )
