"""The Pyomo models of a batch line: build one, change it, and solve it or write it as LP or MPS."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from batchplant.models.highs.writing import write_model
    from batchplant.models.line.flowshop import flowshop_model
    from batchplant.models.line.solution import Solution, solve
    from batchplant.models.line.tour import tour_model

__all__ = ["Solution", "flowshop_model", "solve", "tour_model", "write_model"]

_MODULE_OF = {
    "Solution": "line.solution",
    "flowshop_model": "line.flowshop",
    "solve": "line.solution",
    "tour_model": "line.tour",
    "write_model": "highs.writing",
}


def __getattr__(name: str) -> Any:
    """Import Pyomo only when a model is first asked for."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
