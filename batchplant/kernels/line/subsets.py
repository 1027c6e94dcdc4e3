"""One pass of the subset search: for each set of batches in turn, the labels of its orders that may beat a cutoff.

The labels of a set are those of each set with one batch fewer, advanced by that batch. A label is dropped if another
dominates it, or if a *table* shows that no order of the other batches completes it below the cutoff.
For a maximum the table is an earlier pass from the other end, whose labels are tails. For a sum see `sum_table`.
"""

from typing import TypeAlias

import numpy as np

from batchplant.kernels.sets import Keeping, Sets
from batchplant.kernels.tables import OUT, Line
from batchplant.kernels.variants import inlined, kernel, routine

from . import DETAILED, LANES, SUMMED, Lanes, Source, Target, int64
from .labels import (
    EXTRA_ROWS,
    LAST,
    SURPLUS,
    cell,
    copy_label,
    first_lanes,
    from_label,
    keep,
    keeps_surplus,
    label_size,
    merge_lanes,
    smaller,
    store_block,
    stored,
)
from .lanes import bits, larger, least, like, lowest_bit, put, take, where
from .sets import count_batches, count_next, weight_left
from .step import advance, copy_state, empty_state, join, recipe, score, setup_between, unit_row
from .sum_table import cost_to_come, entry_of

Store: TypeAlias = tuple[np.ndarray, np.ndarray]
# The entries of `run`: the piece of the pool that this worker may still fill; the value from which labels are
# dropped; whether any labels were merged; the labels stored.
FREE, LIMIT, CUTOFF, MERGED, STORED = range(5)
RUN_SIZE = 5
# Until its turn comes, this is the index of a set that some label leads to. Most sets of a late pass have none.
_REACHED = -1


def scratch_sizes(line: Line, most_in_set: int, most_in_table: int) -> tuple[int, int, int, int, int]:
    """The sizes of a worker's arrays: a window of children, their set-ups, one label, a set's labels, and its tails."""
    size = line.slots + EXTRA_ROWS
    return size * LANES, line.units * LANES, size, size * (most_in_set + LANES), size * most_in_table


@routine
def _advance_window(
    line: Line, side: int, parents: Source, count: int, product: int, children: np.ndarray, setups: np.ndarray
) -> None:
    """Advance the first of `count` labels, as many as there are lanes, by one batch."""
    after, setup, batch = (children, 0, LANES), (setups, 0, LANES), recipe(line, side, product)
    if DETAILED and line.has_setups:
        for lane in range(min(count, LANES)):
            table, start = setup_between(line, side, cell(parents, line.slots + LAST, lane), product)
            for unit in range(line.units):
                setups[unit * LANES + lane] = table[start + unit]
    advance(line, side, parents, batch, setup, after, None)
    put(after, line.slots + LAST, product)
    if keeps_surplus(line):
        # Every order gains this batch's set-up and work on each unit. What the label gains beyond that, they may not.
        surplus = take(parents, line.slots + SURPLUS)
        for unit in range(line.units):
            work = take(setup, unit) + take(batch, unit) + take(batch, unit_row(line, OUT, unit))
            surplus = larger(surplus - (take(after, unit) - take(parents, unit) - work), 0)
        put(after, line.slots + SURPLUS, surplus)


@inlined
def _has_room_for_surplus(line: Line, heads: Source, tail: Source, setup: Source, cutoff: int) -> Lanes:
    """Whether the surplus of a head and a tail can be spread over the units, with each staying below the cutoff."""
    surplus = take(heads, line.slots + SURPLUS) + take(tail, line.slots + SURPLUS)
    for unit in range(line.units):
        mirrored = line.units - 1 - unit
        through = take(heads, unit) + take(tail, mirrored) + take(setup, mirrored)
        surplus = larger(surplus - larger(like(heads, cutoff - 1) - through, 0), 0)
    return surplus == 0


@inlined
def _joined(
    line: Line, side: int, heads: Target, present: Lanes, product: int, tails: np.ndarray, count: int, cutoff: int
) -> Lanes:
    """A value for each head that is below the cutoff if any of `count` tails completes the head below the cutoff."""
    found = like(heads, line.ceiling)
    for index in range(count):
        tail = tails, index * label_size(line)
        setup = setup_between(line, 1 - side, int64(tails[tail[1] + line.slots + LAST]), product)
        values = where(present, join(line, heads, tail, setup, side), line.ceiling)
        if keeps_surplus(line) and bits(values < cutoff):
            values = where(_has_room_for_surplus(line, heads, tail, setup, cutoff), values, line.ceiling)
        found = smaller(found, values)
        if bits(found < cutoff) == bits(present):
            break
    return found


@inlined
def _label_set(
    line: Line,
    sets: Sets,
    subset: int,
    rules: Keeping,
    labels: Store,
    table: Store,
    scratch: tuple[np.ndarray, ...],
    kept: Target,
    run: np.ndarray,
) -> tuple[int, int]:
    """Collect the labels of one set in `kept`. Return how many there are, and the number of steps that it took."""
    side, most, by_product = rules.side, rules.most, rules.by_product
    children, setups, label, _, tails = scratch
    window, cutoff = (children, 0, LANES), run[CUTOFF]
    group, count, steps, weight, tail_count, is_prepared = 0, 0, 1, 0, 0, False
    for product in range(line.products):
        if sets.counts[product] == 0:
            continue
        parents = stored(labels, subset - sets.radix[product])
        if parents[2] and not is_prepared:
            is_prepared = True
            if SUMMED:
                weight = weight_left(line, sets)
            elif len(table[0]):
                block = stored(table, sets.whole - subset)
                tail_count = block[2]
                for index in range(tail_count):
                    copy_label(line, block, index, (tails, index * label_size(line), 1), 0)
        if by_product:
            group, count = group + count, 0
        for first in range(0, parents[2], LANES):
            _advance_window(line, side, from_label(parents, first), parents[2] - first, product, children, setups)
            present, bounds = first_lanes(line, parents[2] - first), score(line, window)
            if SUMMED:
                bounds += cost_to_come(line, entry_of(line, table[1], subset, line.kinds[product]), window, weight)
            elif tail_count:
                bounds = _joined(line, side, window, present, product, tails, tail_count, cutoff)
            wanted = present & (bounds < cutoff)
            lanes = bits(wanted)
            steps += 1 + tail_count
            while lanes:
                if most == 1 and lanes & (lanes - 1):
                    merge_lanes(line, window, wanted, label)
                    lanes, run[MERGED] = 0, 1
                else:
                    copy_label(line, window, lowest_bit(lanes), (label, 0, 1), 0)
                    lanes &= lanes - 1
                count, merged = keep(line, label, from_label(kept, group), count, most, weight)
                run[MERGED] |= merged
                steps += 1 + count // LANES
    return group + count, steps


@inlined
def _mark_next_sets(line: Line, sets: Sets, subset: int, opening: np.ndarray, index: np.ndarray) -> None:
    """Mark the sets with one more batch as reached, as far as the `opening` allows."""
    position, first, end = 0, 0, line.products
    for product in range(line.products if len(opening) else 0):
        position += sets.counts[product]
    if position < len(opening):
        first, end = opening[position, 0], opening[position, 1]
    for product in range(first, end):
        if sets.counts[product] < sets.batches[product]:
            index[subset + sets.radix[product]] = _REACHED


@kernel
def label_sets(
    line: Line,
    sets: Sets,
    rules: Keeping,
    labels: Store,
    table: Store,
    scratch: tuple[np.ndarray, ...],
    run: np.ndarray,
    first: int,
    end: int,
    steps: int,
) -> int:
    """Label the sets from `first` to before `end`, and return the next one to do.

    It stops sooner after `steps` steps, or with FREE beyond LIMIT if this worker's piece of the pool is full.
    A table with an empty index is no table.
    """
    kept = scratch[3], 0, len(scratch[3]) // label_size(line)
    index = labels[0]
    count_batches(line, sets, first)
    for subset in range(first, end):
        if steps <= 0:
            return subset
        count = 0
        if subset == 0:
            root, count = scratch[2], 1
            copy_state(line, empty_state(line, rules.side), (root, 0))
            root[line.slots + LAST], root[line.slots + SURPLUS] = line.products, 0
            copy_label(line, (root, 0, 1), 0, kept, 0)
        elif index[subset] == _REACHED and (len(table[0]) == 0 or table[0][sets.whole - subset]):
            count, taken = _label_set(line, sets, subset, rules, labels, table, scratch, kept, run)
            steps -= taken
        if count:
            start = run[FREE]
            run[FREE] += 1 + count * label_size(line)
            if run[FREE] > run[LIMIT]:
                return subset
            store_block(line, labels, subset, start, kept, count)
            run[STORED] += count
            _mark_next_sets(line, sets, subset, rules.opening, index)
        elif index[subset]:
            index[subset] = 0
        count_next(line, sets)
    return end


@kernel
def trace_back(
    line: Line, sets: Sets, side: int, labels: Store, scratch: tuple[np.ndarray, ...], found: np.ndarray
) -> int:
    """Return the least value among the labels of the whole set, or the ceiling if it has none.

    `found` gets the sequence behind that label. Where labels were merged there may be none, and it gets a near one.
    """
    children, setups, label, nearest, _ = scratch
    window = children, 0, LANES
    sought, next_sought = (label, 0, 1), (nearest, 0, 1)
    subset, value = sets.whole, line.ceiling
    block, no_setup = stored(labels, subset), setup_between(line, 0, line.products, line.products)
    for first in range(0, block[2], LANES):
        heads = from_label(block, first)
        values = score(line, heads) if SUMMED else join(line, heads, empty_state(line, 1 - side), no_setup, side)
        values = where(first_lanes(line, block[2] - first), values, line.ceiling)
        if least(values) < value:
            value = least(values)
            copy_label(line, heads, lowest_bit(bits(values == value)), sought, 0)
    if value >= line.ceiling:
        return line.ceiling

    count_batches(line, sets, subset)
    for position in range(line.batches - 1, -1, -1):
        least_miss, chosen = line.ceiling + 1, 0
        for product in range(line.products):
            if sets.counts[product] == 0 or (line.has_setups and product != label[line.slots + LAST]):
                continue
            parents = stored(labels, subset - sets.radix[product])
            for first in range(0, parents[2], LANES):
                _advance_window(line, side, from_label(parents, first), parents[2] - first, product, children, setups)
                miss = like(window, 0)  # by how much each child is later than the label sought
                for slot in range(line.slots):
                    miss = larger(miss, take(window, slot) - label[slot])
                miss = where(first_lanes(line, parents[2] - first) & (miss < line.ceiling), miss, line.ceiling)
                if least(miss) < least_miss:
                    least_miss, chosen = least(miss), product
                    copy_label(line, parents, first + lowest_bit(bits(miss == least_miss)), next_sought, 0)
        found[line.batches - 1 - position if side else position] = chosen
        copy_label(line, next_sought, 0, sought, 0)
        subset -= sets.radix[chosen]
        sets.counts[chosen] -= 1
    return value
