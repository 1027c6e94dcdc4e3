"""The published results of the papers, computed again."""
