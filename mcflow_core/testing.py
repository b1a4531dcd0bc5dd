"""The checks that every built-in plugin passes, for a plugin's author to call from one test::

def test_contract():
    check_plugin("my-rule", "choose")
"""

from __future__ import annotations

import contextlib
import io
from collections.abc import Generator, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from mcflow_core._enums import GAP_OPEN, Objective
from mcflow_core._errors import InputError, PluginError, check_choice
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.hookspecs import ANY, PAPER_STAGES, STAGES, hookimpl
from mcflow_core._plugin_host.pipelines import built_in
from mcflow_core._plugin_host.plugin import name_of
from mcflow_core._plugin_host.registry import get_plugin
from mcflow_core._plugin_host.trace import Outline
from mcflow_core._readers.read import read
from mcflow_core._settings.record import DEFAULTS
from mcflow_core._solution import Solution
from mcflow_core._solve.run import solve

__all__ = ["check_plugin", "sample_problems"]


def check_plugin(
    plugin: object,
    stage: str,
    options: Mapping[str, object] | None = None,
    *,
    exact: bool | None = None,
) -> None:
    """Check that a plugin keeps its stage's contract on every sample problem.

    Besides what every solve checks, it must print nothing, give the same flow for the same seed,
    and end within the limit on steps. A plugin for refine may refuse anything but plain max-total
    by raising ``InputError``.

    Args:
        plugin: An installed plugin's name, a class, an object or a function.
        stage: The stage of a solve that it serves, or "any" to run it with all its hooks.
        options: Its options.
        exact: Whether a plugin for refine must prove the gap asked for. By default it must if it
            returns prices, and is otherwise taken for a heuristic.

    Raises:
        PluginError: It breaks the contract. A note names the problem and the settings.
        InputError: The stage is unknown.
    """
    check_choice("stage", stage, (*STAGES, ANY))
    trial = _PluginCheck(plugin, stage, options or {}, exact)
    for name, problem in sample_problems().items():
        for question in _questions(problem, stage):
            try:
                trial.check(problem, question)
            except PluginError as error:
                if question and stage == "refine" and isinstance(error.__cause__, InputError):
                    continue
                error.add_note(f"on sample_problems()[{name!r}], solved with {question}")
                raise


def sample_problems() -> dict[str, Problem]:
    """Make the problems that ``check_plugin`` solves.

    Returns:
        Small problems by name. Between them they have every feature of a plain problem.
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
    """A multigraph with loops, closed links, weights and a no-transit node."""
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
        targets=(sources + rng.integers(1, nodes, commodities)) % nodes,
        demands=rng.choice([1, 2, 4, np.inf if seed < 4 else 9], commodities),
        weights=rng.choice([1, 1, 2.5], commodities),
    )


def _questions(problem: Problem, stage: str) -> Iterator[dict[str, Any]]:
    yield from ({}, {"max_hops": 2}, {"integer": True}, {"unsplittable": True})
    if stage == "refine" and np.isfinite(problem.demands).all():
        # No plugin need know of levels, which came after the hook.
        others = (one for one in Objective if not definition(one).has_levels)
        yield from ({"objective": one} for one in others if one != DEFAULTS.objective)


@attrs.define(eq=False)
class _PluginCheck:
    plugin: object
    stage: str
    options: Mapping[str, object]
    exact: bool | None
    _has_prices: bool = False

    def check(self, problem: Problem, question: Mapping[str, Any]) -> None:
        outline = Outline()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            first, second = (self._solve(problem, trace=outline, **question) for _ in range(2))
        if printed.getvalue():
            raise self._fault("it prints, which spoils the command's JSON; use context.log")
        if not all(map(np.array_equal, attrs.astuple(first.paths), attrs.astuple(second.paths))):
            raise self._fault(
                "one seed gave two results; use context.rng, and keep state in context.state"
            )
        if any(event["event"] == "step_limit" for event in outline.events):
            raise self._fault("it ships so little at a time that the limit on steps ends it")
        # Whole units and single paths may miss the fractional bound through nobody's fault.
        is_fractional = not (first.goal.integer or first.goal.unsplittable)
        is_exact = self._has_prices if self.exact is None else self.exact
        if self.stage == "refine" and is_exact and is_fractional and first.status in GAP_OPEN:
            raise self._fault(
                f"it proved a gap of {first.gap:.2g}, not the {first.goal.gap:g} asked for;"
                " for a heuristic, give exact=False"
            )

    @hookimpl(wrapper=True)
    def mcflow_refine(self) -> Generator[None, Any, Any]:
        result = yield
        self._has_prices = getattr(result, "prices", None) is not None
        return result

    def _solve(self, problem: Problem, **settings: Any) -> Solution:
        if self.stage == ANY:
            options = {get_plugin(ANY, self.plugin).key: self.options}
            pipeline = built_in(STAGES).name
            return solve(
                problem, pipeline=pipeline, plugins=[self.plugin], options=options, **settings
            )
        return solve(
            problem,
            pipeline=built_in(["refine"] if "objective" in settings else PAPER_STAGES).name,
            use={self.stage: self.plugin},
            plugins=[self] * (self.stage == "refine"),
            options={self.stage: self.options},
            **settings,
        )

    def _fault(self, cause: str) -> PluginError:
        return PluginError(name_of(self.plugin), self.stage, cause)
