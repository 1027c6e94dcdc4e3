"""Rules and searches for the sequence of a line."""
