"""Scenarios, which ``sweep``, ``simulate`` and ``plan`` share: from names and files to changes."""
