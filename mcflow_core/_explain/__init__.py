"""``explain``: the paper's working on one problem."""
