"""Readers and writers of plants, networks, schedules and tables, with the built-in instances and their records."""

from typing import TYPE_CHECKING

from batchplant.common.lazy import on_first_use
from batchplant.io.benchmarks.records import Record, best_known
from batchplant.io.catalog import builtin_names, caveat
from batchplant.io.inputs import convert, read_network, read_plant, read_plants, write_network, write_plant

if TYPE_CHECKING:
    from batchplant.io.dataframes import read_table
    from batchplant.io.results.schedules import read_old_schedule as read_old_schedule
    from batchplant.io.results.schedules import read_schedule
    from batchplant.io.results.table import TankMismatch
    from batchplant.io.results.whole import read_result, write_result
else:
    _HOMES = {
        "dataframes": "read_table",
        "results.schedules": "read_old_schedule read_schedule",
        "results.table": "TankMismatch",
        "results.whole": "read_result write_result",
    }
    __getattr__, __dir__ = on_first_use(__name__, _HOMES)

__all__ = [
    "Record",
    "TankMismatch",
    "best_known",
    "builtin_names",
    "caveat",
    "convert",
    "read_network",
    "read_plant",
    "read_plants",
    "read_result",
    "read_schedule",
    "read_table",
    "write_network",
    "write_plant",
    "write_result",
]
