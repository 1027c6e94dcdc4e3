"""Kernels for a line of one unit, without set-ups or release dates."""
