"""Solving a plant: the table of methods, `auto`, and the one function that turns a sequence into a result."""

from typing import TYPE_CHECKING

from batchplant.common.lazy import on_first_use
from batchplant.solving.api import evaluate, solve
from batchplant.solving.bounding import lower_bound
from batchplant.solving.methods import METHODS, Method

if TYPE_CHECKING:
    from batchplant.solving.replanning import replan
else:
    # It brings with it all that plants of stages need.
    __getattr__, __dir__ = on_first_use(__name__, {"replanning": "replan"})

__all__ = ["METHODS", "Method", "evaluate", "lower_bound", "replan", "solve"]
