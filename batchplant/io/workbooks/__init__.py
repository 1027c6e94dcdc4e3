"""Workbooks: opening one, and reading or writing a plant or a network with a sheet per topic."""
