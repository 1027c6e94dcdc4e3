"""Solving a plant: the table of methods, `auto`, and the one function that turns a sequence into a result."""

from typing import TYPE_CHECKING, Any

from batchplant.solving.api import evaluate, solve
from batchplant.solving.bounding import lower_bound
from batchplant.solving.methods import METHODS, Method

if TYPE_CHECKING:
    from batchplant.solving.replanning import replan

__all__ = ["METHODS", "Method", "evaluate", "lower_bound", "replan", "solve"]


def __getattr__(name: str) -> Any:
    """Import `replan`, and with it all that plants of stages need, only when it is asked for."""
    if name != "replan":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from batchplant.solving.replanning import replan

    return replan
