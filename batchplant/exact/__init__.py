"""Lower bounds, and branch and bound."""
