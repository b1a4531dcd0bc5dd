"""Plugins for the stage decompose, which splits one commodity's maximum flow into paths.

These paths are the candidates on which the heuristic later ships flow. The plugins differ only in
the search that finds the next path, and share the rest in ``_flow_graph.py``. Read
``shortest_first.py`` first, which is the default.
"""
