"""The pricing problem: shortest paths at the links' prices. ``pricer.py`` picks the method."""
