"""The method `cp`: a model of any plant for OR-Tools CP-SAT, which is imported only when a model is built."""

from batchplant.exact.cp.methods import LEAST_ITERATIONS, fewest_moves, solve_cp
from batchplant.exact.cp.scope import model_size

__all__ = ["LEAST_ITERATIONS", "fewest_moves", "model_size", "solve_cp"]
