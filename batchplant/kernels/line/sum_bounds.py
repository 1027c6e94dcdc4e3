"""A bound on the cost of the batches left at a node of the tree, for a summed objective. It needs no table of sets."""

import numpy as np

from batchplant.kernels.tables import DATE, Line
from batchplant.kernels.variants import inlined, routine

from .lanes import number, take
from .nodes import WORK_FIELD, state_of
from .sets import weight_of
from .step import batch_row, recipe, unit_row

# The entries of `ranks[unit, rank]`: the product of each rank in three orders, then two times of product `rank`.
BY_WORK, BY_WORK_PER_WEIGHT, BY_DUE, TO_NEXT_UNIT, TO_COMPLETION = range(5)


@inlined
def _entry(line: Line, product: int, row: int) -> int:
    return number(take(recipe(line, 0, product), row))


@routine
def remaining_cost(line: Line, nodes: np.ndarray, node: int, ranks: np.ndarray, times: np.ndarray) -> int:
    """A bound on what the batches left will cost: the greater of two.

    Lateness is linear, so on any one unit Smith's order is the cheapest. And the i-th completion is no sooner than
    with the shortest batches first on any unit, which costs least against the due dates in rising order.
    """
    units, products, head = line.units, line.products, state_of(line, nodes, node, 0)
    for slot in range(products + line.batches):
        times[slot] = 0  # the soonest completion of each product, then of each rank
    linear, arrival = 0, 0
    for unit in range(units):
        free = number(take(head, unit))
        # A set-up can run before the batch arrives, and the work counts it.
        free = free if line.has_setups else max(free, arrival)
        clock, cost, least_step, least_rest = free, 0, line.ceiling, line.ceiling
        for rank in range(products):
            product = ranks[unit, rank, BY_WORK_PER_WEIGHT]
            for _ in range(nodes[node + product]):
                work = _entry(line, product, unit_row(line, WORK_FIELD, unit))
                rest, date = ranks[unit, product, TO_COMPLETION], _entry(line, product, batch_row(line, DATE))
                clock += work
                cost += weight_of(line, product) * (clock + rest - date)
                times[product] = max(times[product], free + work + rest)
                least_step, least_rest = min(least_step, ranks[unit, product, TO_NEXT_UNIT]), min(least_rest, rest)
        linear, arrival = max(linear, cost), free + least_step
        clock, slot = free + least_rest, products
        for rank in range(products):
            product = ranks[unit, rank, BY_WORK]
            for _ in range(nodes[node + product]):
                clock += _entry(line, product, unit_row(line, WORK_FIELD, unit))
                times[slot] = max(times[slot], clock)
                slot += 1

    lightest, ranked, alone, alone_weighted, slot = line.ceiling, 0, 0, 0, products
    for rank in range(products):
        product = ranks[0, rank, BY_DUE]
        due, weight = _entry(line, product, batch_row(line, DATE)), weight_of(line, product)
        for _ in range(nodes[node + product] if weight else 0):
            lightest = min(lightest, weight)
            ranked += max(0, times[slot] - due)
            alone += max(0, times[product] - due)
            alone_weighted += weight * max(0, times[product] - due)
            slot += 1
    return max(linear, alone_weighted + lightest * max(0, ranked - alone))
