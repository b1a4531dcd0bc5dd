"""``plan``: which scenarios are solved together, and the core's side of the stage plan."""
