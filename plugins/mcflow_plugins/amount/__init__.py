"""How much to ship on the path that was picked."""
