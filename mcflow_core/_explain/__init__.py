"""``explain``: a step-by-step record of the greedy heuristic, in the terms of the paper behind it.

``run.py`` runs an ordinary solve, collects its trace events, and assembles them into an
``Explanation``. Read ``explanation.py`` first, which defines that record and the paper's terms.
"""
