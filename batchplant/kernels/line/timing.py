"""The times at which each batch of one sequence fills and leaves each unit."""

import numpy as np

from batchplant.kernels.tables import Line
from batchplant.kernels.variants import kernel

from .step import advance, recipe, setup_between


@kernel
def time_sequence(
    line: Line,
    sequence: np.ndarray,
    pools: tuple[np.ndarray, np.ndarray, np.ndarray],
    state: np.ndarray,
    free: np.ndarray,
    turn: np.ndarray,
    events: np.ndarray,
) -> None:
    """Fill `events`, indexed [position, fill or leave, unit]. The tanks of a pool are used in turn."""
    pool_of, first_tank, cleaning = pools
    units, previous = line.units, line.products
    for position in range(len(sequence)):
        product = sequence[position]
        for gap in range(units - 1):
            pool = pool_of[product, gap]
            state[units + gap] = free[first_tank[pool] + turn[pool]] if pool >= 0 else 0.0
        setup = setup_between(line, 0, previous, product)
        advance(line, 0, (state, 0), recipe(line, 0, product), setup, (state, 0), (events, 2 * units * position))
        for gap in range(units - 1):
            pool = pool_of[product, gap]
            if pool >= 0:
                free[first_tank[pool] + turn[pool]] = state[units + gap] + cleaning[pool]
                turn[pool] = turn[pool] + 1 if first_tank[pool] + turn[pool] + 1 < first_tank[pool + 1] else 0
        previous = product
