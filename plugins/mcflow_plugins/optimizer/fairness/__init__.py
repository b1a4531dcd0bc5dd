"""Find a max-min fair flow, by raising all commodities' shares together until some are blocked.

A commodity's *share* is its flow divided by its demand, or by its weight if demands are unlimited.
A *level* is a group of commodities that are blocked at the same share, with the link prices that
prove it. Read ``fair_flow.py`` first. It uses ``levels.py``, which finds each level exactly by an
LP, and ``steps.py``, which approximates many levels at once on large problems.
"""
