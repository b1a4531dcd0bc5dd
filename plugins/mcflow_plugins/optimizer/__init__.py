"""Column generation by an augmented Lagrangian, finished on HiGHS: the fast way to the optimum.

The formulation is the path LP, whose dual variables are the link prices and whose pricing problem
is a shortest path; see M. Pfetsch, Multicommodity Flows and Column Generation (lecture notes, TU
Berlin, 2006). ``optimize.py`` is the place to start reading.
"""
