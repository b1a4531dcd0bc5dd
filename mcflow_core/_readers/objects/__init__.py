"""Read a problem from Python objects, for the ``from_`` methods of ``Problem``.

``rows.py`` copies tuples, dictionaries and data frames into columns, and ``graphs.py`` copies
igraph and networkx graphs. ``problem.py`` then writes the columns as grids of text, so that they
take the same path as a file. ``labels.py`` keeps the caller's node labels, which need not be text.
"""
