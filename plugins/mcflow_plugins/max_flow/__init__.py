"""Plugins for the stage max_flow, which finds a maximum flow and a minimum cut for one commodity.

This is the first stage of the path heuristic. Each commodity is solved alone, on the full
capacities. Read ``push_relabel.py`` first, which is the default and is registered as "igraph".
"""
