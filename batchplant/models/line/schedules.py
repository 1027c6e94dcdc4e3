"""The schedule that a solved model stands for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from batchplant.plant import Schedule


def schedule_of(model: Any, sequence: Sequence[str]) -> Schedule | None:
    """Return the model's own times, or None if so many rules were taken out that some time has no value."""
    arrays, products = model.plant.arrays, model.plant.indices(sequence)
    transfer, processing = arrays.transfer[products], arrays.processing[products]
    if hasattr(model, "assign"):
        fill, leave = (
            np.array([[times[k, unit].value for unit in model.units] for k in model.positions], dtype=float)
            for times in (model.fill, model.leave)
        )
    else:  # a tour has no times: each batch is one rigid block, charged its delay after the one before
        delays = np.array(list(arrays.delay_rows()))[products[:-1], products[1:]]
        fill = np.append(0, delays.cumsum())[:, None] + arrays.earliest_fill[products]
        leave = fill + transfer[:, :-1] + processing
    if np.isnan([fill, leave]).any():
        return None
    start = fill + transfer[:, :-1]
    return Schedule(model.plant, tuple(sequence), fill, start, start + processing, leave, leave + transfer[:, 1:])
