"""Capacity planning: find the cheapest link upgrades with which every demand fits.

A plan must hold for the baseline (the problem as given) and for each scenario, such as a link
failure. It comes with a certificate: a flow for each scenario, which shows that the upgrades are
enough, and link prices (dual variables), which prove a lower bound on the cost. The optimization
itself is done by a plugin. This package prepares the plugin's input and checks its answer.

Read ``run.py`` first. Its function ``plan`` takes a problem through these files:

1. ``terms.py`` reads which upgrades are on offer and what they cost.
2. ``memory.py`` refuses a plan that would not fit in memory.
3. ``planner.py`` runs the steps below. If traffic must follow shortest paths, it takes the loads
   from ``routers.py`` instead, and with growing traffic it has ``growth.py`` plan the earlier
   years. ``case.py`` applies each scenario to the problem, which gives a *case*.
4. ``search.py`` chooses which cases to optimize together. Before and between these joint
   optimizations, it has ``worker.py`` examine single cases in parallel.
5. ``stage.py`` calls the plugin for every optimization. ``stack.py`` merges the cases into the one
   problem that the plugin gets, and splits the answer into a flow and prices for each case.
6. ``certificate.py`` checks the flows, and derives the upgrades, their cost and the lower bound.
7. ``record.py`` holds the result, and ``plan.py`` adds the methods that write it.

Afterwards, ``page.py`` describes a plan to the user and ``save.py`` writes its files. ``load.py``
reads a plan file back, and ``verify.py`` checks it by repeating step 6.
"""
