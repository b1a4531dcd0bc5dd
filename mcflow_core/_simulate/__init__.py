"""Simulation: compute the link loads that result when routers take their own shortest paths.

Routers do not optimize. Each node splits its traffic evenly over the next links of its shortest
paths (equal-cost multipath, ECMP), whatever their capacity. ``simulate`` computes these loads for
the baseline and for each scenario, and compares them with the best routing of the baseline.

Read ``run.py`` first. It has ``checks.py`` validate the input, ``scenarios.py`` collect what
``worker.py`` finds for each scenario, and ``best.py`` solve for the best routing. The loads come
from ``ecmp.py``, and are checked by ``conservation.py``. ``graph.py`` finds the shortest paths,
with exact link lengths from ``lengths.py``. ``record.py`` holds the result, ``simulation.py`` adds
the methods that write it, and ``page.py`` describes it to the user.
"""
