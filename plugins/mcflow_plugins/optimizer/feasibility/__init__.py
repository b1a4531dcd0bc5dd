"""Feasible flows."""
