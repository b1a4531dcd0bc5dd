"""Every hook. An implementation takes only the arguments that it needs.

A stage takes the first answer that is not ``None``. Its default plugin is asked last.
"""

# A spec is a signature and a docstring.
# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from mcflow_core._model.arrays import Floats, Ints
    from mcflow_core._model.pair import MaxFlow, Pair
    from mcflow_core._model.paths import Routing
    from mcflow_core._model.problem import Problem
    from mcflow_core._model.upgrades import Upgrades
    from mcflow_core._objectives.goal import Goal
    from mcflow_core._plugin_host.context import Context
    from mcflow_core._plugin_host.input_file import InputFile
    from mcflow_core._tableau import Tableau

PROJECT = "mcflow"
#: Each stage's hook, in the order in which the stages run.
HOOKS = {
    "max_flow": "mcflow_max_flow",
    "decompose": "mcflow_decompose",
    "propose": "mcflow_propose_paths",
    "tableau": "mcflow_build_tableau",
    "choose": "mcflow_choose_paths",
    "tie_break": "mcflow_break_tie",
    "amount": "mcflow_ship_amount",
    "refine": "mcflow_refine",
}
STAGES = tuple(HOOKS)
#: All that work on the paper's tables.
HEURISTIC_STAGES = STAGES[:-1]
#: Those of them that a pipeline need not name, each with the plugin that does as the paper does.
OPTIONAL_STAGES = {"propose": "none", "amount": "all"}
PAPER_STAGES = tuple(stage for stage in HEURISTIC_STAGES if stage not in OPTIONAL_STAGES)
SHIPPED = "mcflow_shipped"
#: In place of a stage: for a format, and for a plugin that joins a solve with all its hooks.
READ, ANY = "read", "any"
#: The one stage of a plan.
PLAN = "plan"
#: The hooks that a plugin can be named for.
NAMED_HOOKS = {**HOOKS, PLAN: "mcflow_plan", READ: "mcflow_read"}
ALL_HOOKS = (*NAMED_HOOKS.values(), SHIPPED)

hookimpl = pluggy.HookimplMarker(PROJECT)
_notice = pluggy.HookspecMarker(PROJECT)
_question = _notice(firstresult=True)


@_question
def mcflow_max_flow(pair: Pair, context: Context) -> MaxFlow:
    """A maximum flow and a minimum cut for one source and one target."""


@_question
def mcflow_decompose(
    pair: Pair, flows: Floats, context: Context
) -> Iterable[tuple[Sequence[int], float]]:
    """Split the flow on the pair's arcs into ``(arcs, amount)`` paths, leaving cycles out."""


@_question
def mcflow_propose_paths(tableau: Tableau, context: Context) -> Iterable[tuple[int, Sequence[int]]]:
    """More paths as ``(commodity, links)``, which get the next colors.

    Called before each step, and when no path is live.
    """


@_question
def mcflow_build_tableau(tableau: Tableau, context: Context) -> ArrayLike:
    """The color count of every path, by path id. Called before each choice.

    ``tableau.color_counts`` is the stage's last answer and ``tableau.retired`` the paths that have
    left since, so there is no need to count from scratch.
    """


@_question
def mcflow_choose_paths(tableau: Tableau, context: Context) -> Sequence[int] | Ints:
    """The live paths that are equally good to ship on next: at least one."""


@_question
def mcflow_break_tie(tableau: Tableau, candidates: Ints, context: Context) -> int:
    """One of the candidates. Called only when there are several."""


@_question
def mcflow_ship_amount(tableau: Tableau, path: int, context: Context) -> float:
    """How much to ship on the path: above 0, and at most ``tableau.amounts[path]``."""


@_notice
def mcflow_shipped(tableau: Tableau, path: int, amount: float, context: Context) -> None:
    """Told to every plugin after each shipment, with the tableau that it left."""


@_question
def mcflow_refine(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    """A flow at least as good as ``start``, with the link prices that prove its bound."""


@_question
def mcflow_plan(
    problem: Problem, upgrades: Upgrades, start: Routing, gap: float, context: Context
) -> tuple[Routing, float | None]:
    """A flow of every demand that needs the cheapest upgrades, with the prices that prove it.

    ``problem`` has the scenarios side by side, each with every upgrade made. If the demands do not
    fit even so, the prices prove that. The second result is a bound that the prices do not prove.
    """


@_question
def mcflow_read(file: InputFile, named: bool) -> Problem:
    """What the file holds, or ``None`` if it has another format.

    ``named`` says that the user gave this format for this file, whatever it looks like.
    """
