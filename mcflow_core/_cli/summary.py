"""What ``mcflow solve`` tells a person about a result."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from string import ascii_uppercase

import numpy as np

from mcflow_core._certificate.certify import cost_gap
from mcflow_core._cli import terminal
from mcflow_core._enums import Status
from mcflow_core._model.classes import NONE
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import counted, format_amount, format_number, format_share
from mcflow_core._report.findings import (
    LIMIT_HEADERS,
    PRICE_DIGITS,
    binding_limits,
    bottlenecks,
    choice_of_losers,
    choice_of_routing,
    describe_replacement,
    format_gap,
    headline,
    is_gap_open,
    limit_rows,
    peak_scope,
    pointer_to_plan,
    price_meaning,
    short_served,
    sizes,
)
from mcflow_core._report.series import SERIES_MEANING, in_series
from mcflow_core._results.levels import LEVEL_HEADERS, level_rows
from mcflow_core._results.limits import by_class
from mcflow_core._results.names import ANY_SUPPLIER
from mcflow_core._results.result import Result, utilisation

_SHOWN_ROWS = 8


def print_summary(result: Result) -> None:
    terminal.say(headline(result), style="bold")
    terminal.say()
    terminal.print_fields([*_metrics(result), *_provenance(result)])
    _print_links(result)
    _print_limits(result)
    if len(bottlenecks(result)) or len(binding_limits(result)):
        terminal.say(price_meaning(result), style="dim")
    _print_levels(result)
    _print_classes(result)
    _print_commodities(result)
    if remark := choice_of_routing(result) or pointer_to_plan(result):
        terminal.say()
        terminal.say(remark, style="dim")


def _metrics(result: Result) -> Iterator[tuple[str, str]]:
    objective = definition(result.goal.objective)
    if not objective.scales_demands:
        yield "Served", _served(result)
    elif result.value > 0:
        peak = 1 / result.value
        whose = "the least possible" if result.status == Status.OPTIMAL else "this routing's"
        meaning = f"{whose} peak utilisation ({format_share(peak)}) with the demands as given"
        yield "Inverse", f"{format_number(peak)}, {meaning}{peak_scope(result.problem)}"
    if result.heuristic_value is not None:
        yield "Heuristic", _heuristic(result, result.heuristic_value)
    if result.replaced_value is not None:
        yield "Refine", describe_replacement(result.replaced_value)
    if np.isfinite(result.value) and np.isfinite(result.bound):
        gap = f"gap {format_gap(result.gap)}, status {result.status}"
        yield objective.bound_label, f"{format_number(result.bound)} ({gap})"
    if result.cost_bound is not None:
        gap = format_gap(cost_gap(result))
        yield "Least cost", f"{format_number(result.cost_bound)} or more for this value (gap {gap})"
    if result.fairness_gap is not None:
        yield "Fairness", f"gap {format_gap(result.fairness_gap)} at the widest level"


def _served(result: Result) -> str:
    demands, unit = result.problem.demands, result.problem.unit
    total = format_amount(result.flows.sum(), unit)
    paths = counted(len(result.paths), "path")
    limited = np.isfinite(demands)
    if not demands[limited].any():
        return f"{total} on {paths}" + ("" if limited.all() else ", with no demand limits")
    served, wanted = result.flows[limited].sum(), demands[limited].sum()
    share = f"{format_number(served)} of {format_amount(wanted, unit)} demanded"
    share += f" ({format_share(served / wanted)})"
    if not limited.all():
        share += f" and {format_number(result.flows[~limited].sum())} without a limit,"
    return f"{share} on {paths}"


def _heuristic(result: Result, reached: float) -> str:
    rule = result.pipeline.get("choose", "unknown")
    text = f"the paper's stages (rule {rule}) reached {format_number(reached)}"
    if "refine" in result.pipeline and 0 < result.value < np.inf:
        text += f", {format_share(reached / result.value)} of the result"
    return text


def _provenance(result: Result) -> Iterator[tuple[str, str]]:
    stop = f", {terminal.STOPS.get(result.stopped, result.stopped)}" if result.stopped else ""
    seconds = format_number(result.seconds, 2)
    others = f" with {', '.join(result.plugins)}" if result.plugins else ""
    yield "Solved", f"in {seconds} s by the pipeline {result.pipeline_name}{others}{stop}"
    problem = result.problem
    yield "Problem", sizes(problem)
    yield from terminal.labelled_notes(problem.notes)


def _print_links(result: Result) -> None:
    problem, links = result.problem, bottlenecks(result)
    if not len(links):
        return
    heading = definition(result.goal.objective).bottleneck_heading
    if result.status == Status.INFEASIBLE:
        heading = "Links at fault"
    elif is_gap_open(result):
        heading = "Links priced in the bound"
    groups, used = in_series(result), utilisation(result)
    letters = iter(ascii_uppercase)
    named = [(group, next(letters) if len(group) > 1 else "") for group in groups[:_SHOWN_ROWS]]
    shown = [(link, series) for group, series in named for link in group][: 3 * _SHOWN_ROWS]
    has_series = any(series for _, series in shown)
    terminal.print_heading(heading, len(shown), sum(map(len, groups)))
    terminal.print_table(
        ["link", "from", "to", *["series"] * has_series, "capacity", "used", "price"],
        [
            (
                problem.edge_ids[link],
                _node(problem, problem.tails[link]),
                _node(problem, problem.heads[link]),
                *[series] * has_series,
                problem.capacities[link],
                format_share(used[link]),
                format_number(result.prices[link], PRICE_DIGITS),
            )
            for link, series in shown
        ],
        text_columns=3 + has_series,
    )
    if has_series:
        terminal.say(SERIES_MEANING, style="dim")


def _print_limits(result: Result) -> None:
    if not len(limits := binding_limits(result)):
        return
    heading = (
        "Other limits at fault"
        if result.status == Status.INFEASIBLE
        else "Other limits with a price"
    )
    terminal.print_heading(heading, _SHOWN_ROWS, len(limits))
    terminal.print_table(LIMIT_HEADERS, islice(limit_rows(result), _SHOWN_ROWS), text_columns=3)


def _print_levels(result: Result) -> None:
    if len(rows := level_rows(result)) > 1:
        terminal.print_heading("Levels, lowest first", _SHOWN_ROWS, len(rows))
        terminal.print_table(LEVEL_HEADERS, rows[:_SHOWN_ROWS], text_columns=2)


def _print_classes(result: Result) -> None:
    problem = result.problem
    if len(problem.classes) < 2 or definition(result.goal.objective).equal_shares:
        return
    demands, flows = (by_class(problem, amounts) for amounts in (problem.demands, result.flows))
    order = np.flatnonzero(demands)
    order = order[np.argsort(flows[order] / demands[order], kind="stable")]
    terminal.print_heading("Classes, worst served first", _SHOWN_ROWS, len(order))
    terminal.print_table(
        ["class", "demand", "flow", "served"],
        [
            (problem.classes[one], *_service(demands[one], flows[one]))
            for one in order[:_SHOWN_ROWS]
        ],
        text_columns=1,
    )


def _service(demand: float, flow: float) -> tuple[float | str, float, str]:
    return demand if np.isfinite(demand) else "no limit", flow, format_share(flow / demand)


def _print_commodities(result: Result) -> None:
    problem, short = result.problem, short_served(result)
    if not (definition(result.goal.objective).leaves_choice and len(short)):
        return
    has_classes = bool(problem.classes)
    terminal.print_heading("Worst-served commodities", _SHOWN_ROWS, len(short))
    terminal.print_table(
        ["commodity", *["class"] * has_classes, "from", "to", "demand", "flow", "served"],
        [
            (
                problem.commodity_ids[index],
                *[problem.commodities[index].class_name or ""] * has_classes,
                _node(problem, problem.sources[index]),
                _node(problem, problem.targets[index]),
                *_service(problem.demands[index], result.flows[index]),
            )
            for index in short[:_SHOWN_ROWS]
        ],
        text_columns=3 + has_classes,
    )
    if remark := choice_of_losers(result):
        terminal.say(remark, style="dim")


def _node(problem: Problem, node: int) -> str:
    if node == NONE:
        return ANY_SUPPLIER
    name = str(problem.nodes[node])
    label = problem.labels[node] if problem.labels else name
    return name if label in ("", name) else f"{label} ({name})"
