"""Annealing of each unit's own order, its *tour*: a few visits are taken out, and each put back where it costs least.

It works on one stage at a time, for an objective that is a maximum. The other stages give each visit a window: from its
batch's arrival to a *deadline*, by which it must be over if the plan is to beat the best one by some margin. The energy
is the units' work, set-ups included, plus a penalty on their *overrun*. A visit that ends after its deadline adds the
difference to the overrun, and then counts as on time::

    end[i] = max(arrival[i], empty[i - 1] + set-up) + stay[i],    empty[i] = min(end[i], deadline[i])

With the same recurrence run backwards, the overrun after any insertion is known without timing the tour again.
"""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import copy, draw
from batchplant.kernels.unlimited.table import FORBIDDEN, Stays
from batchplant.kernels.unlimited.timing import Plans, clear_units, keep_if_best, setup_time, time_stage, tolerance
from batchplant.kernels.variants import inlined, kernel, routine

#: The moves in one stage before the next has its turn.
MOVES_IN_A_TURN = 32
MOST_TAKEN, _LONGEST_RUN = 8, 3  # the visits that a move takes out, and of those, how many in a row
_OVERLOOKED = 16  # one unit in so many
_MOST_EXCHANGES = 3  # on each tour that a move has changed
_PENALTY_STEP = 1.003
_NEVER = 2**60
# The columns of `Tours.places`. SETUP is that before the visit. The overruns are those up to it, and from it on.
BATCH, KIND, SETUP, EMPTY, OVERRUN_TO, LATEST_FILL, OVERRUN_FROM, SAVED, PLACE_SIZE = range(9)
# The columns of `Tours.totals`. LATENESS is the most by which a visit truly misses its deadline. SAVED_ENDS is 0 unless
# the move in hand has changed the tour.
ENDS, WORK, OVERRUN, LATENESS, LONGEST_SETUP, SAVED_ENDS, TOTAL_SIZE = range(7)
# The columns of `Tours.visits`. UNIT is -1 while a batch is on no tour, and TAKEN lists those that a move took out.
ARRIVAL, DEADLINE, UNIT, TAKEN, ITS_KIND, VISIT_SIZE = range(6)
# The sides of `Tours.setups`.
FROM, TO = range(2)


class Tours(NamedTuple):
    """One worker's arrays. A tour's visits have the places from 1 to ENDS - 1, and no batch stands at either end."""

    places: np.ndarray  # [M, N + 2, column]
    totals: np.ndarray  # [M, column]
    visits: np.ndarray  # [N + 1, column], in the stage in hand. The last row is for no batch.
    penalty: np.ndarray  # [M], for a tick of overrun, where a tick of work costs 1
    stay: np.ndarray  # [M, N]
    setups: np.ndarray  # [M, kind, FROM or TO that kind, the other kind], in as few bits as they need
    has_windows: bool  # if not, all batches arrive at 0 and have one deadline, so only a tour's work matters


class Pressure(NamedTuple):
    """How hard a walk presses for a plan that beats the best one."""

    margin: int  # by which the deadlines aim to beat it, at least 1
    least_penalty: float
    most_penalty: float


@routine
def _refresh(tours: Tours, unit: int) -> None:
    """Work out all that follows from the batches of a tour."""
    places, totals, visits, ends = tours.places[unit], tours.totals[unit], tours.visits, tours.totals[unit, ENDS]
    before = places[0, KIND] = places[ends, KIND] = visits[-1, ITS_KIND]
    work = longest = places[ends, SETUP] = 0
    for at in range(1, ends):
        batch = np.uint64(places[at, BATCH])
        kind = places[at, KIND] = visits[batch, ITS_KIND]
        setup = places[at, SETUP] = tours.setups[unit, np.uint64(before), FROM, np.uint64(kind)]
        work, longest, before = work + setup + tours.stay[unit, batch], max(longest, setup), kind
        visits[batch, UNIT] = unit
    totals[WORK], totals[LONGEST_SETUP] = work, longest
    if not tours.has_windows:
        totals[OVERRUN] = totals[LATENESS] = max(0, work - visits[0, DEADLINE])
        return
    empty = overrun = true_empty = lateness = 0
    for at in range(1, ends):
        batch = np.uint64(places[at, BATCH])
        end = max(visits[batch, ARRIVAL], empty + places[at, SETUP]) + tours.stay[unit, batch]
        true_empty = max(visits[batch, ARRIVAL], true_empty + places[at, SETUP]) + tours.stay[unit, batch]
        empty = places[at, EMPTY] = min(end, visits[batch, DEADLINE])
        overrun = places[at, OVERRUN_TO] = overrun + end - empty
        lateness = max(lateness, true_empty - visits[batch, DEADLINE])
    totals[OVERRUN], totals[LATENESS] = overrun, lateness
    latest = places[ends, LATEST_FILL] = _NEVER
    overrun = places[ends, OVERRUN_FROM] = 0
    for at in range(ends - 1, 0, -1):
        batch = np.uint64(places[at, BATCH])
        fill = min(visits[batch, DEADLINE], latest - places[at + 1, SETUP]) - tours.stay[unit, batch]
        latest = places[at, LATEST_FILL] = max(fill, visits[batch, ARRIVAL])
        overrun = places[at, OVERRUN_FROM] = overrun + latest - fill


@inlined
def _save(tours: Tours, unit: int) -> None:
    """Note a tour as it is, unless the move in hand has already changed it."""
    if not tours.totals[unit, SAVED_ENDS]:
        ends = tours.totals[unit, SAVED_ENDS] = tours.totals[unit, ENDS]
        for at in range(ends):
            tours.places[unit, at, SAVED] = tours.places[unit, at, BATCH]


@routine
def _take_out(tours: Tours, random: np.ndarray) -> int:
    """Take some runs of neighbours off their tours, and list them in a random order. Return how many that is."""
    visits, wanted, count, unit, time = tours.visits, 2 + draw(random, MOST_TAKEN - 1), 0, -1, -1
    for _ in range(wanted):
        if unit < 0 or tours.totals[unit, ENDS] == 1 or draw(random, 2):
            unit = visits[draw(random, len(visits) - 1), UNIT]
        if unit < 0 or count == wanted:
            continue
        _save(tours, unit)
        places, ends = tours.places[unit], tours.totals[unit, ENDS]
        length = 1 + draw(random, min(_LONGEST_RUN, wanted - count, ends - 1))
        first = 1 + draw(random, ends - length)
        if tours.has_windows and time >= 0 and draw(random, 4):  # only visits near in time can trade places
            first = 1
            while first + length < ends and places[first + length // 2, EMPTY] < time:
                first += 1
        time = places[first, EMPTY]
        for at in range(first, first + length):
            other = draw(random, count + 1)
            visits[count, TAKEN] = visits[other, TAKEN]
            visits[other, TAKEN], visits[places[at, BATCH], UNIT] = places[at, BATCH], -1
            count += 1
        for at in range(first, ends - length):
            places[at, BATCH] = places[at + length, BATCH]
        tours.totals[unit, ENDS] -= length
        _refresh(tours, unit)
    return count


@inlined
def _cheapest_place(tours: Tours, unit: int, batch: int, to_beat: float) -> tuple[float, int]:
    """Return the energy that a batch adds at its best place on a tour, and that place; or no less than `to_beat`."""
    places, totals, stay, penalty = tours.places[unit], tours.totals[unit], tours.stay[unit, batch], tours.penalty[unit]
    setups, deadline = tours.setups[unit, tours.visits[batch, ITS_KIND]], tours.visits[batch, DEADLINE]
    chosen, least = 0, _NEVER
    if not tours.has_windows:
        work, room = stay - totals[LONGEST_SETUP], deadline - totals[WORK]
        if work + penalty * (max(0, work - room) - totals[OVERRUN]) >= to_beat:
            return to_beat, 0
        for at in range(1, totals[ENDS] + 1):
            work = setups[TO, np.uint64(places[at - 1, KIND])] + setups[FROM, np.uint64(places[at, KIND])]
            work += stay - places[at, SETUP]
            chosen, least = at if work < least else chosen, min(work, least)
        return least + penalty * (max(0, least - room) - totals[OVERRUN]), chosen
    for at in range(1, totals[ENDS] + 1):
        before, after = setups[TO, np.uint64(places[at - 1, KIND])], setups[FROM, np.uint64(places[at, KIND])]
        end = max(tours.visits[batch, ARRIVAL], places[at - 1, EMPTY] + before) + stay
        overrun = places[at - 1, OVERRUN_TO] + max(0, end - deadline) + places[at, OVERRUN_FROM]
        overrun += max(0, min(end, deadline) + after - places[at, LATEST_FILL])
        added = before + stay + after - places[at, SETUP] + penalty * (overrun - totals[OVERRUN])
        chosen, to_beat = at if added < to_beat else chosen, min(added, to_beat)
    return to_beat, chosen


@routine
def _put_back(tours: Tours, random: np.ndarray, batch: int, units: np.ndarray) -> None:
    """Put a batch in the cheapest place of some units. Now and then one is overlooked, so that moves vary."""
    least, chosen, place = np.inf, 0, 0
    for unit in units:
        if tours.stay[unit, batch] < FORBIDDEN:
            added, at = _cheapest_place(tours, unit, batch, least)
            if added < least and (least == np.inf or draw(random, _OVERLOOKED)):
                least, chosen, place = added, unit, at
    _save(tours, chosen)
    for at in range(tours.totals[chosen, ENDS], place, -1):
        tours.places[chosen, at, BATCH] = tours.places[chosen, at - 1, BATCH]
    tours.places[chosen, place, BATCH] = batch
    tours.totals[chosen, ENDS] += 1
    _refresh(tours, chosen)


@routine
def _exchange_runs(tours: Tours, unit: int) -> bool:
    """Get rid of a tour's longest set-up by exchanging two adjacent runs of visits, if that saves work.

    The tour is a circle that is cut before three places. Each run keeps its direction, as set-ups are not symmetric.
    """
    places, setups, ends = tours.places[unit], tours.setups[unit], tours.totals[unit, ENDS]
    first, most, cuts = 1, 0, (0, 0)
    while places[first, SETUP] != tours.totals[unit, LONGEST_SETUP]:
        first += 1
    before_first, at_first = np.uint64(places[first - 1, KIND]), np.uint64(places[first, KIND])
    for step in range(1, ends - 1):
        second = first + step - ends * (first + step > ends)
        saved = places[first, SETUP] - setups[before_first, FROM, np.uint64(places[second, KIND])]
        for further in range(step + 1, ends if saved > 0 else 0):
            third = first + further - ends * (first + further > ends)
            gain = saved + places[second, SETUP] + places[third, SETUP]
            gain -= setups[np.uint64(places[second - 1, KIND]), FROM, np.uint64(places[third, KIND])]
            gain -= setups[at_first, TO, np.uint64(places[third - 1, KIND])]
            if gain > most:
                most, cuts = gain, (second, third)
    if most == 0:
        return False
    low, high = min(first, cuts[0], cuts[1]), max(first, cuts[0], cuts[1])
    middle = first + cuts[0] + cuts[1] - low - high
    for at in range(low, high):
        places[at, KIND] = places[at, BATCH]  # as a spare column, until the tour is refreshed
    for at in range(low, high):
        source = at + middle - low
        places[at, BATCH] = places[source - (high - low) * (source >= high), KIND]
    _refresh(tours, unit)
    return True


@inlined
def _judge(tours: Tours, lowest: int, past: int) -> tuple[float, int]:
    """Return the energy of some units, and their greatest lateness."""
    energy, lateness = 0.0, 0
    for unit in range(lowest, past):
        energy += tours.totals[unit, WORK] + tours.penalty[unit] * tours.totals[unit, OVERRUN]
        lateness = max(lateness, tours.totals[unit, LATENESS])
    return energy, lateness


@routine
def _anneal_stage(
    tours: Tours,
    pressure: Pressure,
    random: np.ndarray,
    lowest: int,
    past: int,
    quickest: np.ndarray,
    temperature: float,
) -> None:
    """Try some moves, or fewer if one beats the best plan. Then raise the penalty of the units that are in its way."""
    totals, energy = tours.totals, _judge(tours, lowest, past)[0]
    for _ in range(MOVES_IN_A_TURN):
        for index in range(_take_out(tours, random)):
            batch = tours.visits[index, TAKEN]
            _put_back(tours, random, batch, quickest[batch, : past - lowest])
        for unit in range(lowest, past):
            for _ in range(_MOST_EXCHANGES if totals[unit, SAVED_ENDS] and not tours.has_windows else 0):
                if not _exchange_runs(tours, unit):
                    break
        tried, lateness = _judge(tours, lowest, past)
        is_kept = lateness < pressure.margin or tried <= energy + temperature * tolerance(random)
        for unit in range(lowest, past):
            if totals[unit, SAVED_ENDS] and not is_kept:
                totals[unit, ENDS] = totals[unit, SAVED_ENDS]
                for at in range(totals[unit, ENDS]):
                    tours.places[unit, at, BATCH] = tours.places[unit, at, SAVED]
                _refresh(tours, unit)
            totals[unit, SAVED_ENDS] = 0
        energy = tried if is_kept else energy
        if lateness < pressure.margin:
            break
    for unit in range(lowest, past):
        if totals[unit, LATENESS] >= pressure.margin:
            tours.penalty[unit] = min(pressure.most_penalty, tours.penalty[unit] * _PENALTY_STEP)
        else:
            tours.penalty[unit] = max(pressure.least_penalty, tours.penalty[unit] / _PENALTY_STEP)


@inlined
def _work_out_onward(table: Stays, walk: Plans, onward: np.ndarray) -> None:
    """``tail = stay + max(onward, set-up + the follower's tail)``, from the last stage to the first."""
    stages, batches = table.visits.shape
    tail = onward[stages]
    for batch in range(batches):
        tail[batch] = -table.date[batch]
    for stage in range(stages - 1, -1, -1):
        clear_units(table, walk, stage)
        for position in range(batches - 1, -1, -1):
            batch = walk.current.batches[stage, position]
            unit = walk.current.units[stage, batch]
            length = onward[stage, batch] = tail[batch] + table.lag[stage, batch]
            if unit >= 0:
                follower = walk.last[unit]
                if follower >= 0:
                    length = max(length, setup_time(table, unit, batch, follower) + tail[follower])
                tail[batch], walk.last[unit] = length + table.stay[unit, batch], batch


@kernel
def anneal_tours(
    table: Stays,
    walk: Plans,
    tours: Tours,
    pressure: Pressure,
    quickest: np.ndarray,
    onward: np.ndarray,
    ready: np.ndarray,
    temperature: float,
    steps: int,
) -> None:
    """In each step, give each stage its turn. `walk.best_cost` must be that of `walk.best` from the start.

    `quickest` [S, N, rank] has each stage's units by the batch's stay on them. `onward` [S + 1, N] gets the time from a
    batch's `empty` in a stage to the end, and has a spare row.
    """
    (stages, batches), totals = table.visits.shape, tours.totals
    for _ in range(steps):
        _work_out_onward(table, walk, onward)
        copy(table.release, ready)
        for stage in range(stages):
            lowest, past = table.first_unit[stage], table.first_unit[stage + 1]
            order, units, position, cost = walk.current.batches[stage], walk.current.units[stage], 0, 0
            for unit in range(lowest, past):
                totals[unit, ENDS] = 1
            for batch in order:
                unit = tours.visits[batch, UNIT] = units[batch]
                tours.visits[batch, ARRIVAL] = ready[batch]
                tours.visits[batch, DEADLINE] = walk.best_cost[0] - pressure.margin - onward[stage, batch]
                if unit < 0:
                    order[position], position = batch, position + 1
                else:
                    tours.places[unit, totals[unit, ENDS], BATCH] = batch
                    totals[unit, ENDS] += 1
            for unit in range(lowest, past):
                _refresh(tours, unit)
            _anneal_stage(tours, pressure, walk.random, lowest, past, quickest[stage], temperature)
            for unit in range(lowest, past):
                for at in range(1, totals[unit, ENDS]):
                    batch = tours.places[unit, at, BATCH]
                    order[position], units[batch], position = batch, unit, position + 1
            time_stage(table, walk, walk.current, stage, ready, ready)
            for batch in range(batches):
                cost = max(cost, ready[batch] - table.lag[stage, batch] + onward[stage, batch])
            keep_if_best(walk, cost)
