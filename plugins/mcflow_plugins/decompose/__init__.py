"""From the flow on arcs to paths."""
