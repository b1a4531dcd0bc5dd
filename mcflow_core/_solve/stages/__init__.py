"""The core's side of each stage: it prepares a plugin's input, checks its answer, and ships."""
