"""Sequence, time and design multiproduct batch plants."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from batchplant.plant import Plant as Plant

# Names load on first use, so that `batchplant --help` imports neither NumPy nor a solver.
_EXPORTS = {
    "common.errors": ("InputError", "InputWarning"),
    "plant": (
        "Plant",
        "Product",
        "Progress",
        "Result",
        "Schedule",
        "Setup",
        "Storage",
        "TankGroup",
        "Violation",
        "check",
    ),
    "solving": ("evaluate", "solve"),
    "io": ("read_network", "read_plant", "read_schedule", "write_network", "write_plant"),
    "psw": ("Design", "Network", "design", "estimate", "sensitivity", "simulate"),
    "experiments": ("bench", "compare"),
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module 'batchplant' has no attribute {name!r}")
    return getattr(import_module(f"batchplant.{_HOME[name]}"), name)
