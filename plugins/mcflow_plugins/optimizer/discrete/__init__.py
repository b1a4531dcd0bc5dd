"""Flows in whole units or on single paths. ``rounding.py`` is the place to start reading."""
