"""Design of a batch-storage network under random failures, by the periodic square wave (PSW) model."""

from batchplant.psw.network import Demand, Disposal, Network, Process, Purchase, Store
from batchplant.psw.result import ActivityDesign, Design, InfeasibleError, StorageDesign

__all__ = [
    "ActivityDesign",
    "Demand",
    "Design",
    "Disposal",
    "InfeasibleError",
    "Network",
    "Process",
    "Purchase",
    "StorageDesign",
    "Store",
]
