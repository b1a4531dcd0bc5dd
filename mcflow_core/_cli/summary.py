"""What ``mcflow solve`` tells a person about a result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._cli import terminal
from mcflow_core._enums import GAP_OPEN, Status
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import counted, format_amount, format_number, format_share
from mcflow_core._results.findings import (
    PRICE_DIGITS,
    bottlenecks,
    describe_replacement,
    format_gap,
    headline,
    price_meaning,
    short_served,
    sizes,
    utilisation,
)
from mcflow_core._results.result import Result

_SHOWN_ROWS = 8
_STOPS = {"time_limit": "stopped at the time limit", "interrupted": "stopped by Ctrl-C"}


def print_summary(result: Result) -> None:
    terminal.say(headline(result), style="bold")
    terminal.say()
    terminal.print_fields([*_metrics(result), *_provenance(result)])
    _print_links(result)
    _print_commodities(result)


def _metrics(result: Result) -> Iterator[tuple[str, str]]:
    objective = definition(result.goal.objective)
    if not objective.scales_demands:
        yield "Served", _served(result)
    elif result.value > 0:
        peak = 1 / result.value
        whose = "the least possible" if result.status == Status.OPTIMAL else "this routing's"
        meaning = f"{whose} peak utilisation ({format_share(peak)}) with the demands as given"
        yield "Inverse", f"{format_number(peak)}, {meaning}"
    if result.heuristic_value is not None:
        yield "Heuristic", _heuristic(result, result.heuristic_value)
    if result.replaced_value is not None:
        yield "Refine", describe_replacement(result.replaced_value)
    if np.isfinite(result.value) and np.isfinite(result.bound):
        gap = f"gap {format_gap(result.gap)}, status {result.status}"
        yield objective.bound_label, f"{format_number(result.bound)} ({gap})"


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
    stop = f", {_STOPS.get(result.stopped, result.stopped)}" if result.stopped else ""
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
    elif result.status in GAP_OPEN:
        heading = "Links priced in the bound"
    terminal.print_heading(heading, _SHOWN_ROWS, len(links))
    used = utilisation(result)
    terminal.print_table(
        ["link", "from", "to", "capacity", "used", "price"],
        [
            (
                problem.edge_ids[link],
                _node(problem, problem.tails[link]),
                _node(problem, problem.heads[link]),
                problem.capacities[link],
                format_share(used[link]),
                format_number(result.prices[link], PRICE_DIGITS),
            )
            for link in links[:_SHOWN_ROWS]
        ],
        text_columns=3,
    )
    terminal.say(price_meaning(result), style="dim")


def _print_commodities(result: Result) -> None:
    problem, short = result.problem, short_served(result)
    if definition(result.goal.objective).equal_shares or not len(short):
        return
    terminal.print_heading("Worst-served commodities", _SHOWN_ROWS, len(short))
    terminal.print_table(
        ["commodity", "from", "to", "demand", "flow", "served"],
        [
            (
                problem.commodity_ids[index],
                _node(problem, problem.sources[index]),
                _node(problem, problem.targets[index]),
                problem.demands[index] if np.isfinite(problem.demands[index]) else "no limit",
                result.flows[index],
                format_share(result.flows[index] / problem.demands[index]),
            )
            for index in short[:_SHOWN_ROWS]
        ],
        text_columns=3,
    )


def _node(problem: Problem, node: int) -> str:
    name = str(problem.nodes[node])
    label = problem.labels[node] if problem.labels else name
    return name if label in ("", name) else f"{label} ({name})"
