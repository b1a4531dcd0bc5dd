"""The built-in input formats, with one module for each.

Every format is a plugin that implements the hook ``mcflow_read``. The formats are loaded through
their entry points, and no code outside this package imports them. ``mc.read`` offers each input
file to the hook implementations in turn. An implementation returns ``None`` if the file has
another format, and otherwise a ``Contents`` record of what the file says. Its argument ``named``
is true if the user chose the format by name, and the file is then parsed whatever it looks like.
No two formats recognize the same file, and CSV takes the files that are left. Options that change
the problem, such as ``undirected``, are applied afterwards by the caller.

Read ``commalab.py`` first, since it is the simplest. ``text_rows.py``, ``graph.py``,
``xml_tree.py`` and ``gmns_costs.py`` are helpers and not formats. CSV files and worksheets are
interpreted by the package ``tables``.
"""
