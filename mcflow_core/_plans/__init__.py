"""A plan of upgrades: its terms, its certificate, its file and its page. ``_planner`` finds it."""
