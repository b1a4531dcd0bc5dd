"""The core's side of the paper's five stages: it prepares, checks and ships; plugins decide."""
