"""Find the cheapest capacity upgrades with which every demand fits in every scenario.

The core places the scenarios side by side as disconnected copies of the network. One upgrade adds
capacity to its link in all copies, which is all that couples them. The optimizer solves that LP by
the same column generation as for flows, and then searches for upgrades in whole modules.

Read ``cheapest_plan.py`` first. ``upgrades.py`` holds what can be bought, and ``formulation.py``
the objective and its bound. ``multipliers.py`` and ``rounds.py`` adapt the augmented Lagrangian
method, and ``modules.py`` handles whole modules.
"""
