"""The cheapest upgrades with which every demand fits. Start with ``cheapest_plan.py``."""
