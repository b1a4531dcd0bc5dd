"""Plugins for the stage amount, which decides how much flow to ship on the chosen path.

The path heuristic ships flow on one path at a time. ``all.py`` is the default rule, and the only
one here. The package ``greedy`` has a rule that ships less than all that fits.
"""
