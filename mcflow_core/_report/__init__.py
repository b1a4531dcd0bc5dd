"""Presents results to people: as a web page, a short summary, a picture or a notebook cell.

What is said is kept apart from how it is laid out. Read ``parts.py`` first: it defines the plain
records, such as ``Section`` and ``Metric``, that pass from the one to the other.

For the result of a solve, ``findings.py`` decides which links and commodities matter, and
``headline.py`` and ``wording.py`` write the sentences. The ``result_*.py`` modules assemble these
into a ``Summary`` or a ``Page``. Plans, simulations and sweeps build their own ``Page`` in their
own packages.

``page.py`` writes any ``Page`` as HTML, with the scripts in ``assets/``. ``notebook.py`` lays out a
``Summary`` for a notebook, and ``_cli/parts.py`` prints both in the terminal. ``plot.py`` and
``profiles.py`` draw pictures with matplotlib.
"""
