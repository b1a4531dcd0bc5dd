"""Solve the restricted master problem exactly, as an LP in HiGHS.

This finishes a search that the Lagrangian rounds have brought close to the optimum, and it solves
small problems from the start. Read ``column_generation.py`` first for the loop. ``path_lp.py``
builds the LP, and ``master_lp.py`` adds the box that stabilizes its dual variables.
"""
