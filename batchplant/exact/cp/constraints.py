"""The rules of a plant as constraints, one block for each."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from batchplant.exact.cp.scope import has_setups
from batchplant.exact.cp.variables import IMPLIED, Expression, ScheduleModel, Visit


class _Work(NamedTuple):
    """A stay or a set-up, which lies between `earliest` and `latest`."""

    begin: Expression
    end: Expression
    earliest: int
    latest: int


def add_rules(v: ScheduleModel) -> None:
    """Add every rule. Release dates, and the unit and `fill` of a begun visit, are in the variables' ranges."""
    for block in _stays, _waits, _units, _tanks, _setups, _downtime, _begun_work, _common_order, _batches_in_turn:
        block(v)


def _stays(v: ScheduleModel) -> None:
    """A visit takes one unit, for its transfers and processing and at most `max_hold` more."""
    for visit in v.visits:
        v.check_time()
        if len(visit.on) > 1:
            v.model.add_exactly_one(visit.on.values())
        if isinstance(visit.length, int):
            continue
        most_held = int(max(0, min(v.ticks.max_hold[visit.product, visit.stage], visit.latest) * visit.may_hold))
        if v.is_safe:
            needed = LinearExpr.weighted_sum(list(visit.on.values()), list(visit.stays.values()))
            v.model.add_linear_constraint(visit.length - needed, 0, most_held)
            v.model.add(visit.empty == visit.fill + visit.length)
            continue
        for unit, stay in visit.stays.items():  # plain lags, which CP-SAT also follows well in two digits
            lag = v.model.add_linear_constraint(visit.empty - visit.fill, stay, stay + most_held)
            lag.only_enforce_if(visit.on[unit])


def _waits(v: ScheduleModel) -> None:
    """The time from leaving a unit to filling the next lies between the storage's least and greatest wait."""
    for route in v.routes:
        v.check_time()
        for visit, onward in itertools.pairwise(route):
            v.model.add(onward.fill >= visit.leave + int(v.ticks.min_wait[visit.product, visit.stage]))
            if (most := v.ticks.max_wait[visit.product, visit.stage]) < np.inf:
                v.model.add(onward.fill <= visit.leave + int(most))


def _units(v: ScheduleModel) -> None:
    """A unit holds one batch at a time, and so a stage as many as it has units. A pooled stage needs only that."""
    in_stage, is_ordered = defaultdict(list), (has_setups(v.ticks) | v.ticks.common_order).tolist()
    for visit in v.visits:
        v.check_time()
        in_stage[visit.stage].append(v.model.new_interval_var(visit.fill, visit.length, visit.empty, ""))
    for stage, stays in in_stage.items():
        units = v.ticks.stage_units[stage].tolist()
        if len(units) == 1:
            v.model.add_no_overlap(stays).with_name(IMPLIED * is_ordered[units[0]])
            continue
        v.model.add_cumulative(stays, [1] * len(stays), len(units)).with_name("" if v.pooled[stage] else IMPLIED)
        for unit in [] if v.pooled[stage] else units:
            v.check_time()
            v.model.add_no_overlap(
                v.model.new_optional_interval_var(visit.fill, visit.length, visit.empty, visit.on[unit], "")
                if visit.may_hold
                else v.model.new_optional_fixed_size_interval_var(visit.fill, visit.stays[unit], visit.on[unit], "")
                for visit in v.on_unit[unit]
            ).with_name(IMPLIED * is_ordered[unit])


def _tanks(v: ScheduleModel) -> None:
    """A batch holds a tank from `leave` until that is drained and clean, unless it may go straight on and does."""
    ticks, holds = v.ticks, defaultdict(list)
    for route in v.routes:
        for visit, onward in itertools.pairwise(route):
            if (pool := int(ticks.pool[visit.product, visit.stage])) < 0:
                continue
            draining = int(ticks.transfer_out[visit.product, visit.stage] + ticks.pool_cleaning[pool])
            takes_tank = v.always
            if ticks.may_pass_straight[visit.product, visit.stage]:
                takes_tank = v.takes_tank[visit] = v.flag()
                v.model.add(onward.fill <= visit.leave).only_enforce_if(~takes_tank)
                v.model.add(onward.fill > visit.leave).only_enforce_if(takes_tank)
            length = v.time(1, max(1, onward.latest - visit.earliest + draining))
            holds[pool].append(
                v.model.new_optional_interval_var(visit.leave, length, onward.fill + draining, takes_tank, "")
            )
    for pool, held in holds.items():
        v.model.add_cumulative(held, [1] * len(held), int(ticks.pool_count[pool]))


def _setups(v: ScheduleModel) -> None:
    """The batches of a unit form a chain, and between two of them the set-up runs in one piece."""
    ticks = v.ticks
    for unit in np.flatnonzero(has_setups(ticks)).tolist():
        visits, times = v.on_unit[unit], ticks.setup[:, :, unit].astype(np.int64).tolist()
        kind = ticks.setup_kind[ticks.products].tolist()
        follows = v.follows[unit] = {(-1, -1): v.flag()}
        for visit in visits:
            follows[-1, visit.batch], follows[visit.batch, -1] = v.flag(), v.flag()
            v.model.add_implication(follows[-1, -1], ~visit.on[unit])
            not_before, span = _setup_not_before(v, visit, unit), _setup_span(v, visit, unit)
            for other in visits:
                setup = times[kind[other.batch]][kind[visit.batch]]
                if other is visit or other.earliest + other.stays[unit] + setup + visit.stays[unit] > visit.latest:
                    continue
                flag = follows[other.batch, visit.batch] = v.flag()
                v.model.add(visit.fill >= other.empty + setup).only_enforce_if(flag)
                if setup and not_before:
                    v.model.add((span.begin if span else visit.fill - setup) >= not_before).only_enforce_if(flag)
                if setup and span:
                    v.model.add(span.begin >= other.empty).only_enforce_if(flag)
                    v.model.add(span.end >= span.begin + setup).only_enforce_if(flag)
        node = {visit.batch: number for number, visit in enumerate(visits, 1)} | {-1: 0}
        elsewhere = [(node[visit.batch], node[visit.batch], ~visit.on[unit]) for visit in visits]
        v.model.add_circuit([*((node[a], node[b], flag) for (a, b), flag in follows.items()), *elsewhere])


def _setup_not_before(v: ScheduleModel, visit: Visit, unit: int) -> int:
    """In a new plan, a set-up begins at `now` or later unless the unit was being prepared for that product."""
    is_under_way = v.ticks.begun_unit[visit.batch, visit.stage] >= 0 or v.ticks.prepared_for[unit] == visit.product
    return 0 if is_under_way else int(v.ticks.now[0])


def _setup_span(v: ScheduleModel, visit: Visit, unit: int) -> _Work | None:
    """Return the set-up for a visit, outside downtime. Without downtime none is needed."""
    rows = np.flatnonzero(v.ticks.down_units[:, unit]).tolist()
    if not rows:
        return None
    span = _Work(v.time(0, visit.latest), v.time(0, visit.latest), 0, visit.latest)
    v.model.add(span.begin <= span.end)
    v.model.add(span.end <= visit.fill)
    for row in rows:
        _avoid(v, row, span, [visit.on[unit]])
    return span


def _downtime(v: ScheduleModel) -> None:
    """No stay overlaps a downtime of its unit."""
    for visit in v.visits if len(v.ticks.down_from) else []:
        units, flags = list(visit.on), list(visit.on.values())
        applies = v.ticks.down_units[:, units]
        for row in np.flatnonzero(applies.any(axis=1)).tolist():
            when = [v.always] if applies[row].all() else list(itertools.compress(flags, applies[row]))
            _avoid(v, row, _Work(visit.fill, visit.empty, visit.earliest, visit.latest), when)


def _avoid(v: ScheduleModel, row: int, span: _Work, when: list[IntVar]) -> None:
    """If any of `when` holds, keep a span out of one downtime and all its repeats.

    A variable counts the repeats that have passed, so the size of the model does not depend on its horizon.
    """
    begin, end, earliest, latest = span
    down_from, down_to, every = (int(part[row]) for part in (v.ticks.down_from, v.ticks.down_to, v.ticks.down_every))
    if latest <= down_from or (not every and earliest >= down_to):
        return
    is_after = v.always if earliest > down_from or (every and earliest >= down_to - every) else v.flag()
    passed = v.integer(-(is_after is v.always), max(0, (latest - down_to) // every)) if every else 0
    for flag in when:
        v.model.add(end <= down_from).only_enforce_if(flag, ~is_after)
        v.model.add(begin >= down_to + every * passed).only_enforce_if(flag, is_after)
        if every:
            v.model.add(end <= down_from + every * (passed + 1)).only_enforce_if(flag, is_after)


def _begun_work(v: ScheduleModel) -> None:
    """A visit that has begun keeps its `leave` if that is past, and else leaves at `now` or later."""
    for visit in v.visits:
        if (left := v.ticks.begun_leave[visit.batch, visit.stage]) < np.inf:
            v.model.add(visit.leave == int(left))
        elif v.ticks.begun_unit[visit.batch, visit.stage] >= 0:
            v.model.add(visit.leave >= int(v.ticks.now[0]))


def _common_order(v: ScheduleModel) -> None:
    """Of two batches on one unit, that with the earlier position goes first."""
    if not v.positions:
        return
    is_before: dict[tuple[int, int], Expression] = {}
    for a, b in itertools.combinations(range(len(v.positions)), 2):
        flag = v.flag()
        is_before[a, b], is_before[b, a] = flag, ~flag
        v.model.add(v.positions[a] < v.positions[b]).only_enforce_if(flag)
        v.model.add(v.positions[b] < v.positions[a]).only_enforce_if(~flag)
    for unit, visits in enumerate(v.on_unit):
        for first, second in itertools.permutations(visits, 2):
            v.check_time()
            pair = first.batch, second.batch
            v.model.add(second.fill >= first.empty).only_enforce_if(is_before[pair], first.on[unit], second.on[unit])
            if pair in v.follows.get(unit, ()):
                v.model.add_implication(v.follows[unit][pair], is_before[pair])


def _batches_in_turn(v: ScheduleModel) -> None:
    """Batches of one product begin in the order of their numbers, so that no schedule is met twice."""
    for batches in v.interchangeable():
        for a, b in itertools.pairwise(batches.tolist()):
            v.model.add(v.positions[a] < v.positions[b] if v.positions else v.routes[a][0].fill <= v.routes[b][0].fill)
