"""The columns of the restricted master problem, and the flow on them.

Read ``pool.py`` first, which stores the columns in flat arrays. ``update.py`` evaluates a pool at
new prices, drops its idle columns, and adds the paths that pricing has found.
"""
