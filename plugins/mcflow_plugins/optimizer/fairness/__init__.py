"""Max-min fairness: by levels on the LP, or in steps by the rounds. Start at ``fair_flow.py``."""
