"""The folder in which a campaign keeps its settings and its rows."""
