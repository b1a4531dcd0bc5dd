"""Read the tables that users write by hand or export, from CSV files and Excel worksheets.

Such tables may have titles above the header, totals below the data, decimal commas and units, so
they are read in three steps:

1. ``grid.py`` (for CSV) or ``workbook.py`` (for Excel) makes a ``Grid``, a rectangle of text cells.
2. ``table.py`` finds the header row and makes a ``Table`` of the rows under it.
3. Each column is given a *role*, such as "source" or "capacity", by comparing its header with a
   *vocabulary*, which lists the usual headers for each role. The columns are then parsed by the
   module for that kind of table: ``links.py``, ``demands.py``, ``matrix.py``, ``supplies.py``,
   ``classes.py``, ``nodes.py`` or ``zones.py``.

Start with ``contents.py``, which decides whether a grid holds links or demands and parses it.
"""
