"""Beam search for plants of stages. Its children are timed in lanes, by the one timing of `kernels.stages`."""
