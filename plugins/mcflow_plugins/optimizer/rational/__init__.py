"""Column generation in exact fractions, for small problems on which floating point fails.

A floating-point solver has absolute tolerances, so it loses a demand of 0.01 beside one of 1e9.
This package solves the same path LP without rounding, and rounds only the answer. It is far too
slow for anything but small problems. Read ``objectives.py`` first, which states each LP.
``program.py`` has the rows and the columns, ``pricing.py`` the shortest paths, and ``simplex.py``
the pivots.
"""
