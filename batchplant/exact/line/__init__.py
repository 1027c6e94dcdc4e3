"""Proofs for a line: branch and bound, the subset search, and the search for tiny lines."""
