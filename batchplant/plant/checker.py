"""Tests a schedule against the timing rules.

It reads the plant as the user wrote it, and shares no code with the timing kernels or with the arrays that they read.
"""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from batchplant.plant.plant import Plant
from batchplant.plant.schedule import EVENTS, Schedule
from batchplant.plant.storage import Storage

# A spreadsheet keeps 15 digits, and sums of thousands of floats lose a few more. Large times get no more than a cap,
# or than the spacing of floats at their size.
_RELATIVE_TOLERANCE, _TOLERANCE_CAP = 1e-12, 1e-4
_MOST_TIED = 7  # visits that take no time at one moment, of which every order is tried


@dataclass(frozen=True)
class Violation:
    """A rule that a schedule breaks. `check` returns these, and ``str`` gives a sentence.

    Attributes
    ----------
    rule
        The rule's name, as in the manual's page on timing.
    position, product, unit
        The batch, counted from 1, its product and the unit. The first and last are None for a missing or extra batch.
    message
        What is wrong, and by how much.

    Examples
    --------
    >>> print(Violation("release", 2, "Dye", "Mixer", "it is filled 1 before its release"))
    Batch 2 (Dye) on Mixer breaks the rule 'release': it is filled 1 before its release.
    """

    rule: str
    position: int | None
    product: str
    unit: str | None
    message: str

    def __str__(self) -> str:
        place = f"Batch {self.position} ({self.product}) on {self.unit}" if self.unit else f"Product {self.product}"
        return f"{place} breaks the rule '{self.rule}': {self.message}."


class _Excess(NamedTuple):
    """By how much some visits break a rule, and a text that says what that amount means."""

    rule: str
    positions: np.ndarray
    units: np.ndarray | int
    amounts: np.ndarray
    text: str


def check(plant: Plant, schedule: Schedule, *, tolerance: float | None = None) -> list[Violation]:
    """Test a schedule against every rule of a plant.

    Parameters
    ----------
    plant
        The plant whose rules must hold.
    schedule
        A schedule from any source, such as a result or an edited file.
    tolerance
        By how much a time may be off, as after rounding. The default allows only for floating-point error.

    Returns
    -------
    list of Violation
        Every broken rule, by position. An empty list means that the schedule can be run.

    Examples
    --------
    >>> from batchplant import evaluate
    >>> plant = Plant.from_times([[1, 5], [1, 1]])
    >>> [broken.rule for broken in check(plant.with_storage("nis"), evaluate(plant, [1, 2]).schedule)]
    ['no storage']
    """
    if wrong_batches := list(_wrong_batches(plant, schedule)):
        return wrong_batches
    if schedule.plant.units != plant.units:
        return [Violation("units", None, schedule.sequence[0], None, "it passes other units than the plant has")]
    rules = Rules(plant, schedule, tolerance)
    if wrong_visits := rules.violations(rules.routes(), timed=False):
        return wrong_visits
    return rules.violations(itertools.chain(rules.visits(), rules.units()), timed=True)


def _wrong_batches(plant: Plant, schedule: Schedule) -> Iterator[Violation]:
    wanted, made = {product.name: product.batches for product in plant.products}, Counter(schedule.sequence)
    for name in wanted | made:
        if made[name] != wanted.get(name, 0):
            message = f"{made[name]} of its batches are scheduled, but the plant makes {wanted.get(name, 0)}"
            yield Violation("batches", None, name, None, message)


class Rules:
    """The rules of a plant, applied to a schedule that has the right batches."""

    def __init__(self, plant: Plant, schedule: Schedule, tolerance: float | None = None) -> None:
        by_name = {product.name: product for product in plant.products}
        self._plant, self._schedule, self._names = plant, schedule, np.array(schedule.sequence, dtype=object)
        self._batches = [by_name[name] for name in schedule.sequence]
        self._processing = np.array([batch.processing for batch in self._batches], dtype=float)
        self._visited = np.logical_or.reduce([~np.isnan(getattr(schedule, event)) for event in EVENTS])
        self._stages = [np.array([plant.units.index(unit) for unit in stage.units]) for stage in plant.all_stages]
        self._listed: dict[object, float | tuple[float, ...]] = {(s.from_, s.to): s.time for s in plant.setups}
        self._pair_times: dict[tuple[str, str], np.ndarray] = {}
        self._last_order, self._last_setups = list[int](), np.zeros((0, len(plant.units)))
        size = np.nan_to_num(np.abs(schedule.empty), posinf=0)
        relative = np.minimum(_RELATIVE_TOLERANCE * size.max(axis=1, keepdims=True), _TOLERANCE_CAP)
        self._allowed = (
            np.maximum(relative, 4 * np.spacing(size)) if tolerance is None else np.full_like(size, tolerance)
        )

    def violations(self, excesses: Iterator[_Excess], timed: bool) -> list[Violation]:
        """Return the excesses that matter. Those that are `timed` get the tolerance."""
        found = []
        for rule, positions, units, amounts, text in excesses:
            units = np.broadcast_to(units, positions.shape)
            for at in np.flatnonzero(amounts > (self._allowed[positions, units] if timed else 0)).tolist():
                position, unit = int(positions[at]), self._plant.units[units[at]]
                found.append(Violation(rule, position + 1, self._names[position], unit, text.format(amounts[at])))
        return sorted(found, key=lambda violation: violation.position or 0)

    def routes(self) -> Iterator[_Excess]:
        """Each batch visits one allowed unit in each stage that it does not skip."""
        everyone, usable = np.arange(len(self._names)), ~np.isnan(self._processing)
        finite = np.logical_and.reduce([np.isfinite(getattr(self._schedule, event)) for event in EVENTS])
        for units in self._stages:
            for unit in units.tolist():
                visited = self._visited[:, unit]
                yield _Excess("times", everyone, unit, visited & ~finite[:, unit], "a time is not a number")
                yield _Excess("route", everyone, unit, visited & ~usable[:, unit], "its product may not use this unit")
            count, first = self._visited[:, units].sum(axis=1), units[self._visited[:, units].argmax(axis=1)]
            missing = usable[:, units].any(axis=1) & (count == 0)
            yield _Excess("route", everyone, first, missing, "it has no times in this stage, which it cannot skip")
            yield _Excess("route", everyone, first, count > 1, "it visits more than one unit of this stage")

    def visits(self) -> Iterator[_Excess]:
        """The durations within each visit, and the storage between two."""
        schedule, none = self._schedule, (0.0,) * (len(self._stages) + 1)
        transfer = np.array([batch.transfer or none for batch in self._batches])
        release = np.array([batch.release for batch in self._batches])
        inbound, last_stage = transfer[:, 0].copy(), np.full(len(release), -1)
        # Of each stage's leavers, when their next visit is filled and starts.
        onward = np.full((len(self._stages), 2, len(release)), np.nan)
        visitors = []
        for stage, units in enumerate(self._stages):
            who = np.flatnonzero(self._visited[:, units].any(axis=1))
            unit = units[self._visited[:, units][who].argmax(axis=1)]
            visitors.append((who, unit))
            fill, start, end, leave, empty = (getattr(schedule, event)[who, unit] for event in EVENTS)
            first, outbound = last_stage[who] < 0, transfer[who, stage + 1]
            for rule, amounts, text in [
                ("release", np.where(first, release[who] - fill, 0), "it is filled {:g} before its release"),
                ("transfer in", abs(start - fill - inbound[who]), "fill to start is off by {:g}"),
                ("processing", abs(end - start - self._processing[who, unit]), "start to end is off by {:g}"),
                ("leave", end - leave, "it leaves {:g} before processing ends"),
                ("transfer out", abs(empty - leave - outbound), "leave to empty is off by {:g}"),
            ]:
                yield _Excess(rule, who, unit, amounts, text)
            onward[last_stage[who[~first]], :, who[~first]] = np.column_stack([fill, start])[~first]
            inbound[who], last_stage[who] = outbound, stage
        for stage, (storage, (who, unit)) in enumerate(zip(self._plant.gaps, visitors, strict=False)):
            goes_on = last_stage[who] > stage
            who, unit = who[goes_on], unit[goes_on]
            for rule, amounts, text in self._storage(
                storage, who, unit, onward[stage][:, who], transfer[who, stage + 1]
            ):
                yield _Excess(rule, who, unit, amounts, text)

    def _storage(
        self, storage: Storage, who: np.ndarray, unit: np.ndarray, onward: np.ndarray, transfer: np.ndarray
    ) -> Iterator[tuple[str, np.ndarray, str]]:
        names, leave, (next_fill, drained) = self._names[who], self._schedule.leave[who, unit], onward
        hold, wait = leave - self._schedule.end[who, unit], next_fill - leave
        allowed = self._allowed[who, unit]
        # The next visit may be so much later that its times are coarser.
        blur = np.maximum(0, 4 * np.spacing(np.abs(next_fill)) - allowed)
        yield "order of units", -wait, "the next unit is filled {:g} before it leaves this one"
        yield "max_hold", hold - _limits(storage.max_hold, names), "it is held {:g} too long"
        yield "max_wait", wait - _limits(storage.max_wait, names) - blur, "it waits {:g} too long"
        if storage.min_wait is not None:
            yield (
                "min_wait",
                _limits(storage.min_wait, names, 0) - np.maximum(0, wait) - blur,
                "it waits {:g} too little",
            )
        if storage.policy in ("NIS", "ZW"):
            yield "no storage", wait, "it waits {:g} where there is no storage"
        if storage.policy == "ZW":
            yield "zero wait", hold, "it is held for {:g}"
        if storage.count is not None:
            early = _too_early(leave, drained, wait > allowed, storage.count)
            yield "tank is free", early, "it leaves {:g} before a tank is free"
        if storage.tanks:
            early, most = np.zeros(len(names)), np.zeros(len(names))
            for group in storage.tanks:
                members, free = set(group.products), drained + group.cleaning
                users = np.array([name in members for name in names], dtype=bool)
                early += _too_early(leave, free, users & (free - leave > allowed), group.count)
                most[users] = _limits(group.max_time, names[users])
            yield "tank is filled whole", transfer - wait - blur, "its tank is drained {:g} before it is full"
            yield "max_time", wait + transfer - most - blur, "it occupies its tank {:g} too long"
            yield "tank is free", early, "it leaves {:g} before its tank is drained and clean"

    def units(self) -> Iterator[_Excess]:
        """Each unit holds one batch at a time, is set up between two, and does neither while it is down."""
        for unit, name in enumerate(self._plant.units):
            who = self.order_on(unit)
            fill, empty = self._schedule.fill[who, unit], self._schedule.empty[who, unit]
            setups, overlap = self.setups(who, unit), empty[:-1] - fill[1:]
            order = "previous batch" if self._plant.has_common_order else "batch before it"
            yield _Excess("unit is free", who[1:], unit, overlap, f"it is filled {{:g}} before the {order} has gone")
            unfinished = np.where(setups > 0, overlap + setups, 0)
            yield _Excess("set-up", who[1:], unit, unfinished, "it is filled {:g} before the set-up ends")
            if any(name in (entry.units or ()) for entry in self._plant.all_downtime):
                allowed = self._allowed[who, unit]
                into = self._down_until(unit, fill + allowed, empty - allowed) - fill
                yield _Excess("downtime", who, unit, into, "its stay overlaps a downtime that ends {:g} after its fill")
                late = self.setup_ends(unit, empty[:-1], setups, fill[1:], allowed[1:]) - fill[1:]
                text = "it is filled {:g} before its set-up can end, which must not overlap a downtime"
                yield _Excess("downtime", who[1:], unit, np.where((setups > 0) & (late > unfinished), late, 0), text)

    def order_on(self, unit: int) -> np.ndarray:
        """Return the positions that visit a unit, in the order in which it takes them."""
        who = np.flatnonzero(self._visited[:, unit])
        if self._plant.has_common_order:
            return who
        fill, empty = self._schedule.fill[:, unit], self._schedule.empty[:, unit]
        who = who[np.argsort((fill + empty)[who], kind="stable")]
        if not self._listed or (np.diff(fill[who]) > 0).all():
            return who
        # Visits that take no time can share a moment, and then any order of them that suits the set-ups will do.
        orders: dict[str, list[int]] = {"": []}
        for _, tied in itertools.groupby(who.tolist(), lambda position: (fill[position], empty[position])):
            group, extended = list(tied), {}
            turns = itertools.permutations(group) if len(group) <= _MOST_TIED else [tuple(group)]
            for turn, order in itertools.product(turns, orders.values()):
                run = np.array([*order[-1:], *turn])
                room = fill[run[1:]] - empty[run[:-1]] + self._allowed[run[1:], unit]
                if (self.setups(run, unit) <= room).all():
                    extended[self._names[turn[-1]]] = [*order, *turn]
            orders = extended or {"": [*next(iter(orders.values())), *group]}
        return np.array(next(iter(orders.values())))

    def setups(self, order: np.ndarray, unit: int) -> np.ndarray:
        """Return the set-up before each of these positions but the first."""
        if not self._listed:
            return np.zeros(max(0, len(order) - 1))
        if (positions := order.tolist()) != self._last_order:  # the units of a line share one order, and one look-up
            times = [self._setup(before, after) for before, after in itertools.pairwise(positions)]
            self._last_order, self._last_setups = positions, np.reshape(times, (-1, len(self._plant.units)))
        return self._last_setups[:, unit]

    def _setup(self, before: int, after: int) -> np.ndarray:
        first, second = self._batches[before], self._batches[after]
        if (first.name, second.name) not in self._pair_times:
            pairs = itertools.product((first.name, first.family), (second.name, second.family))
            time = next((self._listed[pair] for pair in pairs if pair in self._listed), 0.0)
            self._pair_times[first.name, second.name] = np.broadcast_to(time, len(self._plant.units))
        return self._pair_times[first.name, second.name]

    def setup_ends(
        self, unit: int, begin: np.ndarray, length: np.ndarray, needed_by: np.ndarray, allowed: np.ndarray | float
    ) -> np.ndarray:
        """Return the soonest end of set-ups that run in one piece, outside downtime. It stops at one that is late."""
        while True:
            until = self._down_until(unit, begin + allowed, begin + length - allowed)
            pushed = (until > begin) & (length > 0) & (begin + length <= needed_by + allowed)
            if not pushed.any():
                return begin + length
            begin = np.where(pushed, until, begin)

    def _down_until(self, unit: int, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return the end of a downtime that each stretch overlaps, or minus infinity."""
        until = np.full(len(begin), -np.inf)
        for entry in self._plant.all_downtime:
            if self._plant.units[unit] in (entry.units or ()):
                # The first repeat that ends after the stretch begins.
                shift = np.maximum(0, (begin - entry.to) // entry.every + 1) * entry.every if entry.every else 0.0
                overlaps = (begin < entry.to + shift) & (end > entry.from_ + shift)
                until = np.where(overlaps, np.maximum(until, entry.to + shift), until)
        return until


def _too_early(taken: np.ndarray, freed: np.ndarray, holds: np.ndarray, count: int) -> np.ndarray:
    """Return by how long each batch takes a tank before one of `count` is free."""
    early, held = np.zeros(len(taken)), list[float]()
    if holds.sum() > count:
        for batch in np.flatnonzero(holds)[np.argsort(taken[holds], kind="stable")].tolist():
            if len(held) == count:
                early[batch] = heapq.heappop(held) - taken[batch]
            heapq.heappush(held, freed[batch])
    return np.maximum(0, early)


def _limits(limit: float | Mapping[str, float] | None, names: np.ndarray, none: float = math.inf) -> np.ndarray | float:
    if isinstance(limit, Mapping):
        return np.array([limit.get(name, none) for name in names])
    return none if limit is None else limit
