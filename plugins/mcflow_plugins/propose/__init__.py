"""Which paths to add to those of the pairs' own maximum flows."""
