"""The global minimum of a separable concave cost over a network's balances."""

from batchplant.models.concave.problem import ConcaveProblem, NoFeasibleRates, UnlimitedProfit
from batchplant.models.concave.solver import concave_model, solve_concave

__all__ = ["ConcaveProblem", "NoFeasibleRates", "UnlimitedProfit", "concave_model", "solve_concave"]
