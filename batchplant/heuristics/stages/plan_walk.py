"""The walk that lets batches overtake in any plant with a free order, whatever its storage, downtime and past.

It pays only on short plans, where few moves are needed. So it has no kernel but the timing, and adds no compiling.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from batchplant.heuristics.annealing import Cooling, Walk
from batchplant.heuristics.stages.placing_walk import slopes_and_scale
from batchplant.kernels.stages.timing import AT_FILL, AT_LEAVE, NO_BATCH, STRAIGHT, earliest_times
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.search import StagedSearch

#: Shares of what one typical step does to the objective, tuned on generated plants.
COOLING = Cooling(0.5, 0.05)
_HOT_UP_TO = 6  # batches. A longer plan is kept colder, since too few moves are made to build it anew.
# The chances that a moved visit takes any unit, that two batches get new habits, and that a move goes on to two more.
_UNIT_CHANGES, _HABIT_CHANGES, _FURTHER_CHANGES = 0.25, 0.5, 0.3
# What is done to a batch: it goes before or after another, swaps with it, shifts in time, or only changes units.
_ACTIONS = ("before", "after", "swap", "shift", "stay")
_LEAST_SWEEPS = 10  # orders that need more than these, and one for each batch, are taken to contradict each other
# A visit's *habit* says when it takes a tank: if it would wait, even if it would not, or as late as it can or never.
_IF_WAITING, _ALWAYS, _RELUCTANT = range(3)


class _Timed(NamedTuple):
    plan: Plan
    events: np.ndarray
    cost: float
    energy: float  # the cost, plus a term that gives its plateaus a slope


class PlanWalk(Walk[Plan]):
    """Moves a batch past another from some stage on or up to it, or to another unit. It can start from any plan."""

    move = "whole plan"

    def __init__(self, search: StagedSearch, random: np.ndarray) -> None:
        self._problem, self._rng = search.problem, Random(int(random[0]))
        self._ticks = ticks = search.problem.ticks
        self._has_begun = ticks.begun_unit >= 0
        self._usable = [
            [units[row[units]].tolist() for units in ticks.stage_units] for row in ticks.allowed[ticks.products]
        ]
        self._slopes, scale = slopes_and_scale(search.problem)
        self._scale = scale * min(1.0, _HOT_UP_TO / ticks.batch_count)
        start, events = search.best, search.problem.events(search.best)
        assert events is not None  # as the plan has a cost
        self._best = self._judged(start, events)
        self._accept(self._best, np.where(start.tank_before == STRAIGHT, _RELUCTANT, _IF_WAITING))
        with search.budget.paused():  # a small plant has not loaded the timing yet
            self._timed(start)

    def advance(self, done: float, steps: int) -> None:
        """Try a move in each step. It is first timed as if each batch found a tank, which bounds its cost."""
        for _ in range(steps):
            allowed = self._current.energy + self._scale * COOLING.at(done) * self._rng.expovariate(1)
            plan, habits = self._neighbour()
            tried = self._timed(plan)
            if tried is not None and tried.energy <= allowed and len(self._ticks.pool_gap):
                tried = self._timed(self._with_tanks(tried, habits))
            if tried is not None and tried.energy <= allowed:
                self._accept(tried, habits)

    @property
    def best_cost(self) -> float:
        """The value of `best`."""
        return self._best.cost

    def best(self) -> Plan:
        """Return the best plan so far."""
        return self._best.plan

    def _accept(self, timed: _Timed, habits: np.ndarray) -> None:
        """A visit's turn becomes its time, so that a move can carry a batch past all that it meets in some span."""
        self._current, self._habits = timed, habits
        self._best = timed if timed.cost < self._best.cost else self._best
        time = np.maximum.accumulate(timed.events[AT_FILL], axis=1)
        self._in_turn = np.lexsort((timed.plan.turn, time), axis=0)
        self._turn = time + np.argsort(self._in_turn, axis=0) / len(time)

    def _neighbour(self) -> tuple[Plan, np.ndarray]:
        """Return a plan without tanks, and the habits of its visits. Those that have begun keep unit and turn."""
        rng, turn, unit, habits = self._rng, self._turn.copy(), self._current.plan.unit.copy(), self._habits.copy()
        while True:
            batch, other, stages = self._draw_pair()
            self._reorder(turn, unit, batch, other, stages)
            if rng.random() < _HABIT_CHANGES:
                habits[[batch, other]] = [rng.choices(range(3), k=turn.shape[1]) for _ in range(2)]
            if rng.random() >= _FURTHER_CHANGES:
                return Plan(unit, turn, np.full(unit.shape, NO_BATCH)), habits

    def _draw_pair(self) -> tuple[int, int, range]:
        """Return two batches that are close in some stage, and the stages up to it, from it on, or all."""
        rng, (batches, stages) = self._rng, self._turn.shape
        split, distance = rng.randrange(stages), 1 + int((batches - 1) * rng.random() ** 2)
        first = rng.randrange(batches - distance)
        batch, other = self._in_turn[[first, first + distance], split][:: rng.choice((1, -1))].tolist()
        return batch, other, rng.choice((range(split + 1), range(split, stages), range(stages)))

    def _reorder(self, turn: np.ndarray, unit: np.ndarray, batch: int, other: int, stages: range) -> None:
        """Do one of the actions in some stages. The batch may take any unit, or that of the other."""
        rng, action, beside = self._rng, self._rng.choice(_ACTIONS), 0.5 / len(turn)
        anchor = rng.choice(stages)
        shift, joins = (turn[other, anchor] - turn[batch, anchor]) * rng.uniform(0.5, 1.5), rng.random() < 0.5
        for stage in stages:
            if self._has_begun[batch, stage] or self._has_begun[other, stage]:
                continue
            own, others = unit[batch, stage], unit[other, stage]
            if action == "swap":
                turn[batch, stage], turn[other, stage] = turn[other, stage], turn[batch, stage]
            elif action == "shift":
                turn[batch, stage] += shift
            elif action != "stay":
                turn[batch, stage] = turn[other, stage] + (beside if action == "after" else -beside)
            if own >= 0 and rng.random() < _UNIT_CHANGES * (1 + (action == "stay")):
                unit[batch, stage] = rng.choice(self._usable[batch][stage])
            elif joins and others in self._usable[batch][stage]:
                unit[batch, stage] = others
                if action in ("swap", "stay") and own in self._usable[other][stage]:
                    unit[other, stage] = own

    def _with_tanks(self, timed: _Timed, habits: np.ndarray) -> Plan:
        """Give out the tanks by the times without them. A habit acts by changing when a batch seems to leave."""
        ticks, (fill, leave) = self._ticks, timed.events
        habits = np.where(ticks.begun_leave < np.inf, _IF_WAITING, habits)
        next_fill = np.take_along_axis(fill, ticks.next_stage[ticks.products], axis=1)
        seeming = np.choose(habits, (leave, leave - 0.5, next_fill))
        return Plan.from_times(ticks, timed.plan.unit, timed.plan.turn, fill, seeming)

    def _timed(self, plan: Plan) -> _Timed | None:
        problem, batches, events = self._problem, len(plan.unit), np.zeros((2, *plan.unit.shape))
        work = problem.new_route(), np.zeros(batches, np.int64)
        has_times = earliest_times(problem.shop, plan.links(), events, *work, _LEAST_SWEEPS + batches)
        return self._judged(plan, events) if has_times else None

    def _judged(self, plan: Plan, events: np.ndarray) -> _Timed:
        ticks, objective, products = self._ticks, self._problem.objective, self._ticks.products
        completion = (events[AT_LEAVE] + ticks.transfer_out[products]).max(axis=1)
        cost = float(objective.cost(ticks, products, completion))
        lateness = ticks.weight[products] @ np.maximum(0, completion - objective.dates(ticks)[products])
        return _Timed(plan, events, cost, cost + self._slopes.on_lateness * lateness)
