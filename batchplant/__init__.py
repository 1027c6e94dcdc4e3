"""Sequence, time and design multiproduct batch plants."""

from typing import TYPE_CHECKING

from batchplant.common.lazy import on_first_use
from batchplant.common.version import __version__ as __version__

__all__ = [
    "METHODS",
    "OBJECTIVES",
    "Design",
    "Downtime",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Move",
    "Network",
    "Plant",
    "Product",
    "Progress",
    "Result",
    "Schedule",
    "Setup",
    "Stage",
    "Storage",
    "TankGroup",
    "Violation",
    "bench",
    "best_known",
    "check",
    "compare",
    "convert",
    "design",
    "estimate",
    "evaluate",
    "lower_bound",
    "read_network",
    "read_plant",
    "read_plants",
    "read_result",
    "read_schedule",
    "replan",
    "sensitivity",
    "simulate",
    "solve",
    "write_network",
    "write_plant",
    "write_result",
]

if TYPE_CHECKING:
    from batchplant.common.errors import InputError, InputWarning
    from batchplant.experiments import bench, compare
    from batchplant.io import (
        best_known,
        convert,
        read_network,
        read_plant,
        read_plants,
        read_result,
        read_schedule,
        write_network,
        write_plant,
        write_result,
    )
    from batchplant.plant import (
        OBJECTIVES,
        Downtime,
        Move,
        Plant,
        Product,
        Progress,
        Result,
        Schedule,
        Setup,
        Stage,
        Storage,
        TankGroup,
        Violation,
        check,
    )
    from batchplant.psw import Design, InfeasibleError, Network, design, estimate, sensitivity, simulate
    from batchplant.solving import METHODS, evaluate, lower_bound, replan, solve
else:
    # Names load on first use, so that `batchplant --help` imports neither NumPy nor a solver.
    _HOMES = {
        "common.errors": "InputError InputWarning",
        "experiments": "bench compare",
        "io": "best_known convert read_network read_plant read_plants read_result read_schedule "
        "write_network write_plant write_result",
        "plant": "OBJECTIVES Downtime Move Plant Product Progress Result Schedule Setup Stage Storage TankGroup "
        "Violation check",
        "psw": "Design InfeasibleError Network design estimate sensitivity simulate",
        "solving": "METHODS evaluate lower_bound replan solve",
    }
    _PACKAGES = ("experiments", "heuristics", "io", "models", "psw", "report")
    __getattr__, __dir__ = on_first_use(__name__, _HOMES, _PACKAGES)
