"""``mcflow explain``: run the paper's heuristic on a problem, and print its tables and steps.

"The paper" is Mehendale's "A New Algorithm for Multicommodity Flow". Its heuristic finds each
commodity's own maximum flow, splits it into paths, and then ships flow on one path at a time. A
path's id is called its color, and a commodity is also called a pair. After each step, the paths
that can take no more flow are discarded. The output uses the paper's names for its five tables:

- ECBT: the colors of the paths on each link.
- ECBV: the capacity that is left on each link.
- PRBT: the links of each path.
- MECBV: the bottleneck of each path, which is the least capacity left on its links.
- PCBV: the color count of each path, which is how many paths share a link with it, itself included.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import InputOptions
from mcflow_core._cli.options import JsonOption, output_option
from mcflow_core._cli.outputs import check_outputs, exit_command
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._enums import Status
from mcflow_core._errors import InputError
from mcflow_core._output import counted, format_number, format_share
from mcflow_core._settings.record import DEFAULTS, to_objective

if TYPE_CHECKING:
    from mcflow_core._explain.explanation import Explanation, Step
    from mcflow_core._solution import Solution

_TABLES = ("ecbt", "ecbv", "prbt", "mecbv", "pcbv")


def command(
    inputs: InputOptions,
    settings: SettingOptions,
    limit: Annotated[
        int,
        output_option(
            "--limit",
            "N",
            "Show the first N items of each list, or all if N is 0. Default: 20.",
            min=0,
        ),
    ] = 20,
    as_json: JsonOption = False,
) -> None:
    """Show step by step how Mehendale's heuristic routes the demands.

    Examples:

      mcflow explain example:paper
      mcflow explain example:paper --use choose=widest

    The heuristic is from the paper "A New Algorithm for Multicommodity Flow" by
    D. P. Mehendale (arXiv:1001.0629), and example:paper is its worked example.
    The output shows the minimum cuts, the paths, the paper's five tables and
    each step, and compares the result with the optimum. The heuristic solves
    only the default objective, the largest total flow.
    """
    from mcflow_core._explain.run import explain
    from mcflow_core._objectives.registry import HEURISTIC_OBJECTIVES, definition

    arguments = settings.arguments()
    objective = definition(to_objective(arguments.pop("objective", DEFAULTS.objective)))
    if not objective.has_heuristic:
        raise InputError(
            f"the heuristic that explain shows solves {HEURISTIC_OBJECTIVES} only,"
            f" not {objective.as_argument}"
        )
    check_outputs({"--trace": settings.trace}, [*inputs.files, *settings.files])
    problem = inputs.read(settings.trace, plugins=settings.plugins)
    with terminal.progress() as progress:
        explanation = explain(problem, progress=progress, **arguments)
    # The problem's warnings come first in the list, and were printed when it was read.
    terminal.warn(explanation.solution.warnings[len(problem.warnings) :])
    if as_json:
        terminal.print_json(_json_document(explanation))
    else:
        _ExplanationPrinter(explanation, limit or None).print()
        terminal.print_notes(problem.notes)
    exit_command(trace=settings.trace, warnings=explanation.solution.warnings)


def _json_document(explanation: Explanation) -> Any:
    from mcflow_core._plugin_host.trace import to_json_value
    from mcflow_core._results.save import summary

    return summary(explanation.solution) | to_json_value(
        {
            "pairs": list(map(attrs.asdict, explanation.pairs)),
            "paths": list(map(attrs.asdict, explanation.paths)),
            **{name: getattr(explanation, name) for name in _TABLES},
            "steps": list(map(attrs.asdict, explanation.steps)),
            "cut_union": explanation.cut_union,
        }
    )


@attrs.define
class _ExplanationPrinter:
    """Prints an explanation in five numbered sections, with long lists cut short."""

    explanation: Explanation
    #: How many items of each list or table to show, or ``None`` for all.
    limit: int | None
    _has_hidden_items: bool = False

    def print(self) -> None:
        self._print_pairs()
        self._print_paths()
        self._print_links()
        self._print_steps()
        self._print_result()
        if self._has_hidden_items:
            terminal.say()
            terminal.say(f"Lists are cut short at {self.limit}; --limit 0 shows all.", style="dim")

    def _print_pairs(self) -> None:
        pairs = self.explanation.pairs
        terminal.say("1. Each commodity on its own: maximum flow and minimum cut", style="bold")
        self._print_table(
            ["commodity", "source", "target", "cut", "flow"],
            pairs,
            lambda pair: [
                pair.commodity,
                pair.source,
                pair.target,
                self._join(pair.cut),
                pair.value,
            ],
            "commodity",
            plural="commodities",
            numeric_columns=1,
        )
        if too_long := sum(pair.too_long for pair in pairs):
            terminal.say(f"  Left out for breaking a hop limit: {counted(too_long, 'path')}.")

    def _print_paths(self) -> None:
        _print_heading("2. The colored paths: links (PRBT), bottleneck (MECBV), color count (PCBV)")
        self._print_table(
            ["color", "commodity", "route", "PRBT", "cut link", "MECBV", "PCBV"],
            self.explanation.paths,
            lambda path: [
                f"P{path.color}",
                path.commodity,
                " > ".join(map(str, path.nodes)),
                " ".join(path.links),
                path.cut_link or "none",
                path.bottleneck,
                path.color_count,
            ],
            "path",
            numeric_columns=2,
        )
        terminal.say(
            "  Each path has its own color. The paper's color count is the number of paths that"
            " share a link with a path, itself included.",
            style="dim",
        )
        # A plugin may propose further paths between the steps.
        if proposed := [color for step in self.explanation.steps for color in step.proposed]:
            terminal.say(
                f"  The paths from P{proposed[0]} on were proposed between the steps, and show"
                " their figures at that time."
            )

    def _print_links(self) -> None:
        _print_heading("3. The links: colors (ECBT) and capacity (ECBV)")
        colors = self.explanation.ecbt
        self._print_table(
            ["link", "source", "target", "ECBT", "ECBV"],
            self.explanation.solution.problem.edges,
            lambda link: [
                link.id,
                link.source,
                link.target,
                self._join(colors[link.id], "P{}".format),
                link.capacity,
            ],
            "link",
            numeric_columns=1,
        )

    def _print_steps(self) -> None:
        steps = self.explanation.steps
        _print_heading("4. The steps")
        for number, step in enumerate(steps[: self.limit], start=1):
            self._print_step(number, step)
        self._print_hidden_count(steps, "step")

    def _print_step(self, number: int, step: Step) -> None:
        def describe_discard(color: int) -> str:
            full_link = step.discards[color]
            reason = "its commodity is done" if full_link is None else f"{full_link} ran out"
            return f"P{color} ({reason})"

        tie = f", one of {step.tied:,} tied" if step.tied > 1 else ""
        choice = f"P{step.path} ({counted(step.color_count, 'color')}{tie})"
        fields = [(f"  Step {number}", f"ship {format_number(step.amount)} on {choice}")]
        if step.proposed:
            fields.append(("    proposed", self._join(step.proposed, self._describe_route)))
        # A step normally fills a link. If this one does not, say what limited its amount. `room` is
        # the most that the path could have taken.
        if step.amount < step.room:
            fields.append(
                ("    amount", f"chosen by a plugin, although {format_number(step.room)} would fit")
            )
        elif all(step.capacities_left.values()):  # Every link of the path has capacity left.
            cause = "its demand"
            if self.explanation.solution.goal.integer:
                cause += " or by whole units"
            fields.append(("    amount", f"limited by {cause}: no link is filled"))
        if step.color_counts:  # These tables are not recorded while very many paths remain.
            fields += [
                ("    PCBV before", self._join_values(step.color_counts, prefix="P")),
                ("    MECBV before", self._join_values(step.bottlenecks, prefix="P")),
            ]
        fields += [
            ("    ECBV after", self._join_values(step.capacities_left)),
            ("    discard", self._join(step.discards, describe_discard)),
        ]
        terminal.print_fields(fields)

    def _describe_route(self, color: int) -> str:
        paths = self.explanation.paths  # They are sorted by color.
        path = paths[bisect_left(paths, color, key=lambda path: path.color)]
        return f"P{color} ({' > '.join(map(str, path.nodes))})"

    def _print_result(self) -> None:
        explanation, solution = self.explanation, self.explanation.solution
        commodity_of = {path.color: path.commodity for path in explanation.paths}
        shipped = dict.fromkeys((pair.commodity for pair in explanation.pairs), 0.0)
        for step in explanation.steps:
            shipped[commodity_of[step.path]] += step.amount
        total = format_number(sum(shipped.values()))
        fields = [("  Shipped", f"{total} in all: {self._join_values(shipped)}")]
        if (solution.problem.weights != 1).any():
            fields.append(("  Weighted", format_number(solution.heuristic_value or 0.0)))
        # The paper's observation 10 is about `cut_union`, the total capacity of the links that are
        # in any pair's minimum cut. That is NaN if the time limit left some cuts unknown.
        if not math.isnan(explanation.cut_union):
            cut_sum = format_number(sum(pair.value for pair in explanation.pairs))
            observation = (
                f"{format_number(explanation.cut_union)}, the capacity of all links in the minimum"
                f" cuts, each counted once (the separate cuts add up to {cut_sum}). This is the sum"
                " in the paper's observation 10. It is an upper bound on the total flow, whose"
                " maximum may be lower."
            )
            fields.append(("  Cut bound", observation))
        fields.append(("  Optimum", _describe_optimum(solution)))
        _print_heading("5. The result")
        terminal.print_fields(fields)

    def _print_table(
        self,
        headers: Sequence[str],
        records: Sequence[Any],
        to_row: Callable[[Any], Sequence[object]],
        noun: str,
        *,
        numeric_columns: int,
        plural: str | None = None,
    ) -> None:
        """Print a row for each of the first records. ``noun`` is what to call the hidden ones.

        The last ``numeric_columns`` columns hold numbers, and are aligned right.
        """
        rows = map(to_row, records[: self.limit])
        terminal.print_table(headers, rows, text_columns=len(headers) - numeric_columns)
        self._print_hidden_count(records, noun, plural)

    def _print_hidden_count(
        self, items: Collection[Any], noun: str, plural: str | None = None
    ) -> None:
        if hidden := self._count_hidden(items):
            more = counted(hidden, f"more {noun}", plural and f"more {plural}")
            terminal.say(f"  ... and {more}", style="dim")

    def _join(self, items: Collection[Any], to_text: Callable[[Any], str] = str) -> str:
        """Join the first items with commas, and say how many more there are."""
        text = ", ".join(map(to_text, islice(items, self.limit))) or "none"
        if hidden := self._count_hidden(items):
            text += f" and {hidden:,} more"
        return text

    def _join_values(self, values: Mapping[Any, float], prefix: str = "") -> str:
        """Join the first entries as ``key=value``, with the prefix before each key."""
        return self._join(values, lambda key: f"{prefix}{key}={format_number(values[key])}")

    def _count_hidden(self, items: Collection[Any]) -> int:
        """Return how many items the limit hides, and remember for the last line if it hides any."""
        hidden = max(0, len(items) - self.limit) if self.limit else 0
        self._has_hidden_items |= hidden > 0
        return hidden


def _describe_optimum(solution: Solution) -> str:
    """Say what is proven about the optimum, and what share the heuristic reached."""
    is_proven = solution.status == Status.OPTIMAL
    if is_proven:
        optimum = f"{format_number(solution.value)}, proven"
    else:
        optimum = f"between {format_number(solution.value)} and {format_number(solution.bound)}"
    reached = solution.heuristic_value or 0.0
    share = format_share(reached / solution.bound if solution.bound else 1)
    if share == "100%":
        return f"{optimum}. The heuristic reached it."
    if not is_proven:
        share = f"at least {share}"
    return f"{optimum}. The heuristic reached {share} of it."


def _print_heading(text: str) -> None:
    terminal.say()
    terminal.say(text, style="bold")
