"""Choosing the next layer among the children, and keeping the slots filled."""

import numpy as np

from batchplant.kernels.beam.arrays import (
    CLOCK,
    COMPLETION,
    DEPTH,
    HEADS,
    KEY,
    LOADED,
    PARENT,
    ROUTE,
    SCORE,
    SLOT,
    SLOTS_USED,
    SPENT,
    TERMS,
    Layers,
    StageGuide,
    Tray,
)
from batchplant.kernels.stages.numbers import LANES, read, write
from batchplant.kernels.stages.placing import occupy
from batchplant.kernels.stages.table import UNIT, VISIT_SIZE, Shop
from batchplant.kernels.stages.timing import recipe_of, setup_row, setups_of
from batchplant.kernels.variants import inlined, routine

_BANDS = 4


@inlined
def _nth_least(values: np.ndarray, count: int, nth: int) -> float:
    """Hoare's selection among the first values."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[nth], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < nth else low, right if nth < left else high
    return values[nth]


@routine
def trim(tray: Tray, width: int) -> None:
    """Keep the best child of each key, and of those the best `width`."""
    reals, wholes, size, distinct = tray.reals, tray.wholes, 2, 0
    while size < 2 * tray.size[0]:
        size *= 2
    for place in range(size):
        tray.by_key[place] = -1
    for child in range(tray.size[0]):
        place = wholes[child, KEY] & (size - 1)
        while tray.by_key[place] >= 0 and wholes[tray.by_key[place], KEY] != wholes[child, KEY]:
            place = (place + 1) & (size - 1)
        rival = tray.by_key[place]
        if rival >= 0 and reals[rival, SCORE] <= reals[child, SCORE]:
            reals[child, SCORE] = np.inf
            continue
        tray.by_key[place] = child
        if rival >= 0:
            reals[rival, SCORE] = np.inf
    for child in range(tray.size[0]):
        tray.scores[distinct] = reals[child, SCORE]
        distinct += reals[child, SCORE] < np.inf
    ties = width
    if distinct >= width:
        tray.cut[0] = _nth_least(tray.scores, distinct, width - 1)
        for child in range(width):
            ties -= tray.scores[child] < tray.cut[0]
    kept = 0
    for child in range(tray.size[0]):
        score = reals[child, SCORE]
        if score < tray.cut[0] or (score == tray.cut[0] and score < np.inf and ties > 0):
            source, target = (reals[child], 0), (reals[kept], 0)
            for column in range(reals.shape[1] if kept < child else 0):
                write(target, column, read(source, column))
            for column in range(3):
                wholes[kept, column] = wholes[child, column]
            kept, ties = kept + 1, ties - (score == tray.cut[0])
    tray.size[0] = kept


@inlined
def _sort_roughly(tray: Tray) -> None:
    """List the children in `by_key`: the best first, and then by bands of score. Good heads lower the cut early."""
    best, worst, listed, above = np.inf, -np.inf, 0, -np.inf
    for child in range(tray.size[0]):
        best, worst = min(best, tray.reals[child, SCORE]), max(worst, tray.reals[child, SCORE])
    for band in range(_BANDS + 1):
        up_to = np.inf if band == _BANDS else best + (worst - best) * (1 - 0.5**band)
        for child in range(tray.size[0]):
            tray.by_key[listed] = child
            listed += above < tray.reals[child, SCORE] <= up_to
        above = up_to


@inlined
def adopt_children(shop: Shop, layers: Layers, tray: Tray) -> None:
    """Make the children in a tray the next layer, with the best first, and empty the tray."""
    depth, count = layers.counts[DEPTH] + 1, tray.size[0]
    _sort_roughly(tray)
    for head in range(count):
        child = tray.by_key[head]
        parent, slot = tray.wholes[child, PARENT], tray.wholes[child, SLOT]
        for block in range(layers.open.shape[2]):
            layers.open[depth & 1, head, block] = layers.open[1 - (depth & 1), parent, block]
        layers.open[depth & 1, head, slot // LANES] -= 1 << slot % LANES
        layers.reals[head, CLOCK] = layers.clocks[depth, head] = tray.reals[child, CLOCK]
        layers.reals[head, SPENT], layers.keys[head] = tray.reals[child, SPENT], tray.wholes[child, KEY]
        layers.parents[depth, head], layers.batches[depth, head] = parent, layers.slot_batch[slot]
        state, route = layers.states[depth & 1, head], tray.reals[child, ROUTE:]
        for row in range(len(state)):
            state[row] = layers.states[1 - (depth & 1), parent, row]
        occupy(shop, layers.slot_batch[slot], (state, 0), route, tray.reals[child, COMPLETION])
        for stage in range(shop.stages):
            layers.units[depth, head, stage] = route[stage * VISIT_SIZE + UNIT]
    layers.counts[DEPTH], layers.counts[HEADS] = depth if count else depth - 1, count
    tray.size[0], tray.cut[0] = 0, np.inf


@inlined
def _is_open(layers: Layers, head: int, slot: int) -> int:
    return layers.open[layers.counts[DEPTH] & 1, head, slot // LANES] >> slot % LANES & 1


@routine
def _load(shop: Shop, guide: StageGuide, layers: Layers, slot: int, batch: int, like: int) -> None:
    """Put a batch in a slot. It is open in all heads, or else in those in which the slot `like` was."""
    recipe, block, lane = recipe_of(shop, batch), slot // LANES, slot % LANES
    setups, setup_rows = setups_of(shop, recipe), setup_row(shop, shop.units, 0.0)
    layers.slot_batch[slot] = batch
    for row in range(shop.recipe_size):
        write((layers.recipes, (block * shop.recipe_size + row) * LANES), lane, read(recipe, row))
    for row in range(setup_rows):
        write((layers.setups, (block * setup_rows + row) * LANES), lane, read(setups, row))
    for row in range(TERMS):
        layers.slot_terms[row * len(layers.slot_batch) + slot] = guide.terms[row, batch]
    opened = layers.open[layers.counts[DEPTH] & 1]
    for head in range(layers.counts[HEADS]):
        is_open = 1 if like < 0 else _is_open(layers, head, like)
        if like >= 0:
            opened[head, like // LANES] -= is_open << like % LANES
        opened[head, block] |= is_open << lane


@inlined
def _free_slot(shop: Shop, guide: StageGuide, layers: Layers, turn: int) -> None:
    """Give up the slot at some turn of the order. The last slot takes its place, so that no lane is wasted."""
    order, last = layers.slot_order, layers.counts[SLOTS_USED] - 1
    slot = order[turn]
    for later in range(last):
        order[later] = order[later + (later >= turn)]
    layers.counts[SLOTS_USED] = last
    if layers.counts[LOADED] < len(guide.order):
        order[last], layers.counts[SLOTS_USED] = slot, last + 1
        _load(shop, guide, layers, slot, guide.order[layers.counts[LOADED]], -1)
        layers.counts[LOADED] += 1
    elif slot != last:
        _load(shop, guide, layers, slot, layers.slot_batch[last], last)
        for later in range(last):
            order[later] = slot if order[later] == last else order[later]


@inlined
def fill_slots(shop: Shop, guide: StageGuide, layers: Layers) -> None:
    """Free the slots that are open in no head.

    If half of all slots are closed in each head, those heads are dropped that lack the best one's oldest batch.
    """
    counts, slots = layers.counts, len(layers.slot_batch)
    while counts[SLOTS_USED] < slots and counts[LOADED] < len(guide.order):
        slot = layers.slot_order[counts[SLOTS_USED]] = counts[SLOTS_USED]
        _load(shop, guide, layers, slot, guide.order[counts[LOADED]], -1)
        counts[SLOTS_USED], counts[LOADED] = slot + 1, counts[LOADED] + 1
    turn = 0
    while turn < counts[SLOTS_USED]:
        slot, head = layers.slot_order[turn], 0
        while head < counts[HEADS] and not _is_open(layers, head, slot):
            head += 1
        is_crowded = counts[LOADED] < len(guide.order) and 2 * (counts[LOADED] - counts[DEPTH]) <= slots
        if head == 0 or (head < counts[HEADS] and not is_crowded):
            turn += 1
            continue
        for other in range(counts[HEADS]):
            if _is_open(layers, other, slot):
                layers.reals[other, SPENT] = np.inf
                for block in range(layers.open.shape[2]):
                    layers.open[counts[DEPTH] & 1, other, block] = 0
        _free_slot(shop, guide, layers, turn)
