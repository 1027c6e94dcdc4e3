"""The method `cp`: a model of any plant for OR-Tools CP-SAT, which is imported only when a model is built."""

from batchplant.exact.cp.methods import LEAST_ITERATIONS, fewest_moves, solve_cp
from batchplant.exact.cp.scope import can_model, model_size, require_model

__all__ = ["LEAST_ITERATIONS", "can_model", "fewest_moves", "model_size", "require_model", "solve_cp"]
