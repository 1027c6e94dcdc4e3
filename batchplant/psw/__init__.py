"""Design of a batch-storage network under random failures, by the periodic square wave (PSW) model."""

from batchplant.psw.activities import Demand, Disposal, Process, Purchase
from batchplant.psw.checker import check_design
from batchplant.psw.curves import sensitivity
from batchplant.psw.designing import design, flow_model
from batchplant.psw.envelopes import (
    Envelope,
    feed_envelope,
    product_envelope,
    time_loss_envelope,
    waste_envelope,
    whole_long_cycle,
)
from batchplant.psw.lots import (
    Costs,
    Route,
    aggregated_cost,
    batch_size,
    cost_split,
    cycle_time,
    lot_cost,
    opening_stock,
    storage_size,
)
from batchplant.psw.network import Network, Store
from batchplant.psw.parts import ActivityDesign, StorageDesign
from batchplant.psw.records import Estimate, availability_from_repairs, estimate, long_cycle_batches
from batchplant.psw.result import Design, InfeasibleError
from batchplant.psw.risks import Simulation, StockPath, StorageRisk
from batchplant.psw.simulation import simulate
from batchplant.psw.startup import start_times

__all__ = [
    "ActivityDesign",
    "Costs",
    "Demand",
    "Design",
    "Disposal",
    "Envelope",
    "Estimate",
    "InfeasibleError",
    "Network",
    "Process",
    "Purchase",
    "Route",
    "Simulation",
    "StockPath",
    "StorageDesign",
    "StorageRisk",
    "Store",
    "aggregated_cost",
    "availability_from_repairs",
    "batch_size",
    "check_design",
    "cost_split",
    "cycle_time",
    "design",
    "estimate",
    "feed_envelope",
    "flow_model",
    "long_cycle_batches",
    "lot_cost",
    "opening_stock",
    "product_envelope",
    "sensitivity",
    "simulate",
    "start_times",
    "storage_size",
    "time_loss_envelope",
    "waste_envelope",
    "whole_long_cycle",
]
