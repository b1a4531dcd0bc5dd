"""Turn Python rows, data frames and graphs into the keyword arguments ("fields") of ``Problem``.

The "makers" are ``Problem.from_edges``, ``from_pandas``, ``from_igraph`` and ``from_networkx``.
They all take these steps, and ``fields.py`` is the file to read first:

1. ``rows.py`` (tuples, dictionaries and data frames) or ``graphs.py`` (igraph and networkx) copies
   the caller's objects into one ``ValueTable`` (``table.py``) for each table.
2. ``fields.py`` numbers the nodes, converts the amounts to one unit, and reports unused columns.
   It gets the optional columns of the links from ``link_marks.py`` and ``planning.py``, and the
   column ``suppliers`` of the commodities from ``suppliers.py``.
3. ``optional_tables.py`` adds the supplies, node capacities and class rules, using ``classes.py``.
4. The maker calls ``Problem(**fields)``, which validates the result.

Files take a separate path to a ``Problem``, in ``mcflow_core/_readers``. That path shares
``classes.py``, ``link_marks.py``, ``planning.py`` and ``suppliers.py`` with this one.
"""
