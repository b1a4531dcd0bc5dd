"""``plan``: the cheapest upgrades with which every demand fits."""
