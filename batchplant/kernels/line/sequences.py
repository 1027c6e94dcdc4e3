"""Random numbers, and edits of a sequence."""

import numpy as np

from batchplant.kernels.variants import inlined


@inlined
def draw(random: np.ndarray, count: int) -> int:
    """A random whole number below `count`, by Marsaglia's 32-bit xorshift."""
    state = random[0]
    state ^= (state << 13) & 0xFFFFFFFF
    state ^= state >> 17
    state ^= (state << 5) & 0xFFFFFFFF
    random[0] = state
    return (state * count) >> 32


@inlined
def accepts(random: np.ndarray, loss: float, temperature: float) -> bool:
    """Metropolis' rule: always for no loss, else with probability exp(-loss / temperature)."""
    return loss <= 0 or (loss < 20 * temperature and draw(random, 1 << 30) < (1 << 30) * np.exp(-loss / temperature))


@inlined
def move(sequence: np.ndarray, origin: int, destination: int) -> None:
    """Take out the batch at `origin`, and put it back so that it stands at `destination`."""
    product = sequence[origin]
    for position in range(origin, destination):
        sequence[position] = sequence[position + 1]
    for position in range(origin, destination, -1):
        sequence[position] = sequence[position - 1]
    sequence[destination] = product


@inlined
def copy(sequence: np.ndarray, target: np.ndarray) -> None:
    """Copy a sequence."""
    for position in range(len(sequence)):
        target[position] = sequence[position]
