"""Kernels for plants that are not lines. They work on floats, which hold whole ticks exactly and true times too.

Each can also run as plain Python, so that a small plant needs no compiling: see `compiling.plain`.
"""
