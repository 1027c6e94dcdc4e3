"""Sets of batches. Batches of one product are alike, so a set is a count for each product.

A set is numbered by reading its counts as the digits of a number, the first product's digit being the lowest.
So a set comes after all of its subsets, and the numbers of a set and of the rest add up to that of the whole.
"""

from batchplant.kernels.sets import Sets
from batchplant.kernels.tables import WEIGHT, Line
from batchplant.kernels.variants import inlined

from .lanes import number, take
from .step import batch_row, recipe


@inlined
def count_batches(line: Line, sets: Sets, subset: int) -> None:
    """Write the digits of a set's number into `sets.counts`."""
    for product in range(line.products):
        sets.counts[product] = subset // sets.radix[product] % (sets.batches[product] + 1)


@inlined
def count_next(line: Line, sets: Sets) -> None:
    """Turn `sets.counts` into those of the set with the next number."""
    for product in range(line.products):
        if sets.counts[product] < sets.batches[product]:
            sets.counts[product] += 1
            return
        sets.counts[product] = 0


@inlined
def weight_of(line: Line, product: int) -> int:
    """The weight of one batch in a sum."""
    return number(take(recipe(line, 0, product), batch_row(line, WEIGHT)))


@inlined
def weight_left(line: Line, sets: Sets) -> int:
    """The weight of the batches that are not in `sets.counts`."""
    weight = 0
    for product in range(line.products):
        weight += (sets.batches[product] - sets.counts[product]) * weight_of(line, product)
    return weight
