"""Methods that find good sequences. Exported here are the formulas of Johnson (1954) and of Kim and Cho (1992)."""

from batchplant.heuristics.line.kim_cho import closed_form_makespan, makespan_table, pseudo_times
from batchplant.plant.johnson import johnson_order

__all__ = ["closed_form_makespan", "johnson_order", "makespan_table", "pseudo_times"]
