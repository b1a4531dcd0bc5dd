"""One of several equally good paths."""
