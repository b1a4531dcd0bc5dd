"""The settings of a solve, such as the objective, the gap and the time limit.

Read ``record.py`` first: it declares each setting once. ``signature.py`` turns the settings into
keyword arguments of the public functions, and ``events.py`` has the types for progress and tracing.
Nothing here may import numpy, because ``mcflow --help`` imports this package and must stay fast.
"""
