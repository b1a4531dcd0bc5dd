"""Call the plugin that optimizes a capacity plan (the hook ``mcflow_plan``), and check its answer.

The plugin gets several cases, each of which is the baseline or a scenario, merged into one problem.
It returns a ``Routing``: paths with flows, and link prices (dual variables). No plugin is trusted,
so these are split by case and checked, which gives a ``CaseVerdict`` for each case.
``search.py`` calls this for many cases at once, and ``worker.py`` for a single case.
"""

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
from mcflow_core._model.problem import Problem
from mcflow_core._model.upgrades import Upgrades
from mcflow_core._plan.case import Case, zero_padded
from mcflow_core._plan.certificate import CaseVerdict, check_case, without_demands
from mcflow_core._plan.stack import ScenarioStack
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._plugin_host.stage import Stage


def optimize_cases(
    stage: Stage,
    run: Run,
    terms: UpgradeTerms,
    starts: Sequence[CaseVerdict],
    gap: float,
    already_added: Floats | None = None,
) -> tuple[list[CaseVerdict], float | None]:
    """Ask the plugin for the flows of these cases that together need the cheapest upgrades.

    ``terms`` describes the upgrades on offer, which may come in modules of a fixed size. ``starts``
    gives each case with a routing to start from, and with the commodities that have no path, which
    are left out. If ``already_added`` is given, those upgrades count as installed, and further
    capacity may be added in any amount instead of whole modules.

    Return a new verdict on each case, and the unverified lower bound that the plugin claims for
    whole modules, if it claims one.
    """
    cases = [start.case for start in starts]
    # The merged problem has a copy of the network for each case, with every link fully upgraded.
    stack = ScenarioStack.of(
        [without_demands(start.case.fully_upgraded, start.cut_off) for start in starts]
    )
    if not stack.problem.demands.any():
        return [check_case(case, Routing()) for case in cases], None
    upgrades = shared_upgrades(terms, cases, already_added)

    def check(result: object) -> tuple[list[CaseVerdict], float | None]:
        """Check the plugin's answer. The stage reports a ``Fault`` under the plugin's name."""
        routing, claimed_bound = _unpack_result(result, stack.problem)
        with run.paused():  # Loading the shortest-path code does not count as solve time.
            load_search(cases[0].fully_upgraded)
        try:
            check_arrays(stack.problem, routing.paths)
            parts = zip(cases, stack.split(routing), strict=True)
            return [check_case(case, part, run.threads) for case, part in parts], claimed_bound
        except VerificationError as error:
            raise Fault(str(error)) from error

    start_routing = stack.join([start.routing for start in starts])
    with stage.running() as metrics:
        metrics.update(scenarios=len(cases))
        try:
            return stage.call(
                check, problem=stack.problem, upgrades=upgrades, start=start_routing, gap=gap
            )
        except PluginError as error:
            # Running out of memory is not the plugin's fault, and the search can recover from it.
            if isinstance(error.__cause__, MemoryError):
                raise MemoryError from None
            raise


def shared_upgrades(
    terms: UpgradeTerms, cases: Sequence[Case], already_added: Floats | None = None
) -> Upgrades:
    """Return the upgrades on offer for the links of these cases in turn, as a plugin gets them."""
    if already_added is None:
        already_added, modules = np.zeros(terms.link_count), terms.modules
    else:
        modules = np.zeros(terms.link_count)
    # There is one upgrade for each link of the baseline, and all cases share it. Link e of the
    # merged problem has the capacity installed[e] + rates[e] * added[of_link[e]], where the plugin
    # chooses ``added``, up to ``most``.
    return Upgrades(
        installed=np.concatenate([case.capacities(already_added) for case in cases]),
        # ``owners`` gives each link its own upgrade, except that the two directions of a duplex
        # link share one. A link that a scenario adds has the rate 0, so it may name upgrade 0.
        of_link=np.concatenate([zero_padded(terms.owners, case.link_count) for case in cases]),
        rates=np.concatenate([case.rates for case in cases]),
        costs=terms.unit_costs,
        modules=modules,
        most=terms.max_upgrades - already_added,
        spent=float(terms.costs_of(already_added).sum()),
    )


def _unpack_result(result: object, problem: Problem) -> tuple[Routing, float | None]:
    """Return the plugin's routing and claimed bound, or raise ``Fault`` if their form is wrong.

    The prices are for the links, followed by the other capacity constraints ("limits"), such as
    supplies. If the plugin priced only the links, the limits get the price 0.
    """
    match result:
        case (Routing(paths=Paths()) as routing, None | Real() as claimed_bound):
            price_count, prices = len(all_capacities(problem)), routing.prices
        case _:
            raise Fault(f"it must return a Routing and a bound or None, not {reprlib.repr(result)}")
    if prices is not None and prices.shape not in ((price_count,), problem.tails.shape):
        raise Fault(
            f"it must give a price for each link, or for each link and limit ({price_count:,})"
        )
    routing = attrs.evolve(
        routing, prices=None if prices is None else zero_padded(prices, price_count)
    )
    return routing, None if claimed_bound is None else float(claimed_bound)
