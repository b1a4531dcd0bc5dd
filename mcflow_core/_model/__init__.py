"""The data structures that the rest of mcflow works on: problems, paths and prices.

Start with ``problem.py``, which defines a network with its commodities, and then read
``paths.py``, which defines a flow on it. Nodes, links and commodities are identified by their
positions in the input, and bulk data is held in read-only numpy arrays. The subpackage ``makers``
builds problems from rows, graphs and data frames. Nothing here solves a problem.
"""
