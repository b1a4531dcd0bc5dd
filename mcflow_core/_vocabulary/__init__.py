"""What the names and units in users' data mean, to the readers and the makers alike."""
