"""Studies of the rules themselves: the working of one run, and several runs side by side."""
