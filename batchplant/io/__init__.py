"""Readers and writers of plants, networks, schedules and tables, with the built-in instances and their records."""

from batchplant.io.catalog import builtin_names, caveat
from batchplant.io.plants import read_plant, read_plants
from batchplant.io.records import Record, best_known

__all__ = ["Record", "best_known", "builtin_names", "caveat", "read_plant", "read_plants"]
