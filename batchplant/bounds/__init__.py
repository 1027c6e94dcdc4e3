"""Lower bounds: values that no schedule can beat."""
