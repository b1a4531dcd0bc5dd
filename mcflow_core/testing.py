"""Checks that the author of a plugin can run from a test. Every built-in plugin passes them.

A plugin implements one or more stages, such as ``choose``, which picks the next path for the greedy
heuristic, or ``tune``, which changes the routers. ``check_plugin`` runs it on small, awkward
problems or files, and raises if it breaks a rule.
"""

from __future__ import annotations

import contextlib
import io
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import attrs
import numpy as np

from mcflow_core._enums import GAP_OPEN, Objective
from mcflow_core._errors import InputError, PluginError, check_choice
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import FilePath
from mcflow_core._plan.plan import Plan
from mcflow_core._plan.run import plan
from mcflow_core._plugin_host.hookspecs import ANY, PAPER_STAGES, PLAN, READ, STAGES, TUNE, hookimpl
from mcflow_core._plugin_host.pipelines import standard_pipeline_for
from mcflow_core._plugin_host.plugin import name_of
from mcflow_core._plugin_host.registry import get_plugin
from mcflow_core._plugin_host.trace import EventRecorder
from mcflow_core._readers.files import Files
from mcflow_core._readers.format_plugins import parse_with_plugins
from mcflow_core._readers.options import Options
from mcflow_core._readers.read import read
from mcflow_core._readers.request import Request
from mcflow_core._settings.record import DEFAULTS
from mcflow_core._solution import Solution
from mcflow_core._solve.run import solve
from mcflow_core._tune.run import tune
from mcflow_core._tune.tuning import Tuning

__all__ = ["check_plugin", "sample_problems"]

_VARIATIONS: dict[str, list[dict[str, Any]]] = {
    PLAN: [{"max_utilisation": 0.5}, {"max_hops": 2}],
    TUNE: [{"by": "metrics"}, {"by": "waypoints"}, {"max_changes": 1}, {"max_stretch": 1.2}],
}
_CUTS_PER_FILE = 40


def check_plugin(
    plugin: object,
    stage: str,
    options: Mapping[str, object] | None = None,
    *,
    exact: bool | None = None,
    files: Iterable[FilePath] = (),
) -> None:
    """Check that a plugin keeps its stage's contract on every sample problem.

    Every solve checks what a plugin returns. In addition, the plugin must print nothing, give the
    same flow for the same seed, and let the greedy heuristic end within its limit on steps. Each
    problem is also solved with a hop limit, in whole units, and with one path for each commodity.

    A plugin for the stage refine is also given other objectives. It may refuse any of these
    variations by raising ``InputError``, but must solve max-total with the default settings. The
    same goes for the stage plan, with failures, a reserve and a hop limit, and for the stage tune,
    with failures, a budget, limits on latency and each kind of change alone.

    A plugin for the stage read gets the ``files``, copies of them that are cut short, and a CSV
    table. It must read the first, leave the last to other plugins unless the user names its format,
    and reject a file only with ``InputError``.

    Args:
        plugin: An installed plugin's name, a class, an object or a function.
        stage: The stage that the plugin serves, or "any" to run it in a solve with all its hooks.
        options: The plugin's options.
        exact: Whether a plugin for refine or plan must reach the gap that is asked for. By default
            it must if it returns prices (dual variables), and is otherwise treated as a heuristic.
        files: For the stage read, at least one valid file in the plugin's format.

    Raises:
        PluginError: The plugin breaks the contract. A note on the exception names the problem and
            the settings.
        InputError: The stage is unknown, or ``files`` does not suit it.

    Examples:
        >>> import mcflow_core as mc
        >>> from mcflow_core.testing import check_plugin
        >>> def test_contract():  # In a test suite, this one call is all that is needed.
        ...     check_plugin("my-rule", "choose")
        >>> def always_first(tableau):
        ...     return [0]  # This rule for choosing a path is wrong once path 0 is full.
        >>> try:
        ...     check_plugin(always_first, "choose")
        ... except mc.PluginError as error:
        ...     print(error.cause)
        it chose path 0, which is not live; choose among the ids in tableau.live
    """
    check_choice("stage", stage, (*STAGES, PLAN, TUNE, READ, ANY))
    if bool(files := list(files)) != (stage == READ):
        raise InputError("give files for the stage read, and for no other stage")
    if stage == READ:
        _check_format(plugin, files)
        return
    checker = _PluginCheck(plugin, stage, options or {}, exact)
    for name, problem in sample_problems().items():
        if stage in (PLAN, TUNE):  # These need amounts to route, and tune needs latencies.
            demands = np.where(np.isinf(problem.demands), 9, problem.demands)
            problem = attrs.evolve(problem, demands=demands, latencies=problem.costs + 1)
        for settings in _settings_to_try(problem, stage):
            try:
                checker.check(problem, settings)
            except PluginError as error:
                may_refuse = stage in ("refine", PLAN, TUNE) and bool(
                    settings
                )  # The defaults are {}.
                if may_refuse and isinstance(error.__cause__, InputError):
                    continue
                error.add_note(f"on sample_problems()[{name!r}], solved with {settings}")
                raise
    if stage in (PLAN, TUNE) and not checker.has_answered:
        raise PluginError(name_of(plugin), stage, "it returned None in every call")


def sample_problems() -> dict[str, Problem]:
    """Make the problems that ``check_plugin`` solves.

    Returns:
        Small problems by name. Together they cover directed and undirected networks, parallel
        links, loops, zero and infinite capacities, weights, no-transit nodes, and tiny and huge
        units. None has classes, supplies or node capacities.
    """
    ring = [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
    problems = {
        "paper": read("example:paper"),
        "triangle": Problem.from_edges(ring, [("a", "c"), ("b", "a"), ("c", "b")]),
        "unreachable": Problem.from_edges([("a", "b", 0), ("b", "a", 1)], [("a", "b", 2)]),
        "infinite link": Problem.from_edges(
            [("a", "b", np.inf), ("b", "c", 3)], [("a", "b", 5), ("a", "c"), ("b", "c", 2)]
        ),
    }
    problems |= {f"random {seed}": _random_problem(seed) for seed in range(8)}
    base = _random_problem(8)
    for name, unit in (("tiny units", 1e-6), ("huge units", 1e13)):
        problems[name] = attrs.evolve(
            base, capacities=base.capacities * unit, demands=base.demands * unit
        )
    return problems


def _random_problem(seed: int) -> Problem:
    """Make a random multigraph with loops, zero capacities, weights and one no-transit node.

    An even seed gives a directed network, and a seed below 4 allows unlimited demands.
    """
    rng, nodes, links, commodities = np.random.default_rng(seed), 8, 26, 7
    sources = rng.integers(nodes, size=commodities)
    return Problem(
        nodes=range(nodes),
        directed=seed % 2 == 0,
        no_transit=np.arange(nodes) == 0,
        tails=rng.integers(nodes, size=links),
        heads=rng.integers(nodes, size=links),
        capacities=rng.choice([0, 0.7, 1, 2, 3, 5, 8], links),
        costs=rng.integers(5, size=links),
        sources=sources,
        # The nonzero offset makes each target differ from its source.
        targets=(sources + rng.integers(1, nodes, commodities)) % nodes,
        demands=rng.choice([1, 2, 4, np.inf if seed < 4 else 9], commodities),
        weights=rng.choice([1, 1, 2.5], commodities),
    )


def _settings_to_try(problem: Problem, stage: str) -> Iterator[dict[str, Any]]:
    """Yield the keywords for each variation of the problem, the defaults first."""
    if stage in _VARIATIONS:
        yield from ({}, {"fail_each_link": True}, *_VARIATIONS[stage])
        return
    yield from ({}, {"max_hops": 2}, {"integer": True}, {"unsplittable": True})
    # The other objectives that are tried need a finite demand for every commodity.
    if stage == "refine" and np.isfinite(problem.demands).all():
        for objective in Objective:
            # Max-min fairness (``has_levels``) is left out. Its proof needs separate prices for
            # each share of demand that occurs. A plugin need not support that, because the hook was
            # released without them.
            if not definition(objective).has_levels and objective != DEFAULTS.objective:
                yield {"objective": objective}


@attrs.define(eq=False)
class _PluginCheck:
    """The checks of one plugin, with the arguments of ``check_plugin``.

    For the stages refine and plan, this object also joins the run as a plugin, to watch the result.
    """

    plugin: object
    stage: str
    options: Mapping[str, object]
    exact: bool | None
    #: Whether the plugin has ever decided its stage, instead of leaving it to the default plugin.
    has_answered: bool = False
    _has_prices: bool = False

    def check(self, problem: Problem, settings: Mapping[str, Any]) -> None:
        """Solve the problem twice with these settings, and raise ``PluginError`` for any fault."""
        recorder = EventRecorder()
        with _printing_forbidden(self.plugin, self.stage):
            first = self._run(problem, trace=recorder, **settings)
            second = self._run(problem, trace=recorder, **settings)
        self.has_answered |= any(
            (event["event"], event["stage"]) == ("stage_end", self.stage)
            and event["calls"] > event.get("deferred", 0)
            for event in recorder.events
        )
        if _outcome(first) != _outcome(second):
            raise self._fault(
                "two runs with the same seed gave different results; draw random numbers from"
                " context.rng, and keep state in context.state"
            )
        if any(event["event"] == "step_limit" for event in recorder.events):
            raise self._fault(
                "it ships so little at a time that the heuristic reaches its limit on steps"
            )
        # The bound is for fractional flows. Even the best integer or unsplittable flow may miss it.
        is_fractional = settings.keys().isdisjoint(("integer", "unsplittable"))
        is_exact = self._has_prices if self.exact is None else self.exact
        if (
            self.stage in ("refine", PLAN)
            and is_exact
            and is_fractional
            and first.status in GAP_OPEN
        ):
            raise self._fault(
                f"it proved a gap of {first.gap:.2g}, which is wider than the requested"
                f" {DEFAULTS.gap:g}; if the plugin is a heuristic, give exact=False"
            )

    @hookimpl(wrapper=True)
    def mcflow_refine(self) -> Generator[None, Any, Any]:
        """Record whether the plugin under test returned prices, and pass its result on."""
        result = yield
        self._has_prices = getattr(result, "prices", None) is not None
        return result

    @hookimpl(wrapper=True)
    def mcflow_plan(self) -> Generator[None, Any, Any]:
        """Record the same of a plan's routing, which comes first in a pair."""
        match result := (yield):
            case (Routing() as routing, _):
                self._has_prices = routing.prices is not None
        return result

    def _run(self, problem: Problem, **settings: Any) -> Any:
        """Run with the plugin under test, and with the default plugins in the other stages."""
        chosen: dict[str, Any] = {
            "use": {self.stage: self.plugin},
            "options": {self.stage: self.options},
        }
        if self.stage == TUNE:
            return tune(problem, **chosen, **settings)
        if self.stage == PLAN:
            return plan(problem, plugins=[self], **chosen, **settings)
        if self.stage == ANY:
            options = {get_plugin(ANY, self.plugin).key: self.options}
            pipeline = standard_pipeline_for(STAGES).name
            return solve(
                problem, pipeline=pipeline, plugins=[self.plugin], options=options, **settings
            )
        # The greedy heuristic (PAPER_STAGES) runs first, and ``use`` adds refine if that is under
        # test. The heuristic supports only the default objective, so for others refine runs alone.
        stages = ["refine"] if "objective" in settings else PAPER_STAGES
        return solve(
            problem,
            pipeline=standard_pipeline_for(stages).name,
            plugins=[self] if self.stage == "refine" else [],
            **chosen,
            **settings,
        )

    def _fault(self, cause: str) -> PluginError:
        return PluginError(name_of(self.plugin), self.stage, cause)


def _outcome(result: Solution | Plan | Tuning) -> object:
    """Return the part of a result that must be the same in every run with the same seed."""
    if isinstance(result, Solution):
        return [array.tolist() for array in attrs.astuple(result.paths)]
    return result.added.tolist() if isinstance(result, Plan) else result.changes


@contextlib.contextmanager
def _printing_forbidden(plugin: object, stage: str) -> Iterator[None]:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        yield
    if printed.getvalue():
        remedy = "the problem's notes" if stage == READ else "context.log"
        cause = (
            f"it prints to standard output, which would corrupt the command's JSON; use {remedy}"
        )
        raise PluginError(name_of(plugin), stage, f"{cause} instead")


def _check_format(plugin: object, files: Sequence[FilePath]) -> None:
    """Check a plugin for the stage read on its own files, on damaged copies and on a CSV table."""
    format = get_plugin(READ, plugin)

    def format_found(path: Path, *, named: bool) -> str:
        opened = Files(Options())
        request = Request(opened.open(path), opened, kind="links" if named else "demands")
        return parse_with_plugins(request, format, (), named=named).format

    with TemporaryDirectory() as folder, _printing_forbidden(plugin, READ):
        for file in map(Path, files):
            try:
                format_found(file, named=True)
            except InputError as error:
                raise PluginError(format.name, READ, f"it rejects its own file: {error}") from error
            data = file.read_bytes()
            for size in range(0, len(data), 1 + len(data) // _CUTS_PER_FILE):
                (cut := Path(folder, f"first {size} bytes of {file.name}")).write_bytes(data[:size])
                with contextlib.suppress(InputError):
                    format_found(cut, named=True)
        # A table of demands may come with the plugin's network, and is offered to the plugin first.
        (table := Path(folder, "demands.csv")).write_text("source,target,demand\na,b,5\n")
        with contextlib.suppress(InputError):
            format_found(table, named=True)
        with contextlib.suppress(InputError):
            if format_found(table, named=False) != format.name:
                return
    cause = (
        "it must return None for a CSV table, unless `named` says that the user chose its format"
    )
    raise PluginError(format.name, READ, cause)
