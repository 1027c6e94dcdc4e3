"""What the kernels of the path bound share: how they are compiled, the soft minimum, and the gradient step."""

import math
from functools import partial

import numpy as np

from batchplant.kernels import variants

#: A choice that is less likely than this is left out of the gradient.
NEGLIGIBLE = 1e-4
#: The cost of a choice that is not allowed, in floating point.
FORBIDDEN = 1e30

# Sums may be taken in any order, which they must be to use vectors. No certified bound rests on such a sum.
kernel = partial(variants.kernel, fastmath=True)
routine = partial(variants.routine, fastmath=True)


@routine
def soften(costs: np.ndarray, temperature: float) -> float:
    """Turn costs into chances in proportion to about ``exp(-cost / temperature)``, and return their soft minimum."""
    least, total, slope = np.float32(FORBIDDEN), np.float32(0), np.float32(1 / (32 * temperature))
    for index in range(len(costs)):
        least = min(least, costs[index])
    for index in range(len(costs)):
        # (1 - x / 32) ** 32 is near exp(-x), and many times faster. The cut keeps clear of slow subnormal numbers.
        chance = max(np.float32(1) - (costs[index] - least) * slope, np.float32(0.25))
        chance *= chance
        chance *= chance
        chance *= chance
        chance *= chance
        costs[index] = chance * chance
        total += chance * chance
    for index in range(len(costs)):
        costs[index] *= np.float32(1) / total
    return float(least) - temperature * math.log(total)


# The rows of the table that `climb` works on. It has a column for each variable.
VALUE, AVERAGE, GRADIENT, MOMENTUM, SQUARE, RATE, LOWEST, HIGHEST = range(8)


@kernel
def climb(table: np.ndarray, heat: float, memory: float, averaging: float) -> None:
    """Take one step of Adam (Kingma and Ba, 2015) uphill, and move each variable's average towards its value."""
    for column in range(table.shape[1]):
        gradient = table[GRADIENT, column]
        momentum = table[MOMENTUM, column] + 0.2 * (gradient - table[MOMENTUM, column]) + 1e-30
        square = table[SQUARE, column] + memory * (gradient * gradient - table[SQUARE, column]) + 1e-14
        value = table[VALUE, column] + heat * table[RATE, column] * momentum / np.sqrt(square)
        value = min(max(value, table[LOWEST, column]), table[HIGHEST, column])
        table[VALUE, column], table[MOMENTUM, column], table[SQUARE, column] = value, momentum, square
        table[AVERAGE, column] += averaging * (value - table[AVERAGE, column])
