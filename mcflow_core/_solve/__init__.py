"""``solve``: from a ``Problem`` to a ``Solution``, which is a flow with a proof of its quality.

Plugins find the flows. This package decides which of them run, calls them in order, and checks all
that they return. Read ``solve_with`` in ``run.py`` first. It takes a problem through these files:

1. ``pipeline.py`` decides which stages run, and ``_plugin_host`` loads their plugins.
2. If the user gave an earlier solution to start from, ``warm_start.py`` makes it feasible for the
   current problem. ``matching.py`` tells it which old links and commodities are which new ones.
3. ``interrupt.py`` turns Ctrl-C into a request to stop early with the best flow so far.
4. ``stages/heuristic.py`` runs the greedy heuristic of the paper that mcflow implements, unless
   the pipeline skips it. ``stages/coloring.py`` first lists paths for each commodity, and a loop
   then sends flow on one path at a time. The result is feasible, but often not optimal.
5. ``stages/refine.py``, if the pipeline has that stage, hands the best flow so far to a plugin,
   normally the optimizer. It returns an improved flow and its prices (dual variables).
6. ``stages/final_check.py`` has ``_certificate`` check the flow, and derive its value, a bound on
   the optimum and the status from the paths and prices alone.
7. ``run.py`` adds the warnings and builds the ``Solution``.

``verify.py`` repeats step 6 on a finished solution, and compares the outcome with its claims.
"""
