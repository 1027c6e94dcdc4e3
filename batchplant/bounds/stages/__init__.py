"""Lower bounds for any plant."""
