"""Turn input files into a ``Problem``. Read ``read.py`` first, which runs these steps in order.

1. ``options.py`` validates the caller's keyword arguments.
2. ``input_paths.py`` resolves each path, which may be a file, a folder (``folders.py``) or a
   built-in example. ``files.py`` keeps track of the files, and ``source.py`` decodes each one.
3. ``format_plugins.py`` offers each file, as a ``Request`` (``request.py``), to the format plugins.
   A built-in format (``formats/``, with ``tables/`` for CSV and Excel) returns the plain records of
   ``records.py``. Any other plugin returns a ``Problem``, which ``problem_contents.py`` turns into
   the same records. The parsers share ``headers.py``, ``names.py`` and ``numbers.py``.
4. ``links.py`` builds a ``Problem`` without commodities from the network's record.
5. ``demands.py`` adds the demands, using ``totals.py``, ``zones.py``, ``commodities.py`` and
   ``supplies.py``. ``class_rules.py`` then adds each product's own costs and limits.
6. ``read.py`` attaches the notes and warnings that were collected for each file.

Python rows, data frames and graphs take a separate path, in ``mcflow_core/_model/makers``.
"""
