"""An example of a separate package that adds plugins to mcflow, to copy as a starting point.

Read ``thrifty.py`` first, which has a choice rule and a named pipeline. ``stopwatch.py`` wraps the
hooks of other plugins, and ``dimacs.py`` reads an input format. mcflow finds all of them through
the entry points in this package's pyproject.toml.
"""
