"""Turn the optimizer's current flow, which may overload links, into a feasible incumbent.

Read ``repair.py`` first, which removes overloads by sending less. Where every demand must be served
in full, ``rerouting.py`` moves the excess to other paths. ``detours.py`` shortens the paths of the
final flow.
"""
