"""Annealing of the sequence in which batches enter. Every later stage serves them first come, first served."""

from typing import TYPE_CHECKING, NamedTuple

import numba
import numpy as np

from batchplant.kernels.line.sequences import copy, draw, move
from batchplant.kernels.unlimited.table import MOST_UNITS, Stays
from batchplant.kernels.unlimited.timing import Plans, clear_units, keep_if_best, setup_time, tolerance, with_batch
from batchplant.kernels.variants import inlined, kernel, routine

if TYPE_CHECKING or vars(numba.config)["DISABLE_JIT"]:
    from batchplant.kernels.lanes.plain import larger, like, put, take, where
else:
    from batchplant.kernels.lanes.compiled import larger, like, put, take, where

LANES = 16


class EntryEnergy(NamedTuple):
    """What is annealed: the cost, and two terms that give its plateaus a slope."""

    on_lateness: float  # on the weighted sum of lateness
    on_end: float  # on the sum of the last few completions
    last_few: int
    counted_from: int  # the batches that are complete before this many others cannot matter


class Queue(NamedTuple):
    """The arrays of the annealing for any units."""

    sequence: np.ndarray  # [N]
    keys: np.ndarray  # [N], the batches in the order in which the next stage takes them
    ready: np.ndarray  # [N], -1 before a batch's first visit
    thrift: int  # up to 40: how much a quick unit is preferred to an early one


class Queues(NamedTuple):
    """The arrays of the annealing for identical units, with a lane for each sequence that is tried."""

    sequence: np.ndarray  # [N], as keys with the release dates
    stay_keys: np.ndarray  # [S, N]
    keys: np.ndarray  # [N · LANES]
    stays: np.ndarray  # [N · LANES], the `stay_keys` of the batches in `keys`
    busy: np.ndarray  # [units · LANES], the keys of the batches on all units but the soonest, rising
    moves: np.ndarray  # [LANES, 3]
    best_sequence: np.ndarray  # [N], as keys


@inlined
def _draw_move(random: np.ndarray, batches: int) -> tuple[int, int, int]:
    """Return two positions, and 1 to swap their batches or 0 to move the first to the second."""
    origin = draw(random, batches)
    reach = batches if draw(random, 2) else min(batches, 8)
    lowest = min(max(0, origin - reach // 2), batches - reach)
    destination = lowest + draw(random, reach - 1)
    return origin, min(destination + (destination >= origin), batches - 1), draw(random, 2)


@inlined
def _apply(sequence: np.ndarray, origin: int, destination: int, swaps: int) -> None:
    if swaps:
        sequence[origin], sequence[destination] = sequence[destination], sequence[origin]
    else:
        move(sequence, origin, destination)


@inlined
def _judge(table: Stays, energy: EntryEnergy, keys: np.ndarray) -> tuple[int, float]:
    """Return the cost and the energy of batches whose keys hold their completions, and rise."""
    cost, lateness, end = 0, 0, 0
    for position in range(energy.counted_from, len(keys)):
        completion, batch = keys[position] >> table.batch_bits, keys[position] & ((1 << table.batch_bits) - 1)
        cost = with_batch(table, cost, batch, completion)
        lateness += table.weight[batch] * max(0, completion - table.date[batch])
    for position in range(len(keys) - energy.last_few, len(keys)):
        end += keys[position] >> table.batch_bits
    return cost, cost + energy.on_lateness * lateness + energy.on_end * end


@inlined
def _choose(table: Stays, walk: Plans, thrift: int, stage: int, batch: int, arrival: int) -> int:
    """Return the unit with the least ``8 · empty + thrift · (set-up + stay) + the time since which it is empty``.

    Of identical units that is the one that `_serve_lanes` takes. Score and unit share a number, to avoid a branch.
    """
    lowest, least = table.first_unit[stage], 2**63 - 1
    for offset in range(table.first_unit[stage + 1] - lowest):
        unit = np.uint64(lowest + offset)
        setup, stay = setup_time(table, unit, walk.last[unit], batch), table.stay[unit, np.uint64(batch)]
        score = 8 * (max(arrival, walk.empty[unit] + setup) + stay) + thrift * (setup + stay) + walk.empty[unit]
        least = min(least, score * MOST_UNITS + offset)
    return lowest + (least & (MOST_UNITS - 1))


@inlined
def _serve(table: Stays, walk: Plans, queue: Queue) -> None:
    """Make `walk.current` the plan of `queue.sequence`, and leave the completions in `queue.keys`."""
    keys, ready, bits = queue.keys, queue.ready, table.batch_bits
    for position in range(len(keys)):
        keys[position], ready[position] = queue.sequence[position], -1
    for stage in range(len(table.visits)):
        clear_units(table, walk, stage)
        time = 0
        for position in range(len(keys)):
            key = keys[position]
            batch = key & ((1 << bits) - 1)
            chosen = -1
            if table.visits[stage, batch]:
                arrival = max(ready[batch], table.release[batch])
                chosen = _choose(table, walk, queue.thrift, stage, batch, arrival)
                set_up = walk.empty[chosen] + setup_time(table, chosen, walk.last[chosen], batch)
                time = max(arrival, set_up) + table.stay[chosen, batch]
                walk.empty[chosen], walk.last[chosen] = time, batch
                ready[batch] = time = time + table.lag[stage, batch]
            if chosen >= 0 or ready[batch] < 0:  # one that enters at a later stage stays beside its neighbour
                key = time << bits | batch
            walk.current.batches[stage, position], walk.current.units[stage, batch] = batch, chosen
            place = position
            while place > 0 and keys[place - 1] > key:
                keys[place] = keys[place - 1]
                place -= 1
            keys[place] = key


@kernel
def anneal_sequence(
    table: Stays, walk: Plans, queue: Queue, energy: EntryEnergy, temperature: float, steps: int
) -> None:
    """Try `steps` moves. While the walk's energy is infinite, the sequence is timed as it is."""
    for _ in range(steps):
        origin, destination, swaps = (0, 0, 0)
        if walk.energy[0] < np.inf:
            origin, destination, swaps = _draw_move(walk.random, len(queue.keys))
        _apply(queue.sequence, origin, destination, swaps)
        _serve(table, walk, queue)
        cost, tried = _judge(table, energy, queue.keys)
        keep_if_best(walk, cost)
        if tried <= walk.energy[0] + temperature * tolerance(walk.random):
            walk.energy[0] = tried
        else:
            _apply(queue.sequence, destination, origin, swaps)


@routine
def _look_up(values: np.ndarray, keys: np.ndarray, mask: int, found: np.ndarray) -> None:
    for index in range(len(keys)):
        found[index] = values[np.uint32(keys[index] & mask)]


@inlined
def _serve_lanes(table: Stays, queues: Queues) -> None:
    """Take each lane of `queues.keys` through all stages.

    A batch goes to the unit that is empty soonest, and the batch that leaves that unit is the next to reach the next
    stage. So a stage's output needs no sorting.
    """
    keys, stays, busy = (queues.keys, 0, LANES), (queues.stays, 0, LANES), (queues.busy, 0, LANES)
    batches, mask = len(queues.sequence), (1 << table.batch_bits) - 1
    for stage in range(len(table.visits)):
        _look_up(queues.stay_keys[stage], queues.keys, mask, queues.stays)
        units, soonest = min(batches, table.first_unit[stage + 1] - table.first_unit[stage]), like(keys, 0)
        for rank in range(units - 1):
            put(busy, rank, soonest)
        for position in range(batches):
            key = (larger(soonest, take(keys, position)) & ~mask) + take(stays, position)
            if position >= units:
                put(keys, position - units, soonest)
            for rank in range(units - 2, -1, -1):
                other = take(busy, rank)
                put(busy, rank, larger(key, other))
                key = where(key < other, key, other)
            soonest = key
        put(keys, batches - units, soonest)
        for rank in range(units - 1):
            put(keys, batches - units + 1 + rank, take(busy, rank))


@kernel
def anneal_sequence_in_lanes(
    table: Stays, walk: Plans, queues: Queues, energy: EntryEnergy, temperature: float, steps: int
) -> None:
    """In each step, try LANES moves at once and take the best of those that are accepted.

    It needs identical units, and neither skips, lags, set-ups nor stays of 0. It notes the best sequence, not its plan.
    """
    sequence, moves, keys = queues.sequence, queues.moves, (queues.keys, 0, LANES)
    for _ in range(steps):
        for position in range(len(sequence)):
            put(keys, position, like(keys, sequence[position]))
        for lane in range(LANES):
            moves[lane, 0], moves[lane, 1], moves[lane, 2] = _draw_move(walk.random, len(sequence))
            _apply(queues.keys[lane::LANES], moves[lane, 0], moves[lane, 1], moves[lane, 2])
        _serve_lanes(table, queues)
        chosen, least = -1, np.inf
        for lane in range(LANES):
            cost, tried = _judge(table, energy, queues.keys[lane::LANES])
            if cost < walk.best_cost[0]:
                walk.best_cost[0] = cost
                copy(sequence, queues.best_sequence)
                _apply(queues.best_sequence, moves[lane, 0], moves[lane, 1], moves[lane, 2])
            if tried < least and tried <= walk.energy[0] + temperature * tolerance(walk.random):
                chosen, least = lane, tried
        if chosen >= 0:
            walk.energy[0] = least
            _apply(sequence, moves[chosen, 0], moves[chosen, 1], moves[chosen, 2])
