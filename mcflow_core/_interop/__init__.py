"""To and from plain rows, igraph, networkx and pandas."""
