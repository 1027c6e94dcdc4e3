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
        It is recognised by its times, set-ups and storage, never by its name. So an edited instance has no record.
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
    objective = as_objective(objective)
    arrays = require_plant(plant).arrays
    if (arrays.batches != 1).any() or arrays.transfer.any() or arrays.release.any():
        return None
    return _records().get((fingerprint(plant), _storage(plant), objective))


def instance_name(plant: Plant) -> str | None:
    """Return the public name of the instance with this plant's times and set-ups."""
    record = _records().get((fingerprint(plant), "uis", "makespan"))
    return record.instance if record else None


def fingerprint(plant: Plant) -> str:
    """Return a hash of the processing and set-up times, the same on every system."""
    arrays = plant.arrays
    digest = hashlib.sha256(f"{arrays.product_count} {arrays.unit_count}".encode())
    digest.update(arrays.processing.astype("<f8").tobytes())
    if arrays.setup.any():
        for kind in arrays.setup_kind:
            digest.update(arrays.setup[kind, arrays.setup_kind].astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def _storage(plant: Plant) -> str | None:
    arrays = plant.arrays
    if arrays.has_unlimited_storage:
        return "uis"
    if arrays.is_zero_wait:
        return "zw"
    blocking = not (len(arrays.pool_gap) or arrays.max_wait.any()) and np.isinf(arrays.max_hold).all()
    return "nis" if blocking else None


@cache
def _records() -> dict[tuple[str, str | None, str], Record]:
    credit = {row["source"]: row["credit"] for row in packaged_table("sources.csv")}
    return {
        (row["fingerprint"], row["storage"], row["objective"]): Record(
            row["instance"], int(row["value"]), int(row["bound"]) if row["bound"] else None, credit[row["source"]]
        )
        for row in packaged_table("records.csv")
    }
