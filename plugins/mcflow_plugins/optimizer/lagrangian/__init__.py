"""An augmented Lagrangian method that solves the restricted master problem approximately.

The capacity constraints are replaced by link prices that rise with the load. The method works in
*rounds*. A round prices new columns, makes several *passes* in which commodities move flow to their
cheaper columns while the prices respond, and sometimes updates the incumbent.

Read ``rounds.py`` first for the loop, and ``multipliers.py`` for the formula of the prices. Both
hold base classes, which ``flow_rounds.py`` and ``capacity_multipliers.py`` complete for fixed
capacities, and the package ``planning`` for capacities that can be upgraded. ``schedule.py`` picks
the commodities for each pass, ``passes.py`` runs them, and ``equilibration.py`` is the kernel.
"""
