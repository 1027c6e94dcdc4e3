"""Labels: what the subset search keeps of the orders of one set of batches.

A label is a state, and then two numbers: the product that came LAST, and a SURPLUS.
Two labels are *merged* by taking the lesser of each slot. `advance` is monotone, so the merged label bounds both.
Merging forgets that no single order is early on all units at once, which matters with set-ups. So the surplus says by
how much the units' times add up to more, in every order that the label stands for, than they do in the label.

A *block* holds labels side by side, a row for each number, so that it is a source for the lanes: (array, base, stride).
"""

import numpy as np

from batchplant.kernels.tables import Line
from batchplant.kernels.variants import inlined, routine

from . import DETAILED, LANES, SUMMED, VARIANT, Lanes, Source, Target, int64
from .lanes import bits, larger, least, like, lowest_bit, take, where
from .step import lane_numbers

# The rows after the slots.
LAST, SURPLUS, EXTRA_ROWS = range(3)
# A lesser surplus is still true, so it is cut off where sums of a few of them could overflow.
MOST_SURPLUS = 2**16 - 1 if VARIANT.dtype == "uint16" else 2**29 if VARIANT.dtype == "int32" else 2**56


@inlined
def label_size(line: Line) -> int:
    """How many numbers a label has."""
    return line.slots + EXTRA_ROWS


@inlined
def keeps_surplus(line: Line) -> bool:
    """Whether the surplus is worth its cost. Otherwise it stays 0."""
    return DETAILED and not SUMMED and line.has_setups


@inlined
def stored(store: tuple[np.ndarray, np.ndarray], subset: int) -> Source:
    """The block of a set. Its stride is its number of labels.

    A store is an index and a pool. The index says where in the pool a set's number of labels is, and the block follows.
    The pool begins with a 0, at which all sets without labels point.
    """
    index, pool = store
    start = int64(index[subset])
    return pool, start + 1, int64(pool[start])


@inlined
def store_block(
    line: Line, store: tuple[np.ndarray, np.ndarray], subset: int, start: int, block: Source, count: int
) -> None:
    """Write the first `count` labels of a block into the pool at `start`, as those of a set."""
    index, pool = store
    index[subset], pool[start] = start, count
    for row in range(label_size(line)):
        for label in range(count):
            pool[start + 1 + row * count + label] = cell(block, row, label)


@inlined
def from_label(block: Source, first: int) -> Source:
    """A block without its `first` labels."""
    return block[0], block[1] + first, block[2]


@inlined
def cell(block: Source, row: int, label: int) -> int:
    """One number of one label."""
    return int64(block[0][block[1] + row * block[2] + label])


@inlined
def copy_label(line: Line, block: Source, label: int, target: Target, place: int) -> None:
    """Copy a label from one block to a place in another. A single label is a block of stride 1."""
    for row in range(label_size(line)):
        target[0][target[1] + row * target[2] + place] = cell(block, row, label)


@inlined
def first_lanes(line: Line, count: int) -> Lanes:
    """The mask of the lanes that `count` labels fill."""
    return lane_numbers(line) < min(count, LANES)


@inlined
def smaller(left: Lanes, right: Lanes) -> Lanes:
    """The minimum, lane by lane."""
    return where(left < right, left, right)


@inlined
def merge_into(line: Line, target: Target, place: int, block: Source, label: int) -> None:
    """Merge a label of a block into the one at a place in `target`."""
    array, base, stride = target
    own_surplus, other_surplus = cell(target, line.slots + SURPLUS, place), cell(block, line.slots + SURPLUS, label)
    for slot in range(line.slots):
        own, other = cell(target, slot, place), cell(block, slot, label)
        array[base + slot * stride + place] = merged = min(own, other)
        if keeps_surplus(line) and slot < line.units:
            own_surplus = min(MOST_SURPLUS, own_surplus + own - merged)
            other_surplus = min(MOST_SURPLUS, other_surplus + other - merged)
    array[base + (line.slots + SURPLUS) * stride + place] = min(own_surplus, other_surplus)


@inlined
def merge_lanes(line: Line, window: Source, wanted: Lanes, label: np.ndarray) -> None:
    """Merge the labels in the `wanted` lanes of a window into one."""
    surplus = take(window, line.slots + SURPLUS)
    for slot in range(line.slots):
        times = take(window, slot)
        label[slot] = soonest = least(where(wanted, times, line.ceiling))
        if keeps_surplus(line) and slot < line.units:
            surplus = smaller(surplus + (times - soonest), like(window, MOST_SURPLUS))
    label[line.slots + LAST] = cell(window, line.slots + LAST, 0)
    label[line.slots + SURPLUS] = least(where(wanted, surplus, MOST_SURPLUS))


@inlined
def _losses(line: Line, window: Source, label: np.ndarray, weight_left: int) -> tuple[Lanes, Lanes]:
    """The most that can be lost by going on from each label of a window instead of from `label`, and the reverse.

    A state that is later by at most d delays each batch left by at most d. A label that loses nothing dominates.
    """
    later = sooner = like(window, 0)
    for slot in range(line.slots - 1 if SUMMED else line.slots):
        times, own = take(window, slot), like(window, label[slot])
        later, sooner = larger(later, times - own), larger(sooner, own - times)
    if SUMMED:
        dearer = take(window, line.slots - 1) - label[line.slots - 1]
        return later * weight_left + dearer, sooner * weight_left - dearer
    return later, sooner


@routine
def keep(line: Line, label: np.ndarray, kept: Target, count: int, most: int, weight_left: int) -> tuple[int, bool]:
    """Add a label to the `count` in a block, unless one of them dominates it, and drop those that it dominates.

    If there would be more than `most`, it is merged into the nearest one.
    Return the new count, and whether that happened.
    """
    new = label, 0, 1
    first, nearest, least_distance = 0, 0, line.ceiling
    while first < count and most > 1:
        present = first_lanes(line, count - first)
        their_loss, own_loss = _losses(line, from_label(kept, first), label, weight_left)
        better, worse = bits(present & (their_loss <= 0)), bits(present & (own_loss <= 0))
        if better:
            if keeps_surplus(line):
                merge_into(line, kept, first + lowest_bit(better), new, 0)
            return count, False
        if worse:
            dropped, count = first + lowest_bit(worse), count - 1
            if keeps_surplus(line):
                merge_into(line, new, 0, kept, dropped)
            copy_label(line, kept, count, kept, dropped)
            continue
        if count == most:
            distances = where(present, their_loss + own_loss, line.ceiling)
            if least(distances) < least_distance:
                least_distance = least(distances)
                nearest = first + lowest_bit(bits(distances == least_distance))
        first += LANES
    if count == most:
        merge_into(line, kept, nearest, new, 0)
        return count, True
    copy_label(line, new, 0, kept, count)
    return count + 1, False
