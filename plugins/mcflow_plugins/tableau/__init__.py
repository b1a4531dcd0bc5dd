"""What counts as a color on a path."""
