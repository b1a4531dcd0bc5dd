"""The core's side of the stage plan: ask its plugin about some scenarios, and check the answer."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from numbers import Real

import attrs
import numpy as np

from mcflow_core._certificate.distances import load_search
from mcflow_core._certificate.feasibility import check_arrays
from mcflow_core._errors import PluginError, VerificationError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.upgrades import Upgrades
from mcflow_core._plan.certificate import CaseVerdict, check_case, without
from mcflow_core._plan.stack import Stack
from mcflow_core._plan.terms import Terms, padded
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._plugin_host.stage import Stage


def plan_together(
    stage: Stage,
    run: Run,
    terms: Terms,
    starts: Sequence[CaseVerdict],
    gap: float,
    on_top_of: Floats | None = None,
) -> tuple[list[CaseVerdict], float | None]:
    """New outcomes for these scenarios, and the plugin's own bound.

    With ``on_top_of``, those upgrades count as made, and further ones come in any amount.
    """
    cases = [one.case for one in starts]
    stack = Stack.of([without(one.case.problem, one.cut_off) for one in starts])
    if not stack.problem.demands.any():
        return [check_case(case, Routing()) for case in cases], None
    made = np.zeros(len(terms.most)) if on_top_of is None else on_top_of
    upgrades = Upgrades(
        installed=np.concatenate([case.capacities(made) for case in cases]),
        of_link=np.concatenate([padded(terms.owners, len(case.rates)) for case in cases]),
        rates=np.concatenate([case.rates for case in cases]),
        costs=terms.unit_costs,
        modules=terms.modules * (on_top_of is None),
        most=terms.most - made,
        spent=float(terms.costs_of(made).sum()),
    )

    def check(result: object) -> tuple[list[CaseVerdict], float | None]:
        routing, claimed = _checked_form(result, stack)
        with run.paused():
            load_search(cases[0].problem)
        try:
            check_arrays(stack.problem, routing.paths)
            pairs = zip(cases, stack.split(routing), strict=True)
            return [check_case(*pair, run.threads) for pair in pairs], claimed
        except VerificationError as error:
            raise Fault(str(error)) from error

    start = stack.join([one.routing for one in starts])
    with stage.running() as metrics:
        metrics.update(scenarios=len(cases))
        try:
            return stage.call(check, problem=stack.problem, upgrades=upgrades, start=start, gap=gap)
        except PluginError as error:
            if isinstance(error.__cause__, MemoryError):  # That is no fault of the plugin.
                raise MemoryError from None
            raise


def _checked_form(result: object, stack: Stack) -> tuple[Routing, float | None]:
    match result:
        case (Routing(paths=Paths()) as routing, None | Real() as claimed):
            count, prices = len(all_capacities(stack.problem)), routing.prices
        case _:
            raise Fault(f"it must return a Routing and a bound or None, not {reprlib.repr(result)}")
    if prices is not None and prices.shape not in ((count,), stack.problem.tails.shape):
        raise Fault(f"it must give a price for each link, or for each link and limit ({count:,})")
    routing = attrs.evolve(routing, prices=None if prices is None else padded(prices, count))
    return routing, None if claimed is None else float(claimed)
