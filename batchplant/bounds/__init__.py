"""Lower bounds for a line: values that no sequence can beat."""
