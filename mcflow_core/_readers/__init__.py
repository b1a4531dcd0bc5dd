"""Turn the input into a ``Problem``. Read ``read.py`` first, which runs these steps in order.

1. ``options.py`` validates the caller's keyword arguments.
2. ``input_paths.py`` resolves each path, which may be a file, a folder (``folders.py``) or a
   built-in example. ``files.py`` keeps track of the files, and ``source.py`` decodes each one.
3. ``format_plugins.py`` offers each file, as a ``Request`` (``request.py``), to the format plugins.
   A built-in format (``formats/``) returns the plain records of ``records.py``. Any other plugin
   returns a ``Problem``, which ``problem_contents.py`` turns into the same records. ``tables/``
   reads all that has headers, which includes the attributes of a graph (``graphs.py``).
4. ``neighbours.py`` applies the other sheets and files that belong to the network.
5. ``assemble.py`` builds the problem from the records: the network with ``links.py``, the demands
   with ``demands.py``, and each product's own costs and limits with ``class_rules.py``.
6. ``unused_tables.py`` reports the sheets and files that are left.

Python rows, data frames and graphs enter through ``objects/``, which hands them to ``tables/`` and
``graphs.py`` in step 3. They then go through step 5 as files do.
"""
