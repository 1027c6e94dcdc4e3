"""One worker's annealing of a plant with unlimited storage, in each of the kernels' neighbourhoods."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchplant.common.memory import aligned_zeros
from batchplant.heuristics.annealing import Cooling, Walk
from batchplant.kernels.unlimited import entering, overtaking, sweeping
from batchplant.kernels.unlimited.entering import LANES
from batchplant.kernels.unlimited.table import (
    FORBIDDEN,
    MOST_TICKS,
    MOST_UNITS,
    Stays,
    UnitOrders,
    build_table,
    mirror_orders,
    mirror_table,
)
from batchplant.kernels.unlimited.timing import Plans
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.state import NO_COST


class UnlimitedTuning(NamedTuple):
    """Temperatures and softness are shares of a typical stay. All were tuned on generated plants."""

    entry: Cooling = Cooling(0.12, 0.02)
    of_sum: Cooling = Cooling(0.15, 0.01)
    sweep: Cooling = Cooling(0.002, 0.0004)
    sweep_softness: Cooling = Cooling(0.03, 0.01)
    overtaking: Cooling = Cooling(0.045, 0.012)
    thrift: int = 32  # see `Queue.thrift`
    tries: int = 4  # the moves that a sweep tries before each visit
    tries_with_setups: int = 2


TUNING = UnlimitedTuning()


def has_view(problem: StagedProblem) -> bool:
    """Return whether these walks can take a problem: it has a free order, unlimited storage and no calendar."""
    ticks = problem.ticks
    if ticks.common_order or ticks.has_calendar or not ticks.has_unlimited_storage or ticks.batch_count < 2:
        return False
    # The kernels pack a time and a unit, or a time and a batch, into one integer.
    fits = ticks.horizon <= min(MOST_TICKS, 2**61 / ticks.batch_count)
    return fits and max(map(len, ticks.stage_units)) <= MOST_UNITS


@dataclass(frozen=True)
class View:
    """A problem as the kernels see it: forward, or as its mirror image."""

    search: StagedSearch
    table: Stays
    mirrored: bool = False

    @classmethod
    def of(cls, search: StagedSearch) -> "View":
        """Return the forward view."""
        return cls(search, build_table(search.problem.ticks, search.problem.objective))

    @cached_property
    def mirror(self) -> "View":
        """The other view. It has the same costs unless the objective is a sum."""
        return View(self.search, mirror_table(self.table), not self.mirrored)

    @cached_property
    def typical_stay(self) -> float:
        """The mean time on a unit."""
        return max(1.0, float(self.table.stay[self.table.stay < FORBIDDEN].mean()))

    @cached_property
    def is_plain(self) -> bool:
        """Whether the kernel in lanes can time it."""
        table = self.table
        takes_time = ((table.stay > 0) & (table.stay < FORBIDDEN)).all()
        return bool(takes_time and table.alike.all() and not table.lag.any() and not table.has_setups)

    def plan(self, orders: UnitOrders) -> Plan:
        """Return the kernels' orders as a plan of the problem."""
        batches, units = mirror_orders(self.table, orders) if self.mirrored else orders
        unit = np.where(units >= 0, np.concatenate(self.search.problem.ticks.stage_units)[units], -1).T
        return Plan(unit, np.argsort(batches, axis=1).T, np.full(unit.shape, -1))

    def orders(self, plan: Plan) -> UnitOrders:
        """Return a plan of the problem as the kernels' orders."""
        numbers = np.argsort(np.concatenate(self.search.problem.ticks.stage_units))
        parts = np.argsort(plan.turn, axis=0, kind="stable"), np.where(plan.unit >= 0, numbers[plan.unit], -1)
        orders = UnitOrders(*(np.array(part.T, np.int64, order="C") for part in parts))
        return mirror_orders(self.table, orders) if self.mirrored else orders


def zeros(*shape: int) -> np.ndarray:
    """Return an array for a kernel's whole numbers."""
    return np.zeros(shape, np.int64)


class UnlimitedWalk(Walk[Plan]):
    """A walk whose kernel keeps the current and the best plan as `UnitOrders`."""

    def __init__(self, view: View, random: np.ndarray) -> None:
        self.view, self.table, units = view, view.table, len(view.table.stay)
        self.stages, self.batches = view.table.visits.shape
        current, best = view.orders(view.search.best), view.orders(view.search.best)
        self.walk = Plans(current, best, np.array([NO_COST]), np.array([np.inf]), random, zeros(units), zeros(units))

    @property
    def best_cost(self) -> int:
        """The kernel's own value of `best`, or NO_COST before the first step."""
        return int(self.walk.best_cost[0])

    def best(self) -> Plan:
        """Return the best plan so far."""
        return self.view.plan(self.walk.best)

    def _sum_heat(self, done: float) -> float:
        per_batch = 3.0 if self.table.counts_late else self.view.typical_stay * math.sqrt(self.batches)
        return TUNING.of_sum.at(done) * per_batch * max(1.0, float(self.table.weight.mean()))

    @property
    def _slope_of_count(self) -> float:
        """What a tick of lateness adds to the energy where late batches are counted."""
        return 0.3 / (self.view.typical_stay * self.batches) * self.table.counts_late


class EntryWalk(UnlimitedWalk):
    """Anneals the sequence in which the batches enter."""

    move = "entry"

    def __init__(self, view: View, random: np.ndarray) -> None:
        super().__init__(view, random)
        table, batches = self.table, self.batches
        self._queue = entering.Queue(self._entering(), zeros(batches), zeros(batches), TUNING.thrift)
        few = min(batches, int(table.first_unit[-1] - table.first_unit[-2]))
        if table.summed:
            self._energy = entering.EntryEnergy(self._slope_of_count, 0.0, 0, 0)
        elif np.ptp(table.date):
            self._energy = entering.EntryEnergy(1 / batches, 0.0, 0, 0)
        else:
            self._energy = entering.EntryEnergy(0.0, 1 / few, few, batches - 1)

    def _entering(self) -> np.ndarray:
        """The start's batches by their place in the first stage that they visit."""
        places, visits = np.argsort(self.walk.current.batches, axis=1), self.table.visits
        return np.argsort(places[visits.argmax(axis=0), np.arange(self.batches)], kind="stable").astype(np.int64)

    def _temperature(self, done: float) -> float:
        if self.table.summed:
            return self._sum_heat(done)
        return TUNING.entry.at(done) * self.view.typical_stay * math.sqrt(50 / self.batches)

    def advance(self, done: float, steps: int) -> None:
        """Try a move in each step."""
        entering.anneal_sequence(self.table, self.walk, self._queue, self._energy, self._temperature(done), steps)


class LanesWalk(EntryWalk):
    """Anneals the sequence of a plain plant, many moves at once."""

    moves_per_step = LANES

    def __init__(self, view: View, random: np.ndarray) -> None:
        super().__init__(view, random)
        table, units = self.table, np.diff(self.table.first_unit)
        stays, numbers = table.stay[table.first_unit[:-1]], np.arange(self.batches)
        latest = int(table.release.max() + (stays.sum(axis=1) // units + stays.max(axis=1) + 1).sum())
        dtype = np.int32 if (latest + 1) << table.batch_bits < 2**31 else np.int64
        sequence = (table.release << table.batch_bits | numbers)[self._queue.sequence].astype(dtype)
        self._queues = entering.Queues(
            sequence,
            (stays << table.batch_bits | numbers).astype(dtype),
            aligned_zeros(self.batches * LANES, dtype),
            aligned_zeros(self.batches * LANES, dtype),
            aligned_zeros(int(units.max()) * LANES, dtype),
            zeros(LANES, 3),
            sequence.copy(),
        )

    def advance(self, done: float, steps: int) -> None:
        """Try LANES moves in each step."""
        if steps == 0:  # this loads the kernels, and `best` needs the other one
            super().advance(done, 0)
        heat = self._temperature(done)
        entering.anneal_sequence_in_lanes(self.table, self.walk, self._queues, self._energy, heat, steps)

    def best(self) -> Plan:
        """Return the plan of the best sequence so far."""
        self._queue.sequence[:] = self._queues.best_sequence & ((1 << self.table.batch_bits) - 1)
        once = self.walk._replace(best_cost=np.array([NO_COST]), energy=np.array([np.inf]), random=np.ones(1, np.int64))
        entering.anneal_sequence(self.table, once, self._queue, self._energy, 0.0, 1)
        return super().best()


class SweepWalk(UnlimitedWalk):
    """Anneals one stage at a time. It needs an objective that is a maximum.

    With set-ups it begins hot, and `melting` makes that more or less so.
    """

    move = "sweep"
    moves_per_step = LANES

    def __init__(self, view: View, random: np.ndarray, melting: float = 1.0) -> None:
        super().__init__(view, random)
        batches, units = self.batches, len(self.table.stay)
        self._front = sweeping.Front(
            head=zeros(batches),
            onward=zeros(self.stages + 1, batches),
            tail=zeros(batches + 1),
            mass_from=np.zeros(batches + 1),
            follower=zeros(batches + 1),
            first=zeros(units),
            mass=np.zeros(units),
            taken=zeros(2, sweeping.MOST_TAKEN),
        )
        # A good sequence leaves little to mend on identical units. With set-ups, it pays to melt the plan first.
        setups = min(1.0, float(self.table.setups[:, :-1, :-1].mean()) / view.typical_stay)
        extra = 0.6 * melting * setups + 0.1 * (not self.table.alike.all())
        self._softness = Cooling(TUNING.sweep_softness.hot + extra, TUNING.sweep_softness.cold)
        # Heat lengthens the longest path by a little for each visit, so a large plant must be colder.
        size = math.sqrt(500 / self.table.visits.sum())
        self._heat = Cooling(
            size * (TUNING.sweep.hot + 0.03 * melting * setups),
            size * (TUNING.sweep.cold + 0.001 * melting**2 * setups),
        )

    def advance(self, done: float, steps: int) -> None:
        """Sweep all stages in each step."""
        view = self.view
        softness = self._softness.at(done) * view.typical_stay
        # Paths must fit in 64 bits.
        softness = max(softness, view.search.problem.ticks.horizon * sweeping.GRAINS / 2**58)
        heat = self._heat.at(done) * view.typical_stay
        tries = TUNING.tries_with_setups if self.table.has_setups else TUNING.tries
        sweeping.anneal_stages(self.table, self.walk, self._front, softness, heat, tries, steps)


class OvertakingWalk(UnlimitedWalk):
    """Anneals the whole plan, by letting batches overtake."""

    move = "overtaking"

    def __init__(self, view: View, random: np.ndarray) -> None:
        super().__init__(view, random)
        ready = np.tile(self.table.release, (self.stages + 1, 1))
        self._trial = overtaking.Trial(
            view.orders(view.search.best), ready, ready.copy(), zeros(self.stages, self.batches)
        )

    def advance(self, done: float, steps: int) -> None:
        """Try a move in each step."""
        if self.table.summed:
            heat = self._sum_heat(0.5 + done / 2)
        else:
            heat = TUNING.overtaking.at(done) * self.view.typical_stay * min(1.0, 20 / self.batches)
        overtaking.anneal_plan(self.table, self.walk, self._trial, self._slope_of_count, heat, steps)
