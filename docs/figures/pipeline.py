"""The diagram of a solve: its stages in order, each with its hook and its default plugin."""

from pathlib import Path

from canvas import BLUE, GRAY, INK, MUTED, ORANGE, WHITE, Box, Canvas, tint

import mcflow_core as mc

# No public name lists the hooks. Reading them from their specifications keeps the figure true.
from mcflow_core._plugin_host.hookspecs import HOOKS, OPTIONAL_STAGES, PAPER_STAGES

# Each column has its left edge, its width and its boxes from the top.
# The loop runs down its left column and up its right one, so that it ends beside its start.
COLUMNS = [
    (10, 148, ["problem", "max_flow", "decompose"]),
    (193, 160, ["propose", "tableau", "choose"]),
    (374, 154, ["ship", "amount", "tie_break"]),
    (560, 150, ["refine", "certify", "solution"]),
]
BOXES = {
    name: Box(x, 46 + 84 * row, width, 64)
    for x, width, names in COLUMNS
    for row, name in enumerate(names)
} | {"problem": Box(29, 61, 110, 34), "solution": Box(580, 229, 110, 34)}
LOOP = Box(183, 10, 355, 278)
CORE_STEPS = {
    "ship": "sends the flow and\nlowers the capacities",
    "certify": "checks the flow and\nproves a bound",
}


def pipeline(file: Path) -> None:
    """Draw the stages in three columns: before the loop, in it, and after it."""
    defaults = {**OPTIONAL_STAGES, **mc.solve(mc.read("example:paper")).pipeline}
    canvas = Canvas(330)
    canvas.box(LOOP, tint(GRAY), radius=10)
    canvas.text(84 + 28j, "List paths", bold=True)
    canvas.text(LOOP.top + 18j, "Repeat while a path has room", bold=True)
    canvas.text(635 + 28j, "Optimize and prove", bold=True)

    for stage, hook in HOOKS.items():
        box = BOXES[stage]
        _stage_box(canvas, box, in_paper=stage in PAPER_STAGES)
        canvas.text(box.top + 15j, stage, size=14, bold=True)
        canvas.text(box.top + 33j, hook, size=12, code=True)
        canvas.text(box.top + 50j, f"default: {defaults[stage]}", size=12, color=MUTED)
    for step, job in CORE_STEPS.items():
        canvas.box(BOXES[step], MUTED)
        canvas.text(BOXES[step].top + 15j, step, size=14, color=WHITE, bold=True)
        canvas.text(BOXES[step].top + 33j, job, size=12, color=WHITE)
    for name in ("problem", "solution"):
        canvas.box(BOXES[name], WHITE, INK, radius=17)
        canvas.text(BOXES[name].center, name, size=14)
    _arrows(canvas)
    _legend(canvas)
    canvas.save(file)


def _stage_box(canvas: Canvas, box: Box, in_paper: bool) -> None:
    """Draw the outline of a stage, dashed if mcflow adds it, so that color is not the only cue."""
    color = BLUE if in_paper else ORANGE
    canvas.box(box, tint(color), color, radius=box.height / 10, dashed=not in_paper)


def _arrows(canvas: Canvas) -> None:
    """Join the boxes in the order in which they run."""
    for upper, lower in [
        ("problem", "max_flow"),
        ("max_flow", "decompose"),
        ("propose", "tableau"),
        ("tableau", "choose"),
        ("refine", "certify"),
        ("certify", "solution"),
    ]:
        canvas.arrow([BOXES[upper].bottom, BOXES[lower].top])
    start, end = BOXES["decompose"].right, BOXES["propose"].left
    canvas.arrow([start, start + 12, complex(start.real + 12, end.imag), end])
    canvas.arrow([BOXES["choose"].right, BOXES["tie_break"].left])
    canvas.arrow([BOXES["tie_break"].top, BOXES["amount"].bottom])
    canvas.arrow([BOXES["amount"].top, BOXES["ship"].bottom])
    canvas.arrow([BOXES["ship"].left, BOXES["propose"].right])
    canvas.arrow([BOXES["ship"].right, BOXES["refine"].left])


def _legend(canvas: Canvas) -> None:
    """Explain the three kinds of box."""
    paper, added, core = (Box(x, 303, 22, 14) for x in (104, 274, 470))
    _stage_box(canvas, paper, in_paper=True)
    _stage_box(canvas, added, in_paper=False)
    canvas.box(core, MUTED, radius=2)
    captions = {
        paper: "Stage of the paper",
        added: "Stage added by mcflow",
        core: "The core's own step",
    }
    for box, caption in captions.items():
        canvas.text(box.right + 7, caption, size=12, align="left")
