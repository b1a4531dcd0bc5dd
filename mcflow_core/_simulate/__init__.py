"""Simulation: compute the link loads that result when routers take their own shortest paths.

Routers do not optimize. Each node splits its traffic evenly over the next links of its shortest
paths (equal-cost multipath, ECMP), whatever their capacity. ``simulate`` computes these loads for
the baseline and for each scenario, and compares them with the best routing of the baseline.

Read ``run.py`` first. It has ``checks.py`` validate the input, and ``worker.py`` route each
scenario. The routing itself is in ``ecmp.py``, which gets exact link lengths from ``lengths.py``
and has its result checked by ``conservation.py``. ``record.py`` holds the result,
``simulation.py`` adds the methods that write it, and ``page.py`` describes it to the user.
"""
