"""The optimizer, which finds an optimal flow and the link prices that prove it optimal.

The method is column generation on the path LP. Each commodity spreads its demand over *columns*,
which are the paths found so far and a slack for unsent flow. A link's *price* is the dual variable
of its capacity constraint, so pricing a new column is a shortest-path search. An augmented
Lagrangian method solves the restricted master problem approximately and fast, and the simplex
method in HiGHS finishes where that is quicker. For the formulation, see M. Pfetsch, Multicommodity
Flows and Column Generation (lecture notes, TU Berlin, 2006).

Read ``optimize.py`` first, and then ``solver.py`` and ``search.py``. The subpackages are:

- ``columns``: the pool of columns and the flow on them.
- ``pricing``: the shortest-path searches.
- ``lagrangian``: the augmented Lagrangian method.
- ``master``: the restricted master LP in HiGHS.
- ``feasibility``: turning a flow that overloads links into a feasible one.
- ``fairness``, ``planning`` and ``discrete``: max-min fair flows, capacity upgrades, and flows in
  whole units or on single paths.
- ``rational``: the same LP in exact fractions, for small problems that are badly scaled.

Tuning parameters stand in a record at the top of the file that they steer. They change the speed,
and never what a result proves. Budgets count *work*, in links and arcs visited, instead of seconds,
so that every run gives the same result.
"""
