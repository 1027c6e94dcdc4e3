"""Working out what a partial schedule leaves out: the other events of a visit, and the order of the batches."""

from collections import Counter
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, shown
from batchplant.plant.plant import Plant
from batchplant.plant.schedule import Schedule
from batchplant.plant.storage import Storage


def completed_schedule(
    plant: Plant, sequence: Sequence[str], given: Mapping[str, np.ndarray], gaps: Sequence[Storage]
) -> Schedule:
    """Return the schedule with some events given, each indexed [position, unit]. The times and `gaps` give the rest."""
    arrays, index = plant.stage_arrays, {name: row for row, name in enumerate(plant.product_names)}
    rows = [index[name] for name in sequence]
    processing = arrays.processing[rows]
    into, out_of = (transfer[rows][:, arrays.stage_of] for transfer in (arrays.transfer_in, arrays.transfer_out))
    start = (
        given["start"] if "start" in given else given["fill"] + into if "fill" in given else given["end"] - processing
    )
    fill, end = given.get("fill", start - into), given.get("end", start + processing)
    if "leave" in given or "empty" in given:
        leave = given["leave"] if "leave" in given else given["empty"] - out_of
    else:
        leave, next_fill = end.copy(), Schedule(plant, tuple(sequence), fill, start, end, end, end).onward("fill")
        for units, storage in zip(arrays.stage_units, gaps, strict=False):
            if storage.policy in ("NIS", "ZW"):
                leave[:, units] = np.where(np.isnan(next_fill[:, units]), end[:, units], next_fill[:, units])
            elif storage.policy != "UIS" or storage.max_wait is not None:
                cause = f"the other times do not tell when a batch leaves {shown(storage.after)} for its storage"
                raise InputError(f"{cause}. Add the column 'leave' or 'empty'.")
    return Schedule(plant, tuple(sequence), fill, start, end, leave, given.get("empty", leave + out_of))


def batch_labels(products: Sequence[str], stages: Sequence[int], times: Mapping[str, np.ndarray]) -> list[Any]:
    """Label each row with its batch where there are no positions: a product's batches keep their order in time."""
    labels: list[Any] = [None] * len(products)
    turns: Counter[tuple[str, int]] = Counter()
    for row in np.lexsort(list(times.values())[::-1]).tolist():
        turns[products[row], stages[row]] += 1
        labels[row] = products[row], turns[products[row], stages[row]]
    return labels


def order_in_time(plant: Plant, events: Sequence[np.ndarray]) -> np.ndarray:
    """Return the batches in the order that their times show. Each of the `events` is indexed [batch, unit]."""
    if plant.is_line:
        return np.lexsort(np.hstack(events).T[::-1])
    order = np.argsort(np.fmin.reduce(events[0], axis=1), kind="stable")
    if not plant.has_common_order:
        return order
    # A batch that skips the first stages may begin early, and yet come late in the common order.
    graph: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(order.tolist(), ()))
    for times in np.mean(events, axis=0).T:
        visitors = order[~np.isnan(times[order])]
        for before, after in pairwise(visitors[np.argsort(times[visitors], kind="stable")].tolist()):
            graph.add(after, before)
    try:
        return np.array(list(graph.static_order()))
    except CycleError:  # there is no common order, as `check` will say
        return order


def stand_in(plant: Plant, sequence: Sequence[str]) -> Plant:
    """Return a plant with the units and clock of this one, that makes just these batches.

    A product that `plant` no longer has takes no time on any unit.
    """
    known = {product.name: dict(product) for product in plant.products}
    unknown = {"processing": [0] * len(plant.units)}
    products = [
        known.get(name, unknown) | {"name": name, "batches": count, "due": None}
        for name, count in Counter(sequence).items()
    ]
    return plant.replace(products=products, setups=(), storage=())
