"""Tuning: find changes to the routers that lower the peak utilisation which ``simulate`` reports.

A change gives a link a new metric, or sends a commodity through waypoints. A plugin searches for
the changes. This package prepares its task, checks its answer, and simulates the result.

Read ``run.py`` first. It has ``task.py`` describe what may change, and ``stage.py`` call the
plugin. ``plan`` uses those two files as well. ``record.py`` holds the result, ``tuning.py`` adds
the methods that write it, and ``page.py`` describes it to the user.
"""
