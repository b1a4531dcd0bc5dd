"""A maximum flow and a minimum cut for one pair alone."""
