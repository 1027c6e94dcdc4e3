"""What the model minimises."""

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from batchplant.exact.cp.variables import SAFE, Expression, ScheduleModel
from batchplant.plant.objectives import MAKESPAN


def add_cost(v: ScheduleModel, least: int, most: int) -> Expression:
    """Return an expression that is no less than the plant's objective, which is known to lie from `least` to `most`."""
    alone = v.alone
    counted = np.flatnonzero((alone.weight > 0) & (v.deadline > alone.date)).tolist()
    worst = (v.deadline - alone.date)[counted]
    if v.problem.objective.summed:
        cost = LinearExpr.weighted_sum([_lateness(v, batch) for batch in counted], alone.weight[counted].tolist())
        if alone.weight[counted] @ v.deadline[counted] < SAFE:  # a larger sum would cost the times their digits
            v.model.add_linear_constraint(cost, least, min(most, int(alone.weight[counted] @ worst)))
        return cost
    cost = v.time(least, min(most, int(worst.max(initial=0))))
    for batch in counted:
        v.model.add(cost >= v.routes[batch][-1].empty - int(alone.date[batch]))
    if v.problem.objective == MAKESPAN:
        _workloads(v, cost)
    return cost


def _lateness(v: ScheduleModel, batch: int) -> Expression:
    """The time by which a batch is complete after its date, or for `late-batches` whether it is."""
    date = int(v.alone.date[batch])
    late = v.routes[batch][-1].empty - date
    if v.problem.objective.counts_late:
        is_late = v.flag()
        v.model.add(late <= 0).only_enforce_if(~is_late)
        return is_late
    if v.alone.completion[batch] >= date:
        return late
    tardiness = v.time(0, v.deadline[batch] - date)
    v.model.add(tardiness >= late)
    return tardiness


def _workloads(v: ScheduleModel, makespan: IntVar) -> None:
    """The stays and set-ups of a unit fit between its least head and tail. The rules imply it, but it helps proofs."""
    ticks = v.ticks
    kind = ticks.setup_kind[ticks.products].tolist()
    for unit, visits in enumerate(v.on_unit):
        v.check_time()
        if not visits or v.pooled[ticks.stage_of[unit]]:
            continue
        times = ticks.setup[:, :, unit].astype(np.int64).tolist() if unit in v.follows else []
        terms = [(visit.on[unit], visit.stays[unit]) for visit in visits]
        terms += [(flag, times[kind[a]][kind[b]]) for (a, b), flag in v.follows.get(unit, {}).items() if min(a, b) >= 0]
        head = min(visit.earliest for visit in visits)
        tail = min(int(v.alone.tail[visit.batch, visit.stage]) for visit in visits)
        v.model.add(head + LinearExpr.weighted_sum(*map(list, zip(*terms, strict=True))) + tail <= makespan)


def add_moves(v: ScheduleModel, old_unit: np.ndarray, old_fill: np.ndarray) -> Expression:
    """Return how many visits of an old plan have another unit or `fill`."""
    kept = []
    for visit in v.visits:
        unit, fill = int(old_unit[visit.batch, visit.stage]), old_fill[visit.batch, visit.stage]
        if unit in visit.on and visit.earliest <= fill <= visit.latest and fill == int(fill):
            kept.append(is_kept := v.flag())
            v.model.add_implication(is_kept, visit.on[unit])
            v.model.add(visit.fill == int(fill)).only_enforce_if(is_kept)
    return int((old_unit >= 0).sum()) - LinearExpr.sum(kept)
