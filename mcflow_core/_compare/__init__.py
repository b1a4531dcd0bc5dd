"""``compare``: run several plugins or pipelines, and rank them by how near they get to the optimum.

Read ``run.py`` first. ``configurations.py`` expands the arguments into configurations, each of
which is one pipeline with one choice of plugins and options, and ``measurements.py`` runs one of
them on one problem. For a single problem the result is a ``Comparison`` (``comparison.py``). For
several, ``trials.py`` spreads the runs over workers, ``folder.py`` saves them so that the work can
resume, and the result is an ``Experiment`` (``experiment.py``).
"""
