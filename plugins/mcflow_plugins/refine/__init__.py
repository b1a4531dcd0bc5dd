"""From a flow, or from nothing, to the optimum and the prices that prove it."""
