"""``mcflow explain``: the paper's working, table by table and step by step."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import Inputs
from mcflow_core._cli.options import Json, check_outputs, finish, output_option
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._enums import Status
from mcflow_core._errors import InputError
from mcflow_core._output import counted, format_number, format_share
from mcflow_core._settings.record import DEFAULTS, to_objective

if TYPE_CHECKING:
    from mcflow_core._explain.explanation import Explanation, Step

_TABLES = ("ecbt", "ecbv", "prbt", "mecbv", "pcbv")


def command(
    inputs: Inputs,
    settings: SettingOptions,
    limit: Annotated[
        int, output_option("--limit", "N", "Show N of each list (default 20); 0 for all.", min=0)
    ] = 20,
    as_json: Json = False,
) -> None:
    """Show the paper's working: cuts, colored paths, the five tables and each step."""
    from mcflow_core._explain.run import explain
    from mcflow_core._objectives.registry import HEURISTIC_OBJECTIVES, definition

    arguments = settings.arguments()
    objective = definition(to_objective(arguments.pop("objective", DEFAULTS.objective)))
    if not objective.has_heuristic:
        raise InputError(
            f"the paper's stages solve {HEURISTIC_OBJECTIVES} only, not {objective.as_asked}"
        )
    check_outputs({"--trace": settings.trace}, [*inputs.files, *settings.files])
    problem = inputs.read(settings.trace, plugins=settings.plugins)
    with terminal.progress() as progress:
        explanation = explain(problem, progress=progress, **arguments)
    terminal.warn(explanation.solution.warnings[len(problem.warnings) :])
    if as_json:
        terminal.print_json(_document(explanation))
    else:
        _Lesson(explanation, limit or None).print()
        terminal.print_notes(problem.notes)
    finish(trace=settings.trace, warnings=explanation.solution.warnings)


def _document(explanation: Explanation) -> Any:
    from mcflow_core._plugin_host.trace import plain
    from mcflow_core._results.save import summary

    return summary(explanation.solution) | plain(
        {
            "pairs": list(map(attrs.asdict, explanation.pairs)),
            "paths": list(map(attrs.asdict, explanation.paths)),
            **{name: getattr(explanation, name) for name in _TABLES},
            "steps": list(map(attrs.asdict, explanation.steps)),
            "cut_union": explanation.cut_union,
        }
    )


@attrs.define
class _Lesson:
    working: Explanation
    limit: int | None
    _is_cut_short: bool = False

    def print(self) -> None:
        self._print_pairs()
        self._print_tables()
        self._heading("4. The steps")
        for number, step in enumerate(self.working.steps[: self.limit], start=1):
            self._print_step(number, step)
        self._say_rest(self.working.steps, "step")
        self._print_result()
        if self._is_cut_short:
            terminal.say()
            terminal.say(f"Lists are cut short at {self.limit}; --limit 0 shows all.", style="dim")

    def _print_pairs(self) -> None:
        pairs = self.working.pairs
        terminal.say("1. Each pair alone: maximum flow and minimum cut", style="bold")
        self._table(
            ["commodity", "source", "target", "cut", "flow"],
            pairs,
            lambda p: [p.commodity, p.source, p.target, self._list(p.cut), p.value],
            "pair",
            numeric=1,
        )
        if too_long := sum(pair.too_long for pair in pairs):
            terminal.say(f"  Left out for breaking a hop limit: {counted(too_long, 'path')}.")

    def _print_tables(self) -> None:
        self._heading("2. The colored paths: links (PRBT), bottleneck (MECBV), color count (PCBV)")
        self._table(
            ["color", "commodity", "route", "PRBT", "cut link", "MECBV", "PCBV"],
            self.working.paths,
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
            numeric=2,
        )
        if proposed := [color for step in self.working.steps for color in step.proposed]:
            terminal.say(f"  From P{proposed[0]} on they were proposed, and are shown as of then.")
        self._heading("3. The links: colors (ECBT) and capacity (ECBV)")
        colors = self.working.ecbt
        self._table(
            ["link", "source", "target", "ECBT", "ECBV"],
            self.working.solution.problem.edges,
            lambda e: [
                e.id,
                e.source,
                e.target,
                self._list(colors[e.id], "P{}".format),
                e.capacity,
            ],
            "link",
            numeric=1,
        )

    def _print_step(self, number: int, step: Step) -> None:
        def by_path(values: Any) -> str:
            return self._list(values, lambda path: f"P{path}={format_number(values[path])}")

        def discard(path: int) -> str:
            link = step.discards[path]
            return f"P{path} ({'its commodity is done' if link is None else f'{link} ran out'})"

        left = step.capacities_left
        tie = f", one of {step.tied:,} tied" if step.tied > 1 else ""
        choice = f"P{step.path} ({counted(step.color_count, 'color')}{tie})"
        fields = [(f"  Step {number}", f"ship {format_number(step.amount)} on {choice}")]
        if step.proposed:
            fields.append(("    proposed", self._list(step.proposed, self._route)))
        if step.amount < step.room:
            fields.append(
                ("    amount", f"chosen by a plugin: {format_number(step.room)} would fit")
            )
        elif all(left.values()):
            cause = "its demand"
            if self.working.solution.goal.integer:
                cause += " or by whole units"
            fields.append(("    amount", f"limited by {cause}: no link is filled"))
        if step.color_counts:
            fields += [
                ("    PCBV before", by_path(step.color_counts)),
                ("    MECBV before", by_path(step.bottlenecks)),
            ]
        fields += [
            ("    ECBV after", self._list(left, lambda e: f"{e}={format_number(left[e])}")),
            ("    discard", self._list(step.discards, discard)),
        ]
        terminal.print_fields(fields)

    def _route(self, color: int) -> str:
        paths = self.working.paths
        path = paths[bisect_left(paths, color, key=lambda one: one.color)]
        return f"P{color} ({' > '.join(map(str, path.nodes))})"

    def _print_result(self) -> None:
        working, solution = self.working, self.working.solution
        reached, bound = solution.heuristic_value or 0.0, solution.bound
        owners = {path.color: path.commodity for path in working.paths}
        shipped = dict.fromkeys((pair.commodity for pair in working.pairs), 0.0)
        for step in working.steps:
            shipped[owners[step.path]] += step.amount
        parts = self._list(shipped, lambda k: f"{k}={format_number(shipped[k])}")
        fields = [("  Shipped", f"{format_number(sum(shipped.values()))} in all: {parts}")]
        if (solution.problem.weights != 1).any():
            fields.append(("  Weighted", format_number(reached)))
        cuts = format_number(sum(pair.value for pair in working.pairs))
        observation = (
            f"{format_number(working.cut_union)}: the cuts hold {cuts}, less what they share."
            " It is an upper bound on the flow, not the maximum."
        )
        if not math.isnan(working.cut_union):
            fields.append(("  Observation 10", observation))
        if solution.status == Status.OPTIMAL:
            optimum = f"{format_number(solution.value)}, proven"
        else:
            optimum = f"between {format_number(solution.value)} and {format_number(bound)}"
        share = format_share(reached / bound if bound else 1)
        if share == "100%":
            optimum += ". The rule reached it."
        else:
            least = "" if solution.status == Status.OPTIMAL else "at least "
            optimum += f". The rule reached {least}{share} of it."
        self._heading("5. The result")
        terminal.print_fields([*fields, ("  Optimum", optimum)])

    def _heading(self, text: str) -> None:
        terminal.say()
        terminal.say(text, style="bold")

    def _table(
        self,
        headers: Sequence[str],
        records: Sequence[Any],
        row: Callable[[Any], Sequence[object]],
        kind: str,
        *,
        numeric: int,
    ) -> None:
        rows = map(row, records[: self.limit])
        terminal.print_table(headers, rows, text_columns=len(headers) - numeric)
        self._say_rest(records, kind)

    def _say_rest(self, items: Collection[Any], kind: str) -> None:
        if rest := self._count_hidden(items):
            terminal.say(f"  ... and {counted(rest, f'more {kind}')}", style="dim")

    def _list(self, items: Collection[Any], show: Callable[[Any], str] = str) -> str:
        text = ", ".join(map(show, islice(items, self.limit))) or "none"
        return f"{text} and {rest:,} more" if (rest := self._count_hidden(items)) else text

    def _count_hidden(self, items: Collection[Any]) -> int:
        hidden = max(0, len(items) - self.limit) if self.limit else 0
        self._is_cut_short |= hidden > 0
        return hidden
