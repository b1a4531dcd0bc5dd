"""Plugins for the stage tableau, which computes each path's color count before each step.

In Mehendale's paper, which mcflow implements, every path has its own color. A path's color count is
the number of live paths (those that can take more flow) that share a link with it, itself included.
The paper's rule ships on the path with the lowest count. Read ``colors.py`` first, which is the
default. The counting itself is in ``_overlaps.py``.
"""
