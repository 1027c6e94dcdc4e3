"""What a plant is: the plant, its schedules and results, and the checker."""

from batchplant.plant.checker import Violation, check
from batchplant.plant.downtime import Downtime
from batchplant.plant.objectives import OBJECTIVES, Objective
from batchplant.plant.plant import Plant
from batchplant.plant.products import Product, Setup
from batchplant.plant.result import Move, Progress, Result
from batchplant.plant.schedule import Schedule
from batchplant.plant.stages import Stage
from batchplant.plant.storage import Storage, TankGroup

__all__ = [
    "OBJECTIVES",
    "Downtime",
    "Move",
    "Objective",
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
    "check",
]
