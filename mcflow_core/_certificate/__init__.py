"""Value, bound and status, computed from paths and prices alone."""
