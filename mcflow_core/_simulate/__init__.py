"""``simulate``: the loads that routers' own shortest paths give, beside the best possible."""
