"""Best-known values of public benchmark instances, found by a plant's content and never by its name."""

import hashlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from batchplant.io.catalog import packaged_table
from batchplant.plant import Plant
from batchplant.plant.objectives import as_objective
from batchplant.plant.plant import require_plant


@dataclass(frozen=True)
class Record:
    """The best published value of a benchmark instance.

    Attributes
    ----------
    instance
        The instance's public name.
    value
        The best value that has been published.
    lower_bound
        A published bound below which no sequence can be, or None.
    source
        Who published them.

    Examples
    --------
    >>> import batchplant as bp
    >>> record = bp.best_known(bp.read_plant("ta001"))
    >>> record.instance, record.value, record.proved
    ('ta001', 1278, True)
    """

    instance: str
    value: float
    lower_bound: float | None
    source: str

    @property
    def proved(self) -> bool:
        """Whether `value` is known to be optimal."""
        return self.lower_bound == self.value


def best_known(plant: Plant, objective: str = "makespan") -> Record | None:
    """Return the published record of a benchmark instance.

    Parameters
    ----------
    plant
        It is recognised by its times, stages, set-ups, storage and order, never by its name.
        So an edited instance has no record.
    objective
        The objective that the record is for.

    Returns
    -------
    Record or None
        None if no value is known for this very instance, storage and objective.

    Raises
    ------
    InputError
        If `plant` is no `Plant`, or the objective is unknown.

    Examples
    --------
    >>> import batchplant as bp
    >>> bp.best_known(bp.read_plant("ta001", storage="nis")).value
    1374
    """
    objective = as_objective(objective).name
    arrays = require_plant(plant).stage_arrays
    if (arrays.batches != 1).any() or arrays.transfer.any() or arrays.release.any() or arrays.min_wait.any():
        return None
    if plant.all_downtime:
        return None
    return _records().get(
        (fingerprint(plant), _storage(plant), "common" if plant.has_common_order else "free", objective)
    )


def instance_name(plant: Plant) -> str | None:
    """Return the public name of the instance with this plant's times, stages and set-ups."""
    order = "free" if len(plant.all_stages) < len(plant.units) else "common"
    record = _records().get((fingerprint(plant), "uis", order, "makespan"))
    return record.instance if record else None


def fingerprint(plant: Plant) -> str:
    """Return a hash of the stages and of the processing and set-up times, the same on every system."""
    arrays = plant.stage_arrays
    digest = hashlib.sha256(f"{arrays.product_count} {arrays.unit_count}".encode())
    digest.update(np.where(arrays.allowed, arrays.processing, -1).astype("<f8").tobytes())
    if arrays.setup.any():
        for kind in arrays.setup_kind:
            digest.update(arrays.setup[kind, arrays.setup_kind].astype("<f8").tobytes())
    if (arrays.stage_of != np.arange(arrays.unit_count)).any():
        digest.update(arrays.stage_of.astype("<i8").tobytes())
    return digest.hexdigest()[:16]


def _storage(plant: Plant) -> str | None:
    arrays = plant.stage_arrays
    if arrays.has_unlimited_storage:
        return "uis"
    if len(arrays.pool_gap) or arrays.max_wait.any():
        return None
    holds = arrays.max_hold[:, :-1]
    return "nis" if np.isinf(holds).all() else None if holds.any() else "zw"


@cache
def _records() -> dict[tuple[str, str | None, str, str], Record]:
    credit = {row["source"]: row["credit"] for row in packaged_table("sources.csv")}
    return {
        (row["fingerprint"], row["storage"], row["order"], row["objective"]): Record(
            row["instance"], int(row["value"]), int(row["bound"]) if row["bound"] else None, credit[row["source"]]
        )
        for row in packaged_table("records.csv")
    }
