"""Lower bounds for a line."""
