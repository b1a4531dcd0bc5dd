"""The pricing problem of column generation: each commodity's shortest path at the link prices.

Read ``pricer.py`` first, which picks a method and spreads the searches over threads. Dijkstra's and
Bellman-Ford's methods are in ``shortest_paths.py``. ``hierarchy.py`` searches from many sources at
once on a contraction hierarchy, which ``elimination.py`` builds. ``tolls.py`` spreads out the new
paths in the first rounds, when few links have a price.
"""
