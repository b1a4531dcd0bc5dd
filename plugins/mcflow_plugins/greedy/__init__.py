"""The rule named "planned", on which the pipeline "greedy" is built.

Like the paper's rule, it ships flow along one path at a time and never takes any back. But it first
computes a rough plan with link prices, and then ships what that plan says. One object serves the
stages propose, choose and amount, since they share the plan. Read ``rule.py`` first for the hooks.
``planning.py`` computes the plan, and ``path_finder.py`` finds paths for it.
"""
