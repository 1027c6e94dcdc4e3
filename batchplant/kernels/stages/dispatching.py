"""Building a sequence by choosing each next batch by what it costs the plant and how urgent it is."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import move
from batchplant.kernels.stages.placing import ANY_UNIT, EMPTY, place
from batchplant.kernels.stages.table import DATE, FIRST, LAST, WEIGHT, Shop
from batchplant.kernels.stages.timing import AT_LEAVE, has_begun
from batchplant.kernels.variants import kernel


class Priority(NamedTuple):
    """The next batch has the least ``log((lost + on_work · work + floor) / weight) + slack / urgency``.

    Work is its processing time, and lost time all else that it adds to its units: set-ups, waiting and blocking.
    This is the apparent tardiness cost of Vepsalainen and Morton (1987), with lost time counted.
    """

    on_work: float
    floor: float
    urgency: float
    candidates: int  # how many of the waiting batches are tried


@kernel
def dispatch(
    shop: Shop,
    priority: Priority,
    sequence: np.ndarray,
    units: np.ndarray,
    states: np.ndarray,
    times: np.ndarray,
    first: int,
    steps: int,
) -> None:
    """Settle `steps` positions from `first` on. Row 0 of `states` is that before `first`, and row 1 is for trials."""
    for position in range(first, min(first + steps, len(sequence))):
        is_begun = has_begun(shop, sequence[position], int(shop.products[shop.product_of[sequence[position]], FIRST]))
        chosen, least = position, np.inf
        past = position + 1 if is_begun else min(position + priority.candidates, len(sequence))
        for candidate in range(position, past + 1):
            is_final = candidate == past
            batch = sequence[chosen if is_final else candidate]
            product = shop.product_of[batch]
            for slot in range(states.shape[1]):
                states[1, slot] = states[0, slot]
            for stage in range(units.shape[1]):
                units[batch, stage] = ANY_UNIT
            if not place(shop, batch, units, 0.5, states, 1, times) or is_final:
                continue
            used = priority.floor
            for stage in range(units.shape[1]):
                unit = units[batch, stage]
                if unit >= 0:
                    used += states[1, EMPTY + unit] - states[0, EMPTY + unit]
                    used -= (1 - priority.on_work) * shop.processing[product, unit]
            slack = shop.products[product, DATE] - times[AT_LEAVE, int(shop.products[product, LAST])]
            index = np.log(used / (shop.products[product, WEIGHT] + 1e-9)) + min(
                max(0.0, slack) / priority.urgency, 1e6
            )
            index += 1e3 if shop.counts_late and slack < 0 else 0.0  # it is late anyway
            if index < least:
                chosen, least = candidate, index
        for slot in range(states.shape[1]):
            states[0, slot] = states[1, slot]
        move(sequence, chosen, position)
