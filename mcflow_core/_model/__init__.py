"""The problem, the question asked of it, and flows on paths: data, and no algorithm."""
