"""Solve multicommodity flow problems, with a proof of how close each answer is to the optimum.

``read`` or the class ``Problem`` describes a network and its commodities, which are the streams of
traffic that share it. ``solve`` returns the flow on each path, together with link prices (dual
variables) that prove a bound on the optimum, and ``verify`` checks a saved result without a solver.
``sweep``, ``plan``, ``simulate``, ``compare`` and ``explain`` answer further questions.

The public names are those listed in ``__init__.pyi``, plus ``mcflow_core.testing``. Each is loaded
on first use, so that importing the package is fast.

This package holds the data, the checks and the proofs. The algorithms that find flows are plugins,
which live in a separate package. In the order in which a solve passes through them, the folders
are:

    _readers, _vocabulary   Read input files, and interpret their headers and units.
    _model                  Define problems, paths and prices. Start reading here.
    _settings, _objectives  Define the options of a solve, and what it can optimize.
    _plugin_host            Find plugins and call their hook implementations.
    _solve                  Run the steps of a solve, called stages, each of which is a hook.
    _certificate            Check a flow, and compute its value, bound and status.
    _results, _report       Save and export a result, and present it as a page or a picture.
    _output                 Write files safely, and format numbers and text.

Each further command has a folder: ``_sweep`` solves many what-if scenarios, ``_plan`` finds the
cheapest capacity to add, ``_simulate`` routes traffic along shortest paths as routers do,
``_compare`` compares algorithms, and ``_explain`` shows the steps of the greedy path heuristic.
They share ``_scenarios``, which applies changes to a problem, and ``_workers``, which runs jobs in
parallel. ``_cli`` is the command ``mcflow``.

Examples:
    Two commodities share the link from b to c, so only 6 of their 10 units fit. The price of that
    link is 1: one more unit of capacity there would carry one more unit of flow.

    >>> import mcflow_core as mc
    >>> links = [("a", "b", 8), ("b", "c", 6)]  # source, target, capacity
    >>> demands = [("a", "c", 5), ("b", "c", 5)]  # source, target, demand
    >>> solution = mc.solve(mc.Problem.from_edges(links, demands))
    >>> round(solution.value, 6), round(solution.bound, 6), solution.status
    (6.0, 6.0, 'optimal')
    >>> solution.prices.round(6).tolist()
    [0.0, 1.0]
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
