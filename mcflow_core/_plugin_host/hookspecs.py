"""The stages of a solve, and the pluggy specification of every hook that a plugin can implement.

All stages but the last make up a greedy heuristic, which "the paper" describes (D. P. Mehendale,
*A New Algorithm for Multicommodity Flow*). It finds a maximum flow for each source and target
alone, and splits these flows into paths. Then, step by step, it chooses a path and ships (sends)
flow on it, until no path is live, which means able to take more flow. The state before a step is
the tableau. The last stage, ``refine``, improves the heuristic's flow, normally to the optimum.

A plugin marks its implementations with ``hookimpl``, and each of them declares only the arguments
that it needs. A stage uses the first result that is not ``None``. Its default plugin is called
last, so an implementation can return ``None`` to leave the decision to the default. The argument
``context`` gives a plugin its options, the log and the clock.

Examples:
    >>> import mcflow_core as mc
    >>> class Widest:
    ...     @mc.hookimpl
    ...     def mcflow_choose_paths(self, tableau):
    ...         bottlenecks = tableau.bottlenecks[tableau.live]
    ...         return tableau.live[bottlenecks == bottlenecks.max()]
    >>> problem = mc.read("example:paper")
    >>> mc.solve(problem, pipeline="paper").value
    25.0
    >>> mc.solve(problem, pipeline="paper", use={"choose": Widest}).value
    15.0
"""

# A hook specification has a signature and a docstring, but no body.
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
    from mcflow_core._model.tuning import SetMetric, SetWaypoints, TuningTask
    from mcflow_core._model.upgrades import Upgrades
    from mcflow_core._objectives.goal import Goal
    from mcflow_core._plugin_host.context import Context
    from mcflow_core._plugin_host.input_file import InputFile
    from mcflow_core._tableau import Tableau

#: The project name by which pluggy recognizes mcflow's specifications and implementations.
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
#: The stages of the heuristic, which are all but ``refine``.
HEURISTIC_STAGES = STAGES[:-1]
#: The heuristic's stages that are not in the paper, so that a pipeline may leave them out. Each
#: maps to the name of its default plugin, with which the heuristic behaves as in the paper.
OPTIONAL_STAGES = {"propose": "none", "amount": "all"}
#: The five stages that the paper describes.
PAPER_STAGES = tuple(stage for stage in HEURISTIC_STAGES if stage not in OPTIONAL_STAGES)
#: The hook that notifies plugins of a shipment. It belongs to no stage, and has no result.
SHIPPED = "mcflow_shipped"
#: Takes the place of a stage for a plugin that reads a file format.
READ = "read"
#: Takes the place of a stage for a plugin that is added with all its hooks, as by ``plugins=``.
ANY = "any"
#: The only stage of ``mcflow_core.plan``, which finds the cheapest capacity upgrades.
PLAN = "plan"
#: The only stage of ``mcflow_core.tune``, which changes the routers' metrics and waypoints.
TUNE = "tune"
#: Every stage for which a user can name a plugin, with its hook.
HOOK_OF_STAGE = {**HOOKS, PLAN: "mcflow_plan", TUNE: "mcflow_tune", READ: "mcflow_read"}
ALL_HOOKS = (*HOOK_OF_STAGE.values(), SHIPPED)

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)
_first_result_hookspec = _hookspec(firstresult=True)


@_first_result_hookspec
def mcflow_max_flow(pair: Pair, context: Context) -> MaxFlow:
    """Return a maximum flow and a minimum cut between one source and one target."""


@_first_result_hookspec
def mcflow_decompose(
    pair: Pair, flows: Floats, context: Context
) -> Iterable[tuple[Sequence[int], float]]:
    """Split the flow on the pair's arcs into ``(arcs, amount)`` paths, leaving cycles out.

    An arc is one direction of a link. A path lists the positions of its arcs in the pair's arrays.
    """


@_first_result_hookspec
def mcflow_propose_paths(tableau: Tableau, context: Context) -> Iterable[tuple[int, Sequence[int]]]:
    """Return paths to add to the tableau, each as ``(commodity, links)``, given by position.

    The new paths get the next unused ids. The hook is called before each step, and also when no
    path is live, so that it can keep the heuristic going.
    """


@_first_result_hookspec
def mcflow_build_tableau(tableau: Tableau, context: Context) -> ArrayLike:
    """Return the color count of every path, indexed by path id. This is called before each choice.

    In the paper, a path's color count is the number of live paths that share a link with it,
    including itself. ``tableau.color_counts`` is this stage's previous result, and
    ``tableau.retired`` holds the paths that have stopped being live since then, so there is no need
    to count from scratch.
    """


@_first_result_hookspec
def mcflow_choose_paths(tableau: Tableau, context: Context) -> Sequence[int] | Ints:
    """Return the ids of one or more live paths that are equally good to ship on next."""


@_first_result_hookspec
def mcflow_break_tie(tableau: Tableau, candidates: Ints, context: Context) -> int:
    """Return one of the ids in ``candidates``. This is called only if several paths were chosen."""


@_first_result_hookspec
def mcflow_ship_amount(tableau: Tableau, path: int, context: Context) -> float:
    """Return how much to ship on the path: above 0, and at most ``tableau.amounts[path]``."""


@_hookspec
def mcflow_shipped(tableau: Tableau, path: int, amount: float, context: Context) -> None:
    """Observe a shipment. Every plugin is called, and ``tableau`` is the state after shipping."""


@_first_result_hookspec
def mcflow_refine(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    """Return a flow at least as good as ``start`` for the ``goal``, with a price for each link.

    The prices are the dual variables of the capacities. The core derives a bound on the optimum
    from them.
    """


@_first_result_hookspec
def mcflow_plan(
    problem: Problem, upgrades: Upgrades, start: Routing, gap: float, context: Context
) -> tuple[Routing, float | None]:
    """Route every demand so that the capacity upgrades that the flow needs cost the least.

    ``problem`` holds a separate copy of the network for each scenario, each with every possible
    upgrade made. ``gap`` is the relative gap between cost and lower bound at which to stop.

    Return a routing and a number. The routing's prices (dual variables) prove a lower bound on the
    cost, or else prove that the demands do not fit even with all upgrades. The number is a lower
    bound that the plugin claims but the prices do not prove, or ``None``.
    """


@_first_result_hookspec
def mcflow_tune(task: TuningTask, context: Context) -> Iterable[SetMetric | SetWaypoints]:
    """Return changes to the routers that lower the worst utilisation, the most useful one first.

    The core checks the changes against the task's limits, and simulates them. It keeps today's
    configuration unless the new one is better.
    """


@_first_result_hookspec
def mcflow_read(file: InputFile, named: bool) -> Problem:
    """Return the problem in the file, or ``None`` if the file has another format.

    ``named`` is true if the user specified this format for this file. The plugin should then read
    the file even if it does not recognize the contents.
    """
