"""Check a flow and prove how good it is, from its paths and prices alone.

A solver returns paths with flows, and a price (a dual variable) for each capacity. This package
checks that the flow is feasible, computes its objective value, and derives a bound on the optimum
from shortest paths under the prices. It shares no code with the solvers, so that a bug in one of
them cannot confirm its own result.

Start with ``certify.py``, which combines ``feasibility.py``, ``bounds.py`` and ``fairness.py``.
``loads.py`` and ``walks.py`` follow the paths, and ``distances.py`` finds the shortest paths.
"""
