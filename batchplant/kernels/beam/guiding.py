"""The guide's view of a head: the plant's clock, and what the batches left are expected to cost."""

import math

import numpy as np

from batchplant.kernels.beam.arrays import (
    CLOCK,
    DUE,
    LOAD,
    LOADED,
    PAUSE_FROM,
    PAUSE_TO,
    PAUSED_BEFORE,
    READY,
    SLOTS_USED,
    WEIGHT,
    Layers,
    StageGuide,
)
from batchplant.kernels.stages.numbers import LANES, Numbers, Source, holding, least, read, where, write
from batchplant.kernels.stages.table import LEAVE, OUT, UNIT, VISIT_SIZE, Shop
from batchplant.kernels.stages.timing import in_step
from batchplant.kernels.variants import inlined

_TAIL_SAMPLES = 32


@inlined
def without_pauses(guide: StageGuide, time: Numbers) -> Numbers:
    """A time as the guide counts it. A night then weighs little, whichever side of it a head happens to end on."""
    pauses, row, past = guide.pauses, 0, len(guide.pauses) - 1
    if not past:
        return time
    first = least(time)
    while row < past:
        middle = (row + past) // 2
        row, past = (middle + 1, past) if pauses[middle, PAUSE_TO] <= first else (row, middle)
    paused = min(time, 0.0) + pauses[row, PAUSED_BEFORE]
    while holding((time > pauses[row, PAUSE_FROM]) & (time < np.inf)):
        paused = paused + max(min(time, pauses[row, PAUSE_TO]) - pauses[row, PAUSE_FROM], 0.0)
        row += 1
    return time - paused * guide.pause_share


@inlined
def clock_after(shop: Shop, guide: StageGuide, recipe: Source, route: Source, before: Source, work: Source) -> Numbers:
    """The plant's clock after a batch, whose units were empty at the times `before`.

    A unit counts from when it is empty, plus a share of the time that it is bound to lose because nothing can reach it
    yet, or because the next stage cannot take its batch.
    """
    for stage in range(shop.stages):
        unit, soonest = read(route, stage * VISIT_SIZE + UNIT), np.inf
        emptied = without_pauses(guide, read(route, stage * VISIT_SIZE + LEAVE) + in_step(recipe, stage, OUT))
        for at in range(shop.first_unit[stage], shop.first_unit[stage + 1]):
            own = read((shop.stage_units, at), 0)
            empty = where(unit == own, emptied, read(before, own))
            write(work, at, empty)
            soonest = min(empty, soonest)
        write(work, shop.units + stage, soonest)
    clock, fed = 0.0, 0.0
    for stage in range(shop.stages):
        useful = fed + guide.starved_for[stage]
        fed = max(read(work, shop.units + stage), useful)
        if guide.blocked_before[stage] < np.inf:
            useful = max(useful, read(work, shop.units + stage + 1) - guide.blocked_before[stage])
        empty, lost = 0.0, 0.0
        for at in range(shop.first_unit[stage], shop.first_unit[stage + 1]):
            empty, lost = empty + read(work, at), lost + max(useful - read(work, at), 0.0)
        clock = clock + (empty + lost * guide.lost_share) * guide.share[stage]
    return clock


@inlined
def _expected(shop: Shop, softness: float, late: float) -> tuple[float, float]:
    """What an expected lateness costs at a weight of 1, and the slope of that."""
    if softness == 0:
        return late, 1.0
    root = math.sqrt(late * late + softness * softness)
    chance = 0.5 + 0.5 * late / root
    return (chance, 0.5 * softness * softness / root**3) if shop.counts_late else (0.5 * (late + root), chance)


@inlined
def look_ahead(
    shop: Shop, guide: StageGuide, layers: Layers, opened: np.ndarray, head: int, outlook: np.ndarray
) -> tuple[float, float, float]:
    """Return the estimate for the batches that a head has left, its slope by the clock, and the clock after its slots.

    A child's effect on the others is taken as linear. For each open slot, `outlook` gets the slope of its own batch,
    and after those what is spared if it leaves its place in the order, less the slope of all times its load.
    """
    terms, slots = layers.slot_terms, len(layers.slot_batch)
    time, estimate, slopes = layers.reals[head, CLOCK], 0.0, 0.0
    for turn in range(layers.counts[SLOTS_USED]):
        slot = np.uint64(layers.slot_order[turn])
        if opened[slot // np.uint64(LANES)] >> np.int64(slot % np.uint64(LANES)) & 1:
            at = np.int64(slot)
            late = max(time, read((terms, at), READY * slots)) - read((terms, at), DUE * slots)
            cost, slope = _expected(shop, guide.softness, late)
            weight, load = read((terms, at), WEIGHT * slots), read((terms, at), LOAD * slots)
            time, estimate, slopes = time + load, estimate + weight * cost, slopes + weight * slope
            write((outlook, at), 0, weight * slope)
            write((outlook, at), slots, weight * cost - slopes * load)
    return estimate + layers.tail_slope[0] * time, slopes + layers.tail_slope[0], time


@inlined
def tail_slope(shop: Shop, guide: StageGuide, layers: Layers, time: float) -> float:
    """What the batches with no slot lose for each tick of delay, if they begin at some time. It is from a sample."""
    first, past, slope = layers.counts[LOADED], len(guide.order), 0.0
    stride = 1 + (past - first) // _TAIL_SAMPLES
    for position in range(first, past, stride):
        batch, begin = guide.order[position], time + guide.load_before[position] - guide.load_before[first]
        late = max(begin, guide.terms[READY, batch]) - guide.terms[DUE, batch]
        weight = guide.weight_before[min(position + stride, past)] - guide.weight_before[position]
        slope += weight * _expected(shop, guide.softness, late)[1]
    return slope
