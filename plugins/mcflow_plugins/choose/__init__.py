"""Which live paths to ship on next."""
