"""Solving a plant: the table of methods, `auto`, and the one function that turns a sequence into a result."""

from batchplant.solving.api import evaluate, solve
from batchplant.solving.bounding import lower_bound
from batchplant.solving.methods import METHODS, Method
from batchplant.solving.replanning import replan

__all__ = ["METHODS", "Method", "evaluate", "lower_bound", "replan", "solve"]
