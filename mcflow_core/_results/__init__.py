"""The result of a solve as plain data, and the code that saves, loads and exports it.

Read ``result.py`` first, for the record that the other modules take. ``save.py`` and ``load.py``
write and read the result file, a JSON document that docs/reference/results.md specifies. They leave
the problem inside it to ``write_problem.py`` and ``read_problem.py``, which plan files use too.
Most of the other modules export a result as tables, as GraphML, or as another library's objects.
"""
