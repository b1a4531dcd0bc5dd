"""Plugins for the stage tie_break, which picks one of the paths that the stage choose returned.

A rule gets the ids of the equally good paths as ``candidates``, and returns the one that the
heuristic ships flow on next. Read ``first.py`` first, which is the default.
"""
