"""The ``mcflow`` command, built with typer. Read ``main.py`` first, and then ``solve.py``.

Each subcommand is the function ``command`` in the module of its name, and that function's docstring
is its ``--help`` text: one sentence, then examples, which the tests run. Its line breaks are kept,
so the lines must fit a terminal of 80 columns. Options that several subcommands share are declared
as classes in ``inputs.py``, ``settings.py`` and ``scenarios.py``; ``groups.py`` explains how. All
printing goes through ``terminal.py``, and all writing of files through ``outputs.py``.

``--help`` imports every subcommand and must stay fast. Modules that load numpy or another heavy
library are therefore imported inside the functions that need them.
"""
