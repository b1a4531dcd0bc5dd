"""Plugins for the stage choose, which picks the path that the heuristic ships flow on next.

A rule gets the ``Tableau``, the heuristic's state before a step. It returns the ids of the live
paths (those that can take more flow) that it finds equally good, and the stage tie_break picks one
of them. Read ``fewest_colors.py`` first, which is the default.
"""
