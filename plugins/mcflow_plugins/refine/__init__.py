"""Plugins for the stage refine, which improves a flow to the optimum and returns prices as proof.

The default is in ``optimizer.py``. The plain arc LP in ``lp.py`` is a reference for small inputs.
"""
