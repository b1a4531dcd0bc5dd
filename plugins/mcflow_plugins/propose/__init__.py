"""Plugins for the stage propose, which may add candidate paths before each step of the heuristic.

The heuristic starts with the paths of each commodity's own maximum flow. ``none.py``, the default,
adds no others. The package ``greedy`` has a plugin that does.
"""
