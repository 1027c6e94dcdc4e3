"""What the kernels of the subset search are told, besides the line."""

from typing import NamedTuple

import numpy as np


class Sets(NamedTuple):
    """The numbering that `line/sets.py` explains. Each worker needs its own, since kernels write to `counts`."""

    batches: np.ndarray  # [P]
    radix: np.ndarray  # [P], what one batch of each product adds to a set's number
    counts: np.ndarray  # [P], the set at hand
    whole: int  # the number of the set of all batches


class Keeping(NamedTuple):
    """How a pass keeps labels."""

    side: int
    most: int  # labels in a group; any more are merged
    by_product: bool  # whether a set has a group for each last product, or just one
    # [position, first | end]: the pass need only see orders whose first batches are of products in these ranges
    opening: np.ndarray = np.zeros((0, 2), np.int64)


def number_sets(batches: np.ndarray) -> Sets:
    """Return the numbering for so many batches of each product."""
    radix = np.cumprod(np.append(1, batches + 1), dtype=np.int64)
    return Sets(np.array(batches, np.int64), radix[:-1], np.zeros(len(batches), np.int64), int(radix[-1]) - 1)
