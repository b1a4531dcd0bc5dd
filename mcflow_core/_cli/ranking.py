"""Print the outcome of ``mcflow sweep``: which scenarios hurt most, and which help most.

A sweep solves the unchanged problem, called the baseline, and then each scenario, such as the
failure of one link. Each of these gives one ``SweepRow``, the baseline's first. A scenario is
``reused``, and needs no solve, if the baseline's solution also solves it. ``sweep.ranked`` has the
scenarios' rows, worst first, without those that ended in an error.
"""

from __future__ import annotations

from collections.abc import Sequence

from mcflow_core._cli import terminal
from mcflow_core._cli.parts import print_section, print_warning_count
from mcflow_core._enums import NO_ROUTING
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import format_amount, format_number
from mcflow_core._report.parts import Section
from mcflow_core._scenarios.class_totals import class_section
from mcflow_core._sweep.record import SweepRecord, SweepRow, ranks_by_unserved
from mcflow_core._sweep.wording import outcome_cells, status_text, value_text, worse_and_better

_MAX_ROWS = 10
_UNPROVEN_FOOTNOTE = "  ? This change is within the optimality gaps, so it may not be real."


def print_ranking(sweep: SweepRecord, problem: Problem) -> None:
    """Print the baseline, a tally, and all scenarios or, if there are many, the worst and best."""
    ranked, by_unserved = sweep.ranked, ranks_by_unserved(sweep)
    worse, better = worse_and_better(sweep)
    terminal.print_fields(
        [
            ("Baseline", _baseline_text(sweep, problem)),
            ("Scenarios", _tally_text(sweep, len(worse), len(better))),
        ]
    )
    print_warning_count(sweep.warnings)
    tables = (
        {"Scenarios, worst first": ranked}
        if len(ranked) <= _MAX_ROWS
        else {"Worst scenarios": worse, "Best scenarios": better}
    )
    for title, rows in tables.items():
        if rows:
            print_section(_scenario_table(title, rows, by_unserved))
    if (classes := class_section(sweep.rows, "unserved")).rows:
        print_section(classes, _MAX_ROWS)
    advice = "" if problem.supplies else " For shortest paths, run mcflow simulate."
    terminal.say(f"Traffic may take any route in each scenario.{advice}", style="dim")
    # The objective max-total counts the demands at failed nodes as unserved. The others omit them.
    is_max_total = definition(sweep.objective).has_arbitrary_shortfall
    if not is_max_total and any(row.dropped_demand for row in ranked):
        terminal.say("Demands that start or end at a failed node are left out.", style="dim")


def _baseline_text(sweep: SweepRecord, problem: Problem) -> str:
    baseline = sweep.baseline
    text = f"{value_text(baseline)} ({sweep.objective}, {status_text(baseline)})"
    if baseline.status not in NO_ROUTING:  # Otherwise the text is not a value of the objective.
        text = f"{definition(sweep.objective).value_label(problem).lower()} {text}"
    if ranks_by_unserved(sweep):
        wanted = format_amount(baseline.demand or 0, problem.unit)
        text += f", with {format_number(baseline.unserved or 0)} of {wanted} unserved"
    if baseline.cost is not None:
        text += f", at a cost of {format_amount(baseline.cost, problem._cost_unit)}"
    return text


def _tally_text(sweep: SweepRecord, worse_count: int, better_count: int) -> str:
    """Count the scenarios by outcome, as in "5 in all: 3 worse, 2 unchanged"."""
    answered, total = sweep.ranked, len(sweep.rows) - 1
    counts = {
        "worse": worse_count,
        "better": better_count,
        "unchanged": len(answered) - worse_count - better_count,
        "ended in an error": total - len(answered),
    }
    tally = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count)
    if reused := sum(row.reused for row in answered):
        tally += f"; the baseline's solution also solved {reused:,}"
    return f"{total:,} in all: {tally}" if tally else f"{total:,}"


def _scenario_table(title: str, rows: Sequence[SweepRow], by_unserved: bool) -> Section:
    """Tabulate the first rows. ``by_unserved`` says that they are ranked by unserved demand."""
    shown = rows[:_MAX_ROWS]
    fields = ["demand", "unserved"] if by_unserved else []
    if shown[0].cost is not None:
        fields.append("cost")
    # ``change`` is the value minus the baseline's. It is unproven if the gaps between the two
    # solves' values and bounds leave room for their optima to be equal.
    has_unproven = any(row.change and not row.change_proven for row in shown)
    return Section(
        title=f"{title}, by unserved demand" if by_unserved else title,
        remark=_UNPROVEN_FOOTNOTE if has_unproven else "",
        headers=["scenario", "status", "value", "change", *fields],
        text_columns=2,
        rows=[[row.scenario, *outcome_cells(row, fields)] for row in shown],
        total=len(rows),
    )
