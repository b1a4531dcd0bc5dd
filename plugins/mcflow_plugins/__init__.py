"""The built-in plugins, which use only the public names of ``mcflow_core``.

Each stage of the paper's algorithm has a folder, with one module for each plugin. The stages run in
the order ``max_flow``, ``decompose``, ``propose``, ``tableau``, ``choose``, ``tie_break``,
``amount`` and ``refine``. Two plugins are large enough for packages of their own: ``greedy`` holds
the rule named "planned", and ``optimizer`` holds the default for refining and for planning. Modules
whose names begin with an underscore are shared by several stages.

Read ``choose/fewest_colors.py`` first, which is a whole plugin in a few lines. ``pipelines.py``
then shows how plugins are combined.
"""
