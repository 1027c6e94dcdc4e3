"""Kernels for plants of stages with a free order and unlimited storage.

There a stage sees the earlier ones only through the times at which its batches arrive. So any orders on the units can
be run, and a plan is timed one stage after another. These values only steer the search, which times each offer itself.
"""
