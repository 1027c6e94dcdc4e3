"""Zero wait on the whole line: the least makespan is the shortest tour through the batches. See docs/milp.md."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.core as pyo

from batchplant.bounds.line.tour import pausing_slack
from batchplant.common import limits
from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.models.highs.solver import Solver
from batchplant.models.highs.watch import OutOfTime
from batchplant.models.line.building import Proof, block, factor_to_fit, plain_sum, weighted_sum
from batchplant.models.line.subtours import arcs_of, components, patched, violated_sets
from batchplant.models.line.tour_relaxation import TourRelaxation
from batchplant.plant import Plant
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import MAKESPAN, Objective
from batchplant.plant.plant import require_plant

if TYPE_CHECKING:
    from batchplant.problems.line.search import LineSearch

EMPTY_LINE = 0  # no product's name, since those are text
MOST_PRODUCTS = 5_000  # beyond this the table of delays alone takes hundreds of megabytes
_FIRST_ARCS_PER_NODE = 4


def _require_tour(arrays: PlantArrays, objective: Objective = MAKESPAN) -> None:
    if not arrays.is_zero_wait or arrays.release.any() or objective != MAKESPAN:
        raise InputError(
            "The tour model is for the makespan of a line with zero wait after every unit and no release dates. "
            "Use the position model, 'milp', for any other."
        )


def _delays(arrays: PlantArrays, budget: Budget) -> np.ndarray:
    delays = np.empty((arrays.product_count + 1,) * 2)
    for node, row in enumerate(arrays.delay_rows()):
        if budget.expired:
            raise OutOfTime
        delays[node] = row
    return delays


def tour_model(plant: Plant) -> Any:
    """Return a Pyomo model of a zero-wait line's least makespan, as the shortest tour through its batches.

    Its size depends on the number of products, not of batches.

    Parameters
    ----------
    plant
        A line with zero wait after every unit, and no release dates.

    Returns
    -------
    pyomo.core.ConcreteModel
        ``follows[i, j]`` counts how often a batch of product j comes right after one of i. Node 0 is the empty
        line. The objective is the makespan, in the plant's own time units.

    Raises
    ------
    InputError
        If a batch can wait, a product has a release date, or the model would have more than 5 million nonzeros.

    Examples
    --------
    >>> from batchplant.models import solve
    >>> solution = solve(tour_model(Plant.from_times([[3, 1], [2, 4]], "zw", products="AB")))
    >>> solution.sequence, solution.value
    (('B', 'A'), 7.0)
    """
    arrays, nodes = require_plant(plant).arrays, len(plant.products) + 1
    _require_tour(arrays)
    limits.MILP_NONZEROS.enforce(6 * nodes**2)
    visits, budget = np.append(arrays.batches, 1), Budget()
    delays = _delays(arrays, budget)
    arcs = np.setdiff1d(np.arange(nodes**2), np.flatnonzero(visits == 1) * (nodes + 1))
    model = _assignment_model([*plant.product_names, EMPTY_LINE], visits, arcs, delays, budget)
    model.name, model.plant = "tour", plant

    # One token for each product goes out from the empty line, along used arcs. No subtour could get its tokens.
    model.products = pyo.Set(initialize=plant.product_names)
    model.tokens = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)

    @block(model, budget, model.arcs)
    def tokens_use_the_tour(arc: tuple[Any, Any]) -> Any:
        return model.tokens[arc] <= (nodes - 1) * model.follows[arc]

    @block(model, budget, model.products)
    def connected(product: str) -> Any:
        others = [node for node in model.nodes if node != product]
        arriving = plain_sum(model.tokens[other, product] for other in others)
        return arriving - plain_sum(model.tokens[product, other] for other in others) == 1

    return model


def _assignment_model(
    names: Sequence[Any], visits: np.ndarray, arcs: np.ndarray, delays: np.ndarray, budget: Budget
) -> Any:
    """Return the model on some arcs, with nothing against subtours yet."""
    tails, heads = np.divmod(arcs, len(names))
    model = pyo.ConcreteModel()
    model.nodes = pyo.Set(initialize=names)
    model.arcs = pyo.Set(
        dimen=2, initialize=[(names[i], names[j]) for i, j in zip(tails.tolist(), heads.tolist(), strict=True)]
    )
    model.follows = pyo.Var(model.arcs, domain=pyo.NonNegativeIntegers)
    leaving: dict[Any, list[Any]] = {name: [] for name in names}
    entering: dict[Any, list[Any]] = {name: [] for name in names}
    most = np.minimum(visits[tails], visits[heads]) - (tails == heads)
    for ((tail, head), variable), uses in zip(model.follows.items(), most.tolist(), strict=True):
        variable.setub(uses)
        leaving[tail].append(variable)
        entering[head].append(variable)
    batches = dict(zip(names, visits.tolist(), strict=True))

    @block(model, budget, model.nodes)
    def one_successor(node: Any) -> Any:
        return plain_sum(leaving[node]) == batches[node]

    @block(model, budget, model.nodes)
    def one_predecessor(node: Any) -> Any:
        return plain_sum(entering[node]) == batches[node]

    model.objective = pyo.Objective(expr=weighted_sum(delays[tails, heads], model.follows.values()))
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.scaling_factor[model.objective] = factor_to_fit(float(delays[tails, heads].max()), 16, 2**16)
    return model


def solve_tour(search: LineSearch) -> None:
    """Offer better sequences and raise the bound, until they meet or the budget expires.

    `budget.iterations` limits the nodes of all MILPs together. Above `MOST_PRODUCTS` it does nothing.
    """
    arrays = search.problem.arrays
    _require_tour(arrays, search.problem.objective)
    if not search.finished and arrays.product_count <= MOST_PRODUCTS:
        with search.budget.catching_interrupts(), suppress(OutOfTime):
            while not search.finished and _TourProof(search).run():
                pass


class _TourProof:
    """Solves the LP with all its cuts, and then MILPs on the arcs of least reduced cost, more of them each time."""

    def __init__(self, search: LineSearch) -> None:
        self.search, self.budget, self.nodes_left = search, search.budget, search.budget.iterations
        ticks = search.problem.ticks
        self.visits = np.append(ticks.batches, 1)
        self.size, self.slack = len(self.visits), pausing_slack(ticks)
        self.delays = _delays(ticks, search.budget)
        self.offset = self._reduce_delays()
        self.relaxation = TourRelaxation(self.delays, self.visits, self._incumbent())

    def _reduce_delays(self) -> int:
        """Take out of the delays what every tour pays alike, and return it. Then cap those that no good tour uses.

        So neither a forbidden set-up nor one very long batch sets the scale for HiGHS. All of this is exact.
        """
        delays, single, offset = self.delays, np.flatnonzero(self.visits == 1), 0
        delays[single, single] = np.inf
        for axis in 1, 0:
            least = delays.min(axis=axis, keepdims=True)
            delays -= least
            offset += int(least.ravel().astype(np.int64) @ self.visits)
        self.cap = float(delays.flat[self._incumbent()].sum())
        np.minimum(delays, self.cap, out=delays)
        return offset

    @property
    def _cost(self) -> int:
        """The cost of the best sequence, less what was taken out of the delays."""
        return self.search.cost - self.offset

    def run(self) -> bool:
        """Search, and return whether to begin again, since a far better sequence allows a finer scale."""
        relaxation = self.relaxation
        relaxation.price(self.budget, initial=True)
        self._raise_bound(relaxation.bound)
        self._solve_relaxation()
        count = _FIRST_ARCS_PER_NODE * self.size
        while self._may_go_on() and not self._is_too_coarse():
            gap = self._cost + self.slack - 1 - relaxation.bound  # no better tour has an arc of higher reduced cost
            arcs, others = relaxation.cheapest_arcs(count, gap, self.budget)
            if self.budget.expired or not self._solve_on(arcs, relaxation.bound + others) or others > gap:
                break
            count *= 2
        return self._may_go_on() and self._is_too_coarse()

    def _is_too_coarse(self) -> bool:
        return self.cap > max(1e5, 16 * (self._cost + self.slack))

    def _may_go_on(self) -> bool:
        return not self.search.finished and self.nodes_left != 0

    def _incumbent(self) -> np.ndarray:
        tails, heads = arcs_of(self.search.sequence.astype(np.int64), self.size - 1)
        return tails * self.size + heads

    def _raise_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.search.raise_bound(self.offset + math.ceil(bound) - self.slack, "tour")

    def _offer(self, arcs: np.ndarray, uses: np.ndarray) -> list[np.ndarray]:
        """Offer a whole-number solution, patched if need be, and return the nodes of its subtours."""
        tails, heads = np.divmod(np.repeat(arcs, np.rint(uses).astype(int)), self.size)
        if (sequence := patched(tails, heads, self.delays, self.budget)) is not None:
            self.search.offer(sequence, "tour")
        part = components(tails, heads, self.size)
        return [part == number for number in range(part.max() + 1)] if part.any() else []

    def _solve_relaxation(self) -> None:
        relaxation, budget = self.relaxation, self.budget
        while not self.search.finished and relaxation.solve(budget):
            if np.abs(relaxation.uses - np.rint(relaxation.uses)).max() < 1e-6:
                self._offer(relaxation.arcs, relaxation.uses)
            has_new_arcs = relaxation.price(budget)
            self._raise_bound(relaxation.bound)
            if not has_new_arcs:
                tails, heads = np.divmod(relaxation.arcs, self.size)
                if not relaxation.add_sets(violated_sets(tails, heads, relaxation.uses, self.visits, budget)):
                    return

    def _solve_on(self, arcs: np.ndarray, elsewhere: float) -> bool:
        """Cut subtours until these arcs hold no better tour, or none below `elsewhere`, the least cost of any other.

        Return whether that point was reached.
        """
        search, relaxation, proof = self.search, self.relaxation, Proof(self.cap)

        def on_solution() -> None:
            relaxation.add_sets(self._offer(core.arcs, np.array([variable.value for variable in core.follows])))

        core = _Core(np.union1d(arcs, self._incumbent()), self.visits, self.delays, self.budget)
        while self._may_go_on():
            tour = self._incumbent()
            if not np.isin(tour, core.arcs).all():
                core = _Core(np.union1d(arcs, tour), self.visits, self.delays, self.budget)
            core.cut_off(relaxation.sets)
            core.start_from(tour)
            outcome = core.solver.solve(
                self.budget,
                abs_gap=proof.gap,
                warm_start=True,
                options=proof.options(search.seed, self.nodes_left),
                on_progress=lambda _, bound: self._raise_bound(min(bound - proof.tolerance, elsewhere)),
                on_solution=on_solution,
                until=lambda: search.finished,
            )
            if self.nodes_left is not None:
                self.nodes_left = max(0, self.nodes_left - max(1, outcome.nodes))
            if outcome.status != "optimal":
                return False
            on_solution()
            if len(relaxation.sets) == core.cuts or outcome.bound >= min(
                elsewhere, self._cost + self.slack - proof.gap
            ):
                return True
        return False


class _Core:
    """The tour model on some of the arcs, with the subtour cuts found so far."""

    def __init__(self, arcs: np.ndarray, visits: np.ndarray, delays: np.ndarray, budget: Budget) -> None:
        self.arcs, self.visits, self.budget, self.cuts = arcs, visits, budget, 0
        self.model = _assignment_model(range(len(visits)), visits, arcs, delays, budget)
        self.model.no_subtour = pyo.Constraint(pyo.NonNegativeIntegers)
        self.follows, self.solver = list(self.model.follows.values()), Solver(self.model)

    def cut_off(self, sets: np.ndarray) -> None:
        tails, heads = np.divmod(self.arcs, len(self.visits))
        for members in sets[self.cuts :]:
            if self.budget.expired:
                raise OutOfTime
            if inside := [self.follows[arc] for arc in np.flatnonzero(members[tails] & members[heads]).tolist()]:
                self.model.no_subtour[self.cuts] = plain_sum(inside) <= int(members @ self.visits) - 1
                self.solver.add_constraints([self.model.no_subtour[self.cuts]])
            self.cuts += 1

    def start_from(self, tour: np.ndarray) -> None:
        uses = np.bincount(np.searchsorted(self.arcs, tour), minlength=len(self.arcs))
        for variable, count in zip(self.follows, uses.tolist(), strict=True):
            variable.set_value(count, skip_validation=True)
