"""What the names, headers and units in a user's data mean.

Files (``_readers``) and Python objects (``_model/makers``) take separate paths to a ``Problem``.
Both paths use this package, so that they understand the same spellings. Read ``spelling.py`` first,
which normalizes names. ``units.py`` recognizes units in text, and ``amounts.py`` converts columns
of numbers between them. ``unused.py`` decides which of the ignored columns deserve a warning, and
``remarks.py`` holds the notes and warnings that all of these steps produce.
"""
