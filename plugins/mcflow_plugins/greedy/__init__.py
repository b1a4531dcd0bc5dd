"""One rule for the stages propose, choose and amount, which share its plan."""
