"""An old schedule, matched to the plant as it is now: which batches it had, and what has begun."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from batchplant.common.errors import InputError
from batchplant.common.text import number
from batchplant.plant.checker import check
from batchplant.plant.plant import Plant
from batchplant.plant.result import Move
from batchplant.plant.schedule import EVENTS, Schedule
from batchplant.plant.stage_arrays import StageArrays

# The rules that a visit has broken or kept once it has begun, whatever follows it; and those once it has also left.
_SETTLED = {"release", "leave", "unit is free", "set-up", "downtime", "max_hold", "zero wait"}
_SETTLED_ON_LEAVING = _SETTLED | {"tank is free"}


def is_before(times: np.ndarray, now: float) -> np.ndarray:
    """Whether times are before `now` by more than floating-point error."""
    return times < now - 4 * np.spacing(now)


def on_clock_of(plant: Plant, schedule: Schedule) -> Schedule:
    """Return a schedule with its times counted as a plant counts them."""
    old, new = schedule.plant.clock, plant.clock
    shift = new.number(old.start) if old.start and new.start else 0.0
    ratio = old.unit / new.unit if old.time_unit and new.time_unit and old.time_unit != new.time_unit else 1.0
    return replace(schedule, **{event: getattr(schedule, event) * ratio + shift for event in EVENTS})


class OldPlan:
    """Arrays are indexed [batch, stage], with the plant's batches numbered as in `StageArrays.products`.

    A product's old batches are its first, in the order in which they began. `position` is -1 for a new batch, and
    `unit` for a visit that the old schedule did not have, or that can no longer be on the same unit.
    """

    def __init__(self, plant: Plant, schedule: Schedule, now: float) -> None:
        self.plant, self.schedule, self.now = plant, schedule, now
        arrays = plant.stage_arrays
        self.position, self.dropped = _matched(plant, schedule)
        self.unit = np.full(arrays.begun_unit.shape, -1)
        self.fill, self.leave = np.full((2, *self.unit.shape), np.inf)
        begun = is_before(schedule.fill, now)
        for position in (position for position in self.dropped if begun[position].any()):
            name = schedule.sequence[position]
            raise InputError(
                f"Batch {position + 1} ({name}) began before {number(now)}, but the plant no longer makes it. "
                f"Count every batch of {name!r} that has begun, also a finished one."
            )
        batches = np.flatnonzero(self.position >= 0)
        for column, name in enumerate(schedule.plant.units):
            unit = plant.units.index(name) if name in plant.units else -1
            visitors = batches[~np.isnan(schedule.fill[self.position[batches], column])]
            usable = arrays.allowed[arrays.products[visitors], unit] & (unit >= 0)
            for batch in visitors[~usable & begun[self.position[visitors], column]]:
                self.refuse(batch, name, "route", "the plant no longer lets its product use this unit")
            visitors, stage = visitors[usable], arrays.stage_of[unit]
            self.unit[visitors, stage] = unit
            self.fill[visitors, stage] = schedule.fill[self.position[visitors], column]
            self.leave[visitors, stage] = schedule.leave[self.position[visitors], column]
        self.arrays = self._with_begun_work(arrays)
        self._check_past()

    def refuse(self, batch: int, unit: str, rule: str, why: str) -> NoReturn:
        """Raise the error for a batch that cannot be finished."""
        name = self.schedule.sequence[self.position[batch]]
        raise InputError(
            f"Batch {self.position[batch] + 1} ({name}) began on {unit} before {number(self.now)}, and cannot be "
            f"finished within the rule '{rule}': {why}. Ease that rule, or take the batch out of the old schedule."
        )

    @property
    def turn(self) -> np.ndarray:
        """A rank that rises in the old order of each unit. Visits that are new come last."""
        position = np.where(self.position < 0, len(self.schedule.sequence) + np.arange(len(self.unit)), self.position)
        position = np.broadcast_to(position[:, None], self.unit.shape)
        if self.plant.has_common_order:
            return position
        return np.argsort(np.lexsort((position, self.leave, self.fill), axis=0), axis=0)

    def moves(self, new: Schedule) -> tuple[Move, ...]:
        """Say how a new schedule differs, batch by batch."""
        old, moves = self.schedule, []
        for was, now in zip(self.position.tolist(), _matched(self.plant, new)[0].tolist(), strict=True):
            if was < 0:
                moves.append(Move(new.sequence[now], now + 1, "new"))
                continue
            before, after = _fills(old, was), _fills(new, now)
            if before.keys() != after.keys() or any(_differ(before[unit], after[unit]) for unit in after):
                ends = float(np.nanmax(old.empty[was])), float(np.nanmax(new.empty[now]))
                units = tuple(unit for unit in after if unit not in before)
                moves.append(Move(new.sequence[now], now + 1, "moved", _differ(*ends) * (ends[1] - ends[0]), units))
        moves.sort(key=lambda move: move.position or 0)
        return (*moves, *(Move(old.sequence[position], None, "dropped") for position in self.dropped))

    def _with_begun_work(self, arrays: StageArrays) -> StageArrays:
        begun, visits = is_before(self.fill, self.now), arrays.visits[arrays.products]
        waiting_earlier = np.logical_or.accumulate(visits & ~begun, axis=1)
        for batch, stage in np.argwhere(begun & (waiting_earlier | (self.fill < 0))):
            why = "that is before the plan's start" if self.fill[batch, stage] < 0 else "it has missed an earlier stage"
            self.refuse(batch, self.plant.units[self.unit[batch, stage]], "route", why)
        old, prepared_for = self.schedule, np.full(arrays.unit_count, -1)
        for column, name in enumerate(old.plant.units):
            to_come = np.flatnonzero(~np.isnan(old.fill[:, column]) & ~is_before(old.fill[:, column], self.now))
            if name in self.plant.units and len(to_come):
                product = old.sequence[to_come[np.lexsort((old.leave[to_come, column], old.fill[to_come, column]))[0]]]
                if product in self.plant.product_names:
                    prepared_for[self.plant.units.index(name)] = self.plant.product_names.index(product)
        return replace(
            arrays,
            now=np.array([self.now]),
            begun_unit=np.where(begun, self.unit, -1),
            begun_fill=np.where(begun, self.fill, np.inf),
            begun_leave=np.where(begun & is_before(self.leave, self.now), self.leave, np.inf),
            begun_rank=np.array(self.turn),
            prepared_for=prepared_for,
        )

    def _check_past(self) -> None:
        """Refuse what breaks a rule however the plan goes on. The checker sees it with all the rest far ahead."""
        arrays, plant, products = self.arrays, self.plant, self.arrays.products
        begun, left = arrays.begun_unit >= 0, np.isfinite(arrays.begun_leave)
        batch, stage = np.nonzero(arrays.visits[products])
        unit = np.where(begun, arrays.begun_unit, self._units_out_of_the_way()[products])[batch, stage]
        fill = np.where(begun, arrays.begun_fill, self.now + 2 * arrays.processing.max() + 4 * arrays.transfer.max())
        start = fill[batch, stage] + arrays.transfer_in[products][batch, stage]
        end = start + arrays.processing[products[batch], unit]
        leave = np.where(left[batch, stage], arrays.begun_leave[batch, stage], np.maximum(end, self.now))
        # A batch that has not begun may yet take any place in a common order, so it goes last.
        order = np.lexsort((self.turn[:, 0], ~begun.any(axis=1)))
        events = np.full((5, len(products), arrays.unit_count), np.nan)
        empty = leave + arrays.transfer_out[products][batch, stage]
        events[:, np.argsort(order)[batch], unit] = fill[batch, stage], start, end, leave, empty
        names = tuple(plant.product_names[product] for product in products[order])
        for broken in check(plant, Schedule(plant, names, *events)):
            assert broken.position is not None
            assert broken.unit is not None
            visit = order[broken.position - 1], arrays.stage_of[plant.units.index(broken.unit)]
            onward = arrays.next_stage[products[visit[0]], visit[1]]
            settled = _SETTLED_ON_LEAVING if left[visit] else _SETTLED
            if begun[visit] and (broken.rule in settled or (onward >= 0 and begun[visit[0], onward])):
                self.refuse(visit[0], broken.unit, broken.rule, broken.message)

    def _units_out_of_the_way(self) -> np.ndarray:
        """Return for each product and stage the allowed unit whose begun work ends earliest in the old order.

        Under a common order, a visit that is still to come cannot use a unit on which a later batch has begun.
        """
        arrays, begun = self.arrays, self.arrays.begun_unit >= 0
        last_turn = np.full(arrays.unit_count, -1)
        np.maximum.at(last_turn, arrays.begun_unit[begun], self.turn[begun])
        turns = np.where(arrays.allowed, last_turn, np.inf)
        return np.column_stack([units[turns[:, units].argmin(axis=1)] for units in arrays.stage_units])

    def limit_in_force(self, batch: int) -> tuple[str, str]:
        """Return the unit that a batch reached last, and the rule that keeps it from waiting there at will."""
        arrays, plant = self.arrays, self.plant
        stage, product = int(np.flatnonzero(arrays.begun_unit[batch] >= 0)[-1]), arrays.products[batch]
        unit = plant.units[arrays.begun_unit[batch, stage]]
        if arrays.next_stage[product, stage] < 0:
            return unit, "downtime"
        policy, has_left = plant.gaps[stage].policy, np.isfinite(arrays.begun_leave[batch, stage])
        if not has_left and np.isfinite(arrays.max_hold[product, stage]):
            return unit, "zero wait" if policy == "ZW" else "max_hold"
        if np.isfinite(arrays.max_wait[product, stage]):
            return unit, {"NIS": "no storage", "ZW": "zero wait", "tanks": "max_time"}.get(policy, "max_wait")
        return unit, "downtime" if len(arrays.down_from) else "tank is free"

    def in_progress(self) -> np.ndarray:
        """Return the batches that have begun, and have not left their last unit."""
        unfinished = self.arrays.visits[self.arrays.products] & np.isinf(self.arrays.begun_leave)
        return np.flatnonzero((self.arrays.begun_unit >= 0).any(axis=1) & unfinished.any(axis=1))

    def refuse_together(self) -> NoReturn:
        """Raise the error for batches each of which could be finished alone."""
        limits = [(batch, *self.limit_in_force(batch)) for batch in self.in_progress().tolist()]
        batch, unit, rule = next((entry for entry in limits if entry[2] not in ("downtime", "tank is free")), limits[0])
        others = ", ".join(str(self.position[other] + 1) for other, _, _ in limits if other != batch) or "none"
        self.refuse(batch, unit, rule, f"no plan takes it on in time (other batches under way: {others})")


def _matched(plant: Plant, schedule: Schedule) -> tuple[np.ndarray, list[int]]:
    """Return the position in a schedule of each of the plant's batches, or -1, and the positions left over."""
    positions: dict[str, list[int]] = {}
    for position in np.argsort(np.fmin.reduce(schedule.fill, axis=1), kind="stable").tolist()[::-1]:
        positions.setdefault(schedule.sequence[position], []).append(position)
    matched = [positions[name].pop() if positions.get(name) else -1 for name in plant.batch_names]
    return np.array(matched), sorted(position for rest in positions.values() for position in rest)


def _fills(schedule: Schedule, position: int) -> dict[str, float]:
    fills = zip(schedule.plant.units, schedule.fill[position].tolist(), strict=True)
    return {unit: fill for unit, fill in fills if not np.isnan(fill)}


def _differ(first: float, second: float) -> bool:
    return bool(abs(first - second) > 16 * np.spacing(max(first, second)))
