"""What ``mcflow solve`` tells a person about a solution."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._cli import terminal
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, format_number, format_share
from mcflow_core._results.findings import (
    PRICE_DIGITS,
    bottlenecks,
    format_gap,
    headline,
    price_meaning,
    short_served,
    sizes,
    utilisation,
)
from mcflow_core._solution import Solution

_SHOWN_ROWS = 8
_LINK_HEADINGS = {
    "max-total": "Links that hold the total back",
    "max-concurrent": "Links that set the factor",
    "min-cost": "Links that force detours",
}
_STOPS = {"time_limit": "stopped at the time limit", "interrupted": "stopped by Ctrl-C"}


def print_summary(solution: Solution) -> None:
    terminal.say(headline(solution), style="bold")
    terminal.say()
    terminal.print_fields([*_figures(solution), *_provenance(solution)])
    _print_links(solution)
    _print_commodities(solution)


def _figures(solution: Solution) -> Iterator[tuple[str, str]]:
    if solution.goal.objective != "max-concurrent":
        yield "Served", _served(solution)
    elif solution.value > 0:
        peak = 1 / solution.value
        whose = "the least possible" if solution.status == "optimal" else "this routing's"
        meaning = f"{whose} peak utilisation ({format_share(peak)}) with the demands as given"
        yield "Inverse", f"{format_number(peak)}, {meaning}"
    if solution.heuristic_value is not None:
        yield "Heuristic", _heuristic(solution, solution.heuristic_value)
    if np.isfinite(solution.value) and np.isfinite(solution.bound):
        side = "Lower" if solution.goal.objective == "min-cost" else "Upper"
        gap = f"gap {format_gap(solution.gap)}, status {solution.status}"
        yield f"{side} bound", f"{format_number(solution.bound)} ({gap})"


def _served(solution: Solution) -> str:
    demands, total = solution.problem.demands, format_number(solution.flows.sum())
    paths = counted(len(solution.paths), "path")
    limited = np.isfinite(demands)
    if not demands[limited].any():
        return f"{total} on {paths}" + ("" if limited.all() else ", with no demand limits")
    served, wanted = solution.flows[limited].sum(), demands[limited].sum()
    share = f"{format_number(served)} of {format_number(wanted)} demanded"
    share += f" ({format_share(served / wanted)})"
    if not limited.all():
        share += f" and {format_number(solution.flows[~limited].sum())} without a limit,"
    return f"{share} on {paths}"


def _heuristic(solution: Solution, reached: float) -> str:
    rule = solution.pipeline.get("choose", "unknown")
    text = f"the paper's stages (rule {rule}) reached {format_number(reached)}"
    if "refine" in solution.pipeline and 0 < solution.value < np.inf:
        text += f", {format_share(reached / solution.value)} of the result"
    return text


def _provenance(solution: Solution) -> Iterator[tuple[str, str]]:
    stop = f", {_STOPS.get(solution.stopped, solution.stopped)}" if solution.stopped else ""
    seconds = format_number(solution.seconds, 2)
    yield "Solved", f"in {seconds} s by the pipeline {solution.pipeline_name}{stop}"
    problem = solution.problem
    yield "Problem", sizes(problem)
    for position, note in enumerate(problem.notes):
        yield "" if position else "Input", note


def _print_links(solution: Solution) -> None:
    problem, links = solution.problem, bottlenecks(solution)
    if not len(links):
        return
    heading = _LINK_HEADINGS[solution.goal.objective]
    if solution.status == "infeasible":
        heading = "Links at fault"
    elif solution.status in ("feasible", "undecided"):
        heading = "Links priced in the bound"
    _print_heading(heading, len(links))
    used = utilisation(solution)
    terminal.print_table(
        ["link", "from", "to", "capacity", "used", "price"],
        [
            (
                problem.edge_ids[link],
                _node(problem, problem.tails[link]),
                _node(problem, problem.heads[link]),
                problem.capacities[link],
                format_share(used[link]),
                format_number(solution.prices[link], PRICE_DIGITS),
            )
            for link in links[:_SHOWN_ROWS]
        ],
        text_columns=3,
    )
    terminal.say(price_meaning(solution), style="dim")


def _print_commodities(solution: Solution) -> None:
    problem, short = solution.problem, short_served(solution)
    # Under the other objectives all get one share, so none is served worse than the rest.
    if solution.goal.objective != "max-total" or not len(short):
        return
    _print_heading("Worst-served commodities", len(short))
    terminal.print_table(
        ["commodity", "from", "to", "demand", "flow", "served"],
        [
            (
                problem.commodity_ids[index],
                _node(problem, problem.sources[index]),
                _node(problem, problem.targets[index]),
                problem.demands[index] if np.isfinite(problem.demands[index]) else "no limit",
                solution.flows[index],
                format_share(solution.flows[index] / problem.demands[index]),
            )
            for index in short[:_SHOWN_ROWS]
        ],
        text_columns=3,
    )


def _print_heading(heading: str, count: int) -> None:
    terminal.say()
    terminal.say(heading + f" ({_SHOWN_ROWS} of {count:,})" * (count > _SHOWN_ROWS), style="bold")


def _node(problem: Problem, node: int) -> str:
    name = str(problem.nodes[node])
    label = problem.labels[node] if problem.labels else name
    return name if label in ("", name) else f"{label} ({name})"
