"""Growing the heads of a pass by one batch at a time."""

import numpy as np

from batchplant.kernels.beam import arrays
from batchplant.kernels.beam.arrays import CLOCK, DEPTH, HEADS, ROUTE, SCORE, SPENT, WIDTH, Layers, StageGuide, Tray
from batchplant.kernels.beam.choosing import adopt_children, fill_slots, trim
from batchplant.kernels.beam.guiding import clock_after, look_ahead, tail_slope, without_pauses
from batchplant.kernels.line.sequences import draw
from batchplant.kernels.stages.numbers import LANES, Source, holding, read, where, write
from batchplant.kernels.stages.placing import COST, EMPTY, Thrift, cost_with, find_route, last_kind_row
from batchplant.kernels.stages.table import KIND, PRODUCT, UNIT, VISIT_SIZE, Shop
from batchplant.kernels.stages.timing import NEW_BATCH, setup_row
from batchplant.kernels.variants import inlined, kernel


@inlined
def _keep(shop: Shop, layers: Layers, tray: Tray, state: Source, head: int, slot: int) -> None:
    """Put a child of the block that was timed last in the tray."""
    child, lane = tray.size[0], slot % LANES
    recipe = layers.recipes, slot // LANES * shop.recipe_size * LANES + lane
    key, kind = (
        layers.keys[head] + layers.codes[shop.units + int(read(recipe, PRODUCT * LANES))],
        read(recipe, KIND * LANES),
    )
    reals = tray.reals[child], 0
    for column in range(tray.reals.shape[1]):
        write(reals, column, read((tray.lanes, lane), column * LANES))
    for stage in range(shop.stages):
        unit = int(read(reals, ROUTE + stage * VISIT_SIZE + UNIT))
        if unit >= 0:
            key += read((layers.codes, unit), 0) * int(kind - read(state, last_kind_row(shop, unit)))
    tray.wholes[child, arrays.KEY], tray.wholes[child, arrays.PARENT], tray.wholes[child, arrays.SLOT] = key, head, slot
    tray.size[0] = child + 1


@inlined
def _grow(shop: Shop, guide: StageGuide, layers: Layers, tray: Tray, head: int) -> None:
    """Time and rank all children of a head, a block at a time."""
    depth, slots, (clock, spent) = (
        layers.counts[DEPTH],
        len(layers.slot_batch),
        (layers.reals[head, CLOCK], layers.reals[head, SPENT]),
    )
    state, opened = (layers.states[depth & 1, head], 0), layers.open[depth & 1, head]
    lanes, route, work = (tray.lanes, 0, LANES), (tray.lanes, ROUTE * LANES, LANES), (tray.work, 0, LANES)
    on_ending = guide.on_ending * ((depth + 1) / len(guide.order)) ** 8
    for unit in range(shop.units):
        write((tray.empty, 0), unit, without_pauses(guide, read(state, EMPTY + unit)))
    estimate, slopes = 0.0, 0.0
    if guide.is_dated:
        estimate, slopes, _ = look_ahead(shop, guide, layers, opened, head, tray.outlook)
    block, base = -1, guide.thrift
    for turn in range(len(opened) * guide.choices):
        block = block + 1 if block + 1 < len(opened) else 0
        shunned = draw(tray.random, 1 << 16) if turn >= len(opened) else 0
        thrift = Thrift(base.processing, base.setup, base.idle, base.most_idle, base.whim, shunned)
        if not opened[block]:
            continue
        recipe = layers.recipes, block * shop.recipe_size * LANES, LANES
        setups = layers.setups, block * setup_row(shop, shop.units, 0.0) * LANES, LANES
        terms, outlook = (layers.slot_terms, block * LANES, slots), (tray.outlook, block * LANES, slots)
        completion = find_route(shop, NEW_BATCH, recipe, setups, tray.any_units, thrift, state, route)
        cost = cost_with(shop, recipe, read(state, COST), completion)
        later = clock_after(shop, guide, recipe, route, (tray.empty, 0), work)
        if guide.is_dated:
            late = max(without_pauses(guide, completion) - read(terms, arrays.DATE), 0.0)
            charged = spent + read(terms, arrays.WEIGHT) * (where(late > 0, 1.0, late) if shop.counts_late else late)
            delay = (slopes - read(outlook, 0)) * (later - clock) - slopes * read(terms, arrays.LOAD)
            score = charged + estimate - read(outlook, 1) + delay
        else:
            charged = spent - read(terms, arrays.LOAD)
            score = charged + later + on_ending * cost
        score = cost if depth + 1 == len(guide.order) else score
        write(lanes, CLOCK, later)
        write(lanes, SPENT, charged)
        write(lanes, SCORE, score)
        write(lanes, arrays.COMPLETION, completion)
        wanted = holding((score < tray.cut[0]) & (completion < np.inf)) & opened[block]
        for lane in range(LANES if wanted else 0):
            if wanted >> lane & 1:
                _keep(shop, layers, tray, state, head, block * LANES + lane)
        if tray.size[0] > 2 * layers.counts[WIDTH] + 1:
            trim(tray, layers.counts[WIDTH])


@kernel
def grow(shop: Shop, guide: StageGuide, layers: Layers, tray: Tray, first: int, past: int, steps: int) -> None:
    """Put the best children of some heads in a tray. Then, in each step, make the tray the next layer.

    All but the last step go on to the children of that whole layer. A pass begins with no head to grow, and one step.
    """
    counts = layers.counts
    for step in range(max(1, steps)):
        for head in range(0 if step else first, counts[HEADS] if step else past):
            if layers.reals[head, SPENT] < np.inf:
                _grow(shop, guide, layers, tray, head)
                tray.timed[0] += (counts[arrays.LOADED] - counts[DEPTH]) * guide.choices
        trim(tray, counts[WIDTH])
        if not steps:
            return
        if counts[arrays.LOADED]:
            adopt_children(shop, layers, tray)
        if not counts[HEADS] or counts[DEPTH] == len(guide.order):
            return
        fill_slots(shop, guide, layers)
        if guide.is_dated:
            time = look_ahead(shop, guide, layers, layers.open[counts[DEPTH] & 1, 0], 0, tray.outlook)[2]
            layers.tail_slope[0] = tail_slope(shop, guide, layers, time)
