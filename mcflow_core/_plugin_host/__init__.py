"""The plugin host: it finds plugins, validates them, and calls them through pluggy.

A solve is a sequence of stages, such as ``max_flow`` or ``refine``. Each stage has a hook, which
plugins implement, and a pipeline names one plugin for each stage that is to run. The readers of
file formats and the solver behind ``plan`` are plugins too.

Read ``hookspecs.py`` first, which lists the stages and their hooks. A plugin then passes through
these files:

1. ``pipelines.py`` works out which plugins the user asked for.
2. ``registry.py`` finds each of them among the installed entry points, and imports it.
3. ``discovery.py`` and ``plugin.py`` list and validate its hook implementations and options.
4. ``lineup.py`` decides which of those implementations run in this solve.
5. ``manager.py`` registers them with pluggy, and records who returned or raised what.
6. ``stage.py`` calls a stage's hook, has the result checked, and names the plugin at fault.

``context.py`` and ``input_file.py`` define objects that plugins receive. ``trace.py`` delivers the
log events of a run, and ``catalog.py`` lists what is installed.
"""
