"""The position MILP of a batch line, block by block as in docs/milp.md."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import SumExpression

from batchplant.common.budget import Budget
from batchplant.models.highs.watch import OutOfTime
from batchplant.models.line.building import block, factor_to_fit, plain_sum, weighted_sum
from batchplant.models.line.formulation import Formulation, headways, rigid_gaps
from batchplant.plant.objectives import FLOWTIME, MAKESPAN

_HUGE_DATE = 1e12  # from here on, a float has too few decimals left for a time beside it


def build_positions(formulation: Formulation, products: Sequence[Any], units: Sequence[Any], budget: Budget) -> Any:
    """Return the model, with these names in its sets. Raise `OutOfTime` if the budget expires first."""
    formulation.enforce_limit()
    builder = _Builder(formulation, products, units, budget)
    builder.add_assignment()
    if formulation.has_successions:
        builder.add_successions()
    builder.add_units()
    builder.add_storage()
    if not formulation.is_shared.all():
        builder.add_dedicated_tanks()
    builder.add_objective()
    return builder.model


class _Builder:
    def __init__(self, formulation: Formulation, products: Sequence[Any], units: Sequence[Any], budget: Budget) -> None:
        self.form, self.arrays, self.budget = formulation, formulation.arrays, budget
        self.number = {unit: number for number, unit in enumerate(units)}
        self.after = dict(pairwise(units))
        self.time_factor = factor_to_fit(formulation.latest[-1], 16, 8192)
        self.placed: dict[int, list[Any]] = {}  # by position, the assignment variables in order of product
        self.pairs: dict[int, list[Any]] = {}  # by position, the succession variables row by row

        self.model = model = pyo.ConcreteModel(name="flowshop")
        model.products = pyo.Set(initialize=list(products))
        model.positions = pyo.RangeSet(self.arrays.batch_count)
        model.units = pyo.Set(initialize=list(units))
        model.gaps = pyo.Set(initialize=list(units)[:-1], doc="Each unit that another follows")
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        model.assign = pyo.Var(model.products, model.positions, domain=pyo.Binary, dense=False)
        model.fill = self._times(model.positions, model.units)
        model.leave = self._times(model.positions, model.units)

    def _block(self, *sets: Any) -> Callable[[Callable[..., Any]], None]:
        return block(self.model, self.budget, *sets)

    def _times(self, *sets: Any) -> Any:
        variable = pyo.Var(*sets, domain=pyo.NonNegativeReals, dense=False)
        self.model.scaling_factor[variable] = self.time_factor
        return variable

    def _at(self, position: int, by_product: np.ndarray) -> Any:
        """Return the entry of whichever product is at a position."""
        if (by_product == by_product[0]).all():
            return float(by_product[0])
        return weighted_sum(by_product, self.placed[position])

    def _due(self, position: int, due: np.ndarray) -> Any:
        """Return the due date at a position. A huge one gets a variable, lest it swallow the transfer time."""
        due = self._capped(position, due)
        if due.max() < _HUGE_DATE or not self.arrays.transfer[:, -1].any():
            return self._at(position, due)
        if not hasattr(self.model, "due"):
            self.model.due, self.model.due_date = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
            self.model.scaling_factor[self.model.due] = self.time_factor
        variable = self.model.due.add()
        self.model.due_date.add(variable == self._at(position, due))
        return variable

    def _capped(self, position: int, by_product: np.ndarray) -> np.ndarray:
        """Replace limits that are absent, or too far to matter, by a big M."""
        return np.minimum(by_product, self.form.latest[position - 1])

    def _drained(self, k: int, unit: Any) -> Any:
        """Return when the batch at position k is wholly in the unit after this one."""
        return self.model.fill[k, self.after[unit]] + self._at(k, self.arrays.transfer[:, self.number[unit] + 1])

    def add_assignment(self) -> None:
        model = self.model
        batches = dict(zip(model.products, self.arrays.batches.tolist(), strict=True))

        @self._block(model.positions)
        def one_batch_per_position(k: int) -> Any:
            self.placed[k] = [model.assign[product, k] for product in model.products]
            return plain_sum(self.placed[k]) == 1

        @self._block(model.products)
        def all_batches_are_made(product: Any) -> Any:
            return plain_sum(model.assign[product, k] for k in model.positions) == batches[product]

    def add_successions(self) -> None:
        model, names = self.model, list(self.model.products)
        model.kinds = pyo.Set(
            initialize=[names[leader] for leader in self.form.kind_leader], doc="Named by a first member"
        )
        model.succession = pyo.Var(model.kinds, model.kinds, model.positions, bounds=(0, 1), dense=False)
        members = {kind: np.flatnonzero(self.form.kind == number).tolist() for number, kind in enumerate(model.kinds)}
        for k in range(2, len(model.positions) + 1):
            if self.budget.expired:
                raise OutOfTime
            self.pairs[k] = [model.succession[i, j, k] for i in model.kinds for j in model.kinds]

        def is_at(kind: Any, k: int) -> Any:
            return plain_sum(self.placed[k][member] for member in members[kind])

        if not self.form.strong:

            @self._block(model.kinds, model.kinds, model.positions)
            def succession_happens(i: Any, j: Any, k: int) -> Any:
                return model.succession[i, j, k] >= is_at(i, k - 1) + is_at(j, k) - 1 if k > 1 else None

            return

        @self._block(model.kinds, model.positions)
        def one_successor(i: Any, k: int) -> Any:
            return plain_sum(model.succession[i, j, k] for j in model.kinds) == is_at(i, k - 1) if k > 1 else None

        @self._block(model.kinds, model.positions)
        def one_predecessor(j: Any, k: int) -> Any:
            return plain_sum(model.succession[i, j, k] for i in model.kinds) == is_at(j, k) if k > 1 else None

        for leader in self.form.kind_leader:
            if self.arrays.batches[self.form.kind == self.form.kind[leader]].sum() == 1:
                for k in self.pairs:
                    model.succession[names[leader], names[leader], k].setub(0)

    def add_units(self) -> None:
        model, arrays, number = self.model, self.arrays, self.number
        work = arrays.transfer[:, :-1] + arrays.processing
        kinds = np.ix_(*[arrays.setup_kind[self.form.kind_leader]] * 2)

        @self._block(model.positions)
        def released(k: int) -> Any:
            return model.fill[k, model.units.first()] >= self._at(k, arrays.release) if arrays.release.any() else None

        @self._block(model.positions, model.units)
        def processed(k: int, unit: Any) -> Any:
            stay, needed = model.leave[k, unit] - model.fill[k, unit], self._at(k, work[:, number[unit]])
            return stay >= needed if arrays.max_hold[:, number[unit]].any() else stay == needed

        @self._block(model.positions, model.gaps)
        def hold_limit(k: int, unit: Any) -> Any:
            limit = arrays.max_hold[:, number[unit]]
            if np.isinf(limit).all() or not limit.any():
                return None
            allowed = self._capped(k, work[:, number[unit]] + limit)
            return model.leave[k, unit] - model.fill[k, unit] <= self._at(k, allowed)

        @self._block(model.positions, model.units)
        def unit_is_free(k: int, unit: Any) -> Any:
            if k == 1:
                return None
            u = number[unit]
            empty = model.leave[k - 1, unit] + self._at(k - 1, arrays.transfer[:, u + 1])
            setup = weighted_sum(arrays.setup[:, :, u][kinds], self.pairs[k]) if self.pairs else 0
            return model.fill[k, unit] >= empty + setup

        if self.form.coupled:
            least = {u: headways(arrays, u) for u in self.form.coupled}

            @self._block(model.positions, model.gaps)
            def headway(k: int, unit: Any) -> Any:
                if k == 1 or number[unit] not in least:
                    return None
                apart = weighted_sum(least[number[unit]], self.pairs[k])
                return model.leave[k, unit] >= model.leave[k - 1, unit] + apart

    def add_storage(self) -> None:
        model, arrays, number = self.model, self.arrays, self.number
        is_rigid = rigid_gaps(arrays)

        def wait(k: int, unit: Any) -> Any:
            return model.fill[k, self.after[unit]] - model.leave[k, unit]

        @self._block(model.positions, model.gaps)
        def passed_on(k: int, unit: Any) -> Any:
            least = self._at(k, arrays.min_wait[:, number[unit]])
            return wait(k, unit) == least if is_rigid[number[unit]] else wait(k, unit) >= least

        @self._block(model.positions, model.gaps)
        def wait_limit(k: int, unit: Any) -> Any:
            limit = arrays.max_wait[:, number[unit]]
            if np.isinf(limit).all() or is_rigid[number[unit]]:
                return None
            return wait(k, unit) <= self._at(k, self._capped(k, limit))

        shared = {int(arrays.pool_gap[pool]): pool for pool in np.flatnonzero(self.form.is_shared)}

        @self._block(model.positions, model.gaps)
        def tank_is_free(k: int, unit: Any) -> Any:
            pool = shared.get(number[unit])
            if pool is None or k <= (count := int(arrays.pool_count[pool])):
                return None
            return model.leave[k, unit] >= self._drained(k - count, unit) + float(arrays.pool_cleaning[pool])

    def add_dedicated_tanks(self) -> None:
        model, arrays, units = self.model, self.arrays, list(self.model.units)
        pools = np.flatnonzero(~self.form.is_shared).tolist()
        model.groups = pyo.Set(initialize=range(1, len(pools) + 1))
        pool = dict(zip(model.groups, pools, strict=True))
        count = {group: int(arrays.pool_count[pool[group]]) for group in model.groups}
        gap = {group: int(arrays.pool_gap[pool[group]]) for group in model.groups}
        model.tanks = pyo.Set(dimen=2, initialize=[(g, s + 1) for g in model.groups for s in range(count[g])])
        model.free = self._times(model.positions, model.tanks)

        def unless_in(group: int, k: int) -> Any:
            """Return 0 if position k is in the group, and else a big M."""
            big = self.form.latest[k - 1] + arrays.pool_cleaning[pool[group]]
            return self._at(k, np.where(arrays.pool[:, gap[group]] == pool[group], 0.0, big))

        @self._block(model.positions, model.groups)
        def tank_is_taken(k: int, group: int) -> Any:
            clean = self._drained(k, units[gap[group]]) + float(arrays.pool_cleaning[pool[group]])
            return model.free[k, group, 1] >= clean - unless_in(group, k)

        @self._block(model.positions, model.tanks)
        def tanks_are_remembered(k: int, tank: tuple[int, int]) -> Any:
            return model.free[k, tank] >= model.free[k - 1, tank] if k > 1 else None

        @self._block(model.positions, model.tanks)
        def tanks_take_turns(k: int, tank: tuple[int, int]) -> Any:
            group, s = tank
            if k == 1 or s == 1:
                return None
            return model.free[k, group, s] >= model.free[k - 1, group, s - 1] - unless_in(group, k)

        @self._block(model.positions, model.groups)
        def own_tank_is_free(k: int, group: int) -> Any:
            if k == 1:
                return None
            return model.leave[k, units[gap[group]]] >= model.free[k - 1, group, count[group]] - unless_in(group, k)

    def add_objective(self) -> None:
        model, arrays = self.model, self.arrays
        factor = self.time_factor

        @model.Expression(model.positions)
        def completion(_: Any, k: int) -> Any:
            return model.leave[k, model.units.last()] + self._at(k, arrays.transfer[:, -1])

        if self.form.objective == MAKESPAN:
            total = model.completion[len(model.positions)]
        elif self.form.objective == FLOWTIME:
            # One constant for each batch: their sum as a float would lose the small dates beside a huge one.
            releases = np.repeat(arrays.release, arrays.batches)
            total = SumExpression([*model.completion.values(), *(-releases[releases > 0]).tolist()])
        elif not self.form.objective.summed:
            total = model.max_tardiness = pyo.Var(domain=pyo.NonNegativeReals)
            model.scaling_factor[total] = factor

            @self._block(model.positions)
            def late(k: int) -> Any:
                return model.max_tardiness >= model.completion[k] - self._due(k, arrays.due)

        elif self.form.objective.counts_late:
            model.steps = pyo.Set(initialize=range(1, len(self.form.weights) + 1))
            model.is_late = pyo.Var(model.positions, model.steps, domain=pyo.Binary)

            @self._block(model.positions, model.steps)
            def late(k: int, step: int) -> Any:
                due = self._capped(k, np.where(arrays.weight >= self.form.weights[step - 1], arrays.due, np.inf))
                most = float(self._capped(k, np.full_like(due, np.inf)).max() - due.min())
                return model.completion[k] - self._due(k, due) <= most * model.is_late[k, step]

            rises = np.tile(np.diff(self.form.weights, prepend=0), len(model.positions))
            total, factor = weighted_sum(rises, model.is_late.values()), factor_to_fit(rises.max(initial=0), 1, 64)
        else:
            # A batch pays each step up to its own weight. With equal weights there is one step, and no big M.
            model.steps = pyo.Set(initialize=range(1, len(self.form.weights) + 1))
            model.tardiness = self._times(model.positions, model.steps)

            @self._block(model.positions, model.steps)
            def late(k: int, step: int) -> Any:
                due = np.where(arrays.weight >= self.form.weights[step - 1], arrays.due, np.inf)
                return model.tardiness[k, step] >= model.completion[k] - self._due(k, due)

            rises = np.diff(self.form.weights, prepend=0)
            total = weighted_sum(
                np.tile(rises, len(model.positions)),
                [model.tardiness[k, s] for k in model.positions for s in model.steps],
            )
            factor *= factor_to_fit(self.form.weights.max(initial=0), 1, 64)
        model.objective = pyo.Objective(expr=total)
        model.scaling_factor[model.objective] = factor
