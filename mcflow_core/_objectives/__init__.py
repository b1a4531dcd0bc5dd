"""The objectives that mcflow can optimize, as the core sees them.

For each objective, one file says what it requires of a problem, how to compute the value of a flow
and the dual bound from link prices, and how to word the result. Nothing here searches for a flow.
Start with ``definition.py``, the interface that those files implement. ``terms.py`` has the sums
that their formulas share, and ``goal.py`` combines an objective with the other options of a solve.
"""
