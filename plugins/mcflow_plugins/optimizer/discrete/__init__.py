"""Turn an optimal fractional flow into one in whole units, or with one path for each commodity.

Both restrictions make the problem NP-hard. So the flow is first rounded to a feasible one
(``refill.py`` and ``relief.py``), and then improved by a local search (``local_search.py``) that
solves small mixed-integer programs (``segments.py`` and ``mip.py``). Read ``rounding.py`` first,
which is the entry point, and then ``problem.py``, which holds the data that all steps share.

Without a time limit, each step is limited by a count of its work and never by the clock, so the
same input and seed give the same result.
"""
