"""The core's side of the stages of a solve: it prepares each plugin's input and checks its result.

Most stages belong to a greedy heuristic from the paper that mcflow implements, which
docs/explanation/algorithm.md describes. Read ``heuristic.py`` first, which holds its loop. Before
the loop, ``coloring.py`` lists the paths to choose from, by solving a maximum flow for each source
and target on the network that ``arcs.py`` builds. ``contracts.py`` checks what the heuristic's
plugins return, ``step_events.py`` logs its steps, and ``size_limits.py`` says how large a problem
it accepts.

``refine.py`` runs the last stage, which optimizes, and ``final_check.py`` certifies the final flow.
"""
