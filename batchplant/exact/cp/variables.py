"""The variables of the model, and the way between their values and a `Plan`."""

import heapq
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar

from batchplant.exact.cp.scope import pooled_stages
from batchplant.problems.stages.alone import Alone
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.search import StagedSearch

Expression = Any  # a whole number, a variable, or a linear expression of variables
# A model is safe for CP-SAT while its numbers are below twice this. See `digits`.
SAFE = 2**30
# The names that tell `digits` of a variable that is a time, and of a constraint that follows from the others.
TIME, IMPLIED = "time", "implied"


class OutOfTimeError(Exception):
    """The budget ended while the model was being built."""


@dataclass(frozen=True, eq=False)
class Visit:
    """A batch's stay in one stage, which lies between `earliest` and `latest`."""

    batch: int
    product: int
    stage: int
    earliest: int
    latest: int
    fill: IntVar
    leave: Expression
    empty: Expression
    length: Expression  # from `fill` to `empty`
    may_hold: bool  # whether it may leave later than its processing ends
    stays: dict[int, int]  # the least length on each unit that it may use; the first stands for all of a pooled stage
    on: dict[int, IntVar]  # whether it uses each of those units


class SolvedPlan(NamedTuple):
    """The plan of a solution, and the solution's own `fill`, which need not be the earliest."""

    plan: Plan
    fill: np.ndarray


class ScheduleModel:
    """A model and its variables, for the schedules that cost no more than a search's best.

    *Twins* are identical units, or batches of one product. Building gives up when the clock reaches `until`.
    """

    def __init__(self, search: StagedSearch, horizon: int, until: float, tells_twins_apart: bool = False) -> None:
        self.model, self.problem, self.ticks = CpModel(), search.problem, search.problem.ticks
        self.alone, self._tells_twins_apart = Alone(search.problem), tells_twins_apart
        self._budget, self._until = search.budget, until
        #: Whether every number is sure to be small enough for CP-SAT.
        self.is_safe = horizon * max(1, int(self.alone.weight.sum()) * search.problem.objective.summed) < SAFE
        self.pooled = pooled_stages(self.ticks) & (not tells_twins_apart)
        self.always = self.model.new_constant(1)
        self.deadline = np.full(self.ticks.batch_count, horizon)
        if search.found_by is not None:
            self.deadline = self.alone.latest_completion(search.cost, horizon)
        self.routes = [
            [self._visit(batch, stage) for stage in np.flatnonzero(stages).tolist()]
            for batch, stages in enumerate(self.alone.visits)
        ]
        self.visits = [visit for route in self.routes for visit in route]
        self.on_unit: list[list[Visit]] = [[] for _ in range(self.ticks.unit_count)]
        for visit in self.visits:
            for unit in visit.on:
                self.on_unit[unit].append(visit)
        batches = self.ticks.batch_count
        self.positions = [self.integer(0, batches - 1) for _ in range(batches * self.ticks.common_order)]
        #: For each unit with set-ups, whether one batch directly follows another. -1 is the unit's start and end.
        self.follows: dict[int, dict[tuple[int, int], IntVar]] = {}
        #: For each visit that may either go straight on or take a tank, whether it takes one.
        self.takes_tank: dict[Visit, IntVar] = {}

    def check_time(self) -> None:
        """Give up building if the budget has ended."""
        if self._budget.expired or self._budget.elapsed > self._until:
            raise OutOfTimeError

    def integer(self, least: int, most: int, name: str = "") -> IntVar:
        """Return a new whole number. An empty range leaves the model without a solution."""
        self.check_time()
        if least > most:
            self.model.add_bool_or([])
        return self.model.new_int_var(int(least), int(max(least, most)), name)

    def time(self, least: int, most: int) -> IntVar:
        """Return a new `integer` that counts ticks."""
        return self.integer(least, most, TIME)

    def flag(self) -> IntVar:
        """Return a new variable that is true or false."""
        self.check_time()
        return self.model.new_bool_var("")

    def interchangeable(self) -> list[np.ndarray]:
        """Return the sets of batches that differ only by their numbers."""
        waiting = np.flatnonzero((self.ticks.begun_unit < 0).all(axis=1) & (not self._tells_twins_apart))
        return np.split(waiting, np.flatnonzero(np.diff(self.ticks.products[waiting])) + 1) if len(waiting) else []

    def _visit(self, batch: int, stage: int) -> Visit:
        ticks, alone, product = self.ticks, self.alone, int(self.ticks.products[batch])
        units = [unit for unit in ticks.stage_units[stage].tolist() if alone.allowed[batch, unit]]
        if has_begun := ticks.begun_unit[batch, stage] >= 0:
            units = [int(ticks.begun_unit[batch, stage])]
        earliest, latest = int(alone.head[batch, stage]), int(self.deadline[batch] - alone.tail[batch, stage])
        longest = max(latest - earliest, alone.stay[batch, units].min())
        units = [unit for unit in (units[:1] if self.pooled[stage] else units) if alone.stay[batch, unit] <= longest]
        stays = {unit: int(alone.stay[batch, unit]) for unit in units}
        on = {unit: self.flag() if len(stays) > 1 else self.always for unit in stays}
        least, most = min(stays.values()), max(stays.values())
        fill = self.time(earliest, earliest if has_begun else latest - least)
        # Holding a batch in its unit gains nothing where the storage after it takes any batch for any time.
        is_blocked = ticks.next_stage[product, stage] >= 0 and (
            ticks.max_wait[product, stage] < np.inf or ticks.pool[product, stage] >= 0
        )
        if may_hold := bool((has_begun or is_blocked) and ticks.max_hold[product, stage] > 0):
            most = int(min(most + ticks.max_hold[product, stage], max(most + 1, latest - earliest)))
        length: Expression = least if least == most else self.time(least, most)
        empty = fill + least if least == most else self.time(earliest + least, latest)
        leave = empty - int(alone.out[batch, stage])
        return Visit(batch, product, stage, earliest, latest, fill, leave, empty, length, may_hold, stays, on)

    def hint(self, search: StagedSearch) -> None:
        """Start the solver from the best plan, if any, with interchangeable batches numbered as the model has them."""
        if search.found_by is None:
            return
        events = self.problem.events(plan := search.best)
        assert events is not None
        visited = plan.unit >= 0
        position = np.argsort(np.argsort(np.where(visited, plan.turn, -np.inf).max(axis=1), kind="stable"))
        key = position if self.positions else events[0, np.arange(len(visited)), visited.argmax(axis=1)]
        source = np.arange(len(visited))
        for batches in self.interchangeable():
            source[batches] = batches[np.argsort(key[batches], kind="stable")]
        unit, turn, (fill, leave) = plan.unit[source], plan.turn[source], events[:, source].astype(np.int64)
        hints = list(zip(self.positions, position[source], strict=False))
        for visit in self.visits:
            at = visit.batch, visit.stage
            empty = leave[at] + self.alone.out[at]
            hints += [(visit.fill, fill[at])] + [(on, own == unit[at]) for own, on in visit.on.items()]
            if not isinstance(visit.length, int):
                hints += [(visit.empty, empty), (visit.length, empty - fill[at])]
        for own, follows in self.follows.items():
            batches, stages = np.nonzero(unit == own)
            order = [-1, *batches[np.argsort(turn[batches, stages], kind="stable")].tolist()]
            pairs = set(zip(order, [*order[1:], -1], strict=True))
            hints += [(flag, pair in pairs) for pair, flag in follows.items()]
        for variable, value in hints:
            if variable is not self.always:
                self.model.add_hint(variable, int(value))

    def read(self, values: list[int]) -> SolvedPlan:
        """Read a solution, given as the value of each variable."""
        unit, fill, empty = np.zeros((3, *self.alone.visits.shape), np.int64)
        for visit in self.visits:
            at = visit.batch, visit.stage
            unit[at] = next(own for own, on in visit.on.items() if values[on.index])
            fill[at] = values[visit.fill.index]
            empty[at] = fill[at] + visit.length if isinstance(visit.length, int) else values[visit.empty.index]
        turn = np.argsort(np.argsort(fill + empty, axis=0, kind="stable"), axis=0)
        for stage in np.flatnonzero(self.pooled).tolist():
            free = [(0, own) for own in self.ticks.stage_units[stage].tolist()]
            turn[:, stage] = np.argsort(by_fill := np.argsort(fill[:, stage], kind="stable"))
            for batch in by_fill[self.alone.visits[by_fill, stage]].tolist():
                unit[batch, stage] = heapq.heapreplace(free, (empty[batch, stage], free[0][1]))[1]
        # Times cannot order visits that take none, and their set-ups depend on the order.
        for own, follows in self.follows.items():
            after, batch = dict(pair for pair, flag in follows.items() if values[flag.index]), -1
            for count in range(len(after) - 1):
                batch = after[batch]
                turn[batch, self.ticks.stage_of[own]] = count
        if self.positions:
            turn = np.argsort(np.argsort([values[position.index] for position in self.positions], kind="stable"))
        leave = empty - self.alone.out
        for visit, flag in self.takes_tank.items():  # the times of a coarse model cannot show it
            if not values[flag.index]:
                leave[visit.batch, visit.stage] = fill[visit.batch, self.ticks.next_stage[visit.product, visit.stage]]
        return SolvedPlan(Plan.from_times(self.ticks, unit, turn, fill, leave), fill)
