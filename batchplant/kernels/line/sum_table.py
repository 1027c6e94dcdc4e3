"""For a summed objective: a table of what the batches after a set must cost, whatever their order.

It has an entry for each set, and for each set-up kind that the set's last batch may have. An entry holds two bounds.

- The *floor*: no head of the set is sooner, in any slot, than its *least head*. Timing each next batch from the least
  head of its own set gives a cost for each order of the rest. The floor is the least of those.
- A *line* for each unit u: the rest costs at least ``weight left · head[u] + intercept[u]``. This takes lateness as
  linear, and follows one path of events for all the batches left, from which each branches off to its own completion::

      intercept[set][u] = min over next batches j of
          weight left · setup[u] + weight[j] · (delay[j, last unit, u] - date[j])
          + max over units v of (weight left after j · delay[j, v, u] + intercept[set + j][v])

  where ``delay[j, v, u]`` is the least time from unit u's being ready for batch j to unit v's being empty of it.

An entry is as large as a state. `least_heads` fills it with the least head. `costs_to_come` then replaces the units'
slots with the intercepts, and the score with the floor.
"""

import numpy as np

from batchplant.kernels.sets import Sets
from batchplant.kernels.tables import DATE, Line
from batchplant.kernels.variants import inlined, kernel, routine

from . import LANES, Lanes, Source, Target
from .lanes import larger, like, number, put, take, where
from .sets import count_batches, count_next, weight_of
from .step import advance, batch_row, copy_state, empty_state, recipe, score, setup_between

NO_PATH = -1  # in `delays`


@inlined
def entry_of(line: Line, table: np.ndarray, subset: int, kind: int) -> Target:
    """The entry of a set whose last batch has a set-up kind. The empty set has just one, that of kind 0."""
    return table, (subset * (line.kind_count - 1) + kind) * line.slots


@inlined
def _is_reached(line: Line, head: Source) -> bool:
    """Whether the set of a least head has a batch of its kind."""
    return number(score(line, head)) < line.ceiling


@inlined
def cost_to_come(line: Line, entry: Source, heads: Source, weight_left: int) -> Lanes:
    """A bound on the cost of the batches after some heads of a set, from the set's entry."""
    bound = like(heads, number(score(line, entry)))
    for unit in range(line.units):
        bound = larger(bound, take(heads, unit) * weight_left + take(entry, unit))
    return bound


@kernel
def root_bound(line: Line, batches: np.ndarray, table: np.ndarray) -> int:
    """A bound on the cost of every sequence."""
    weight = 0
    for product in range(line.products):
        weight += batches[product] * weight_of(line, product)
    return number(cost_to_come(line, entry_of(line, table, 0, 0), empty_state(line, 0), weight))


@routine
def _time_next(line: Line, head: Source, before: int, product: int, state: np.ndarray) -> None:
    advance(line, 0, head, recipe(line, 0, product), setup_between(line, 0, before, product), (state, 0), None)


@kernel
def measure_delays(line: Line, late: int, head: np.ndarray, state: np.ndarray, delays: np.ndarray) -> None:
    """Fill ``delays[product, v, u]``, by timing each batch after a state in which only unit u is `late`.

    That must be later than a batch can otherwise end, so that any time beyond it is due to that unit.
    """
    for product in range(line.products):
        for unit in range(line.units):
            head[unit] = late
            _time_next(line, (head, 0), line.products, product, state)
            head[unit] = 0
            for emptied in range(line.units):
                delays[product, emptied, unit] = max(NO_PATH, state[emptied] - late)


@kernel
def least_heads(
    line: Line, sets: Sets, examples: np.ndarray, table: np.ndarray, state: np.ndarray, first: int, end: int, steps: int
) -> int:
    """Write the least heads of the sets from `first` to before `end`, for about `steps` steps. Return the next set.

    `examples` has a product of each set-up kind.
    """
    count_batches(line, sets, first)
    for subset in range(first, end):
        if steps <= 0:
            return subset
        for kind in range(len(examples)):
            copy_state(line, empty_state(line, 0), entry_of(line, table, subset, kind))
            if subset or kind:
                for slot in range(line.slots):
                    put(entry_of(line, table, subset, kind), slot, line.ceiling)
        for product in range(line.products):
            smaller_set, soonest = subset - sets.radix[product], entry_of(line, table, subset, line.kinds[product])
            for kind in range(len(examples) if sets.counts[product] else 0):
                head = entry_of(line, table, smaller_set, kind)
                if _is_reached(line, head):
                    _time_next(line, head, examples[kind] if smaller_set else line.products, product, state)
                    for slot in range(line.slots):
                        put(soonest, slot, min(number(take(soonest, slot)), state[slot]))
                    steps -= 1
        count_next(line, sets)
    return end


@inlined
def _intercepts_from(
    line: Line, product: int, after: Source, weight_after: int, delays: tuple[np.ndarray, int], target: np.ndarray
) -> None:
    """Write the intercepts of the orders that go on with `product`, set-ups aside. There is a unit in each lane."""
    numbers, stride = delays
    date = number(take(recipe(line, 0, product), batch_row(line, DATE)))
    for first in range(0, line.units, LANES):
        delay = numbers, product * line.units * stride + first, stride
        onward = like(delay, -line.ceiling)
        for unit in range(line.units):
            through = take(delay, unit) * weight_after + take(after, unit)
            onward = where(take(delay, unit) > NO_PATH, larger(onward, through), onward)
        put((target, first, LANES), 0, onward + (take(delay, line.units - 1) - date) * weight_of(line, product))


@kernel
def costs_to_come(
    line: Line,
    sets: Sets,
    examples: np.ndarray,
    table: np.ndarray,
    delays: tuple[np.ndarray, int],
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    first: int,
    end: int,
    steps: int,
) -> int:
    """Turn least heads into bounds, for about `steps` steps. `first`, `end` and the result number the batches *left*.

    `delays` is the flat array that `measure_delays` filled, and the length of its rows.
    A count of late batches is not linear in lateness. Its intercepts stay as low as the scratch array has them.
    """
    state, intercepts, entries = scratch
    units, floor = line.units, line.slots - 1
    count_batches(line, sets, first)
    for left in range(first, end):
        if steps <= 0:
            return left
        subset, weight = sets.whole - left, 0
        for product in range(line.products):
            weight += sets.counts[product] * weight_of(line, product)
        for at in range(len(entries)):
            entries[at] = line.ceiling if left else 0
        for product in range(line.products):
            if sets.counts[product] == 0:
                continue
            after = entry_of(line, table, subset + sets.radix[product], line.kinds[product])
            if not line.counts_late:
                _intercepts_from(line, product, after, weight - weight_of(line, product), delays, intercepts)
            for kind in range(len(examples)):
                head, best = entry_of(line, table, subset, kind), entry_of(line, entries, 0, kind)
                if _is_reached(line, head):
                    before = examples[kind] if subset else line.products
                    _time_next(line, head, before, product, state)
                    cost = state[floor] - number(score(line, head)) + number(score(line, after))
                    put(best, floor, min(number(score(line, best)), cost))
                    setup = setup_between(line, 0, before, product)
                    for unit in range(units):
                        intercept = intercepts[unit] + weight * number(take(setup, unit))
                        put(best, unit, min(number(take(best, unit)), intercept))
                    steps -= 1
        for kind in range(len(examples)):
            copy_state(line, entry_of(line, entries, 0, kind), entry_of(line, table, subset, kind))
        count_next(line, sets)
    return end
