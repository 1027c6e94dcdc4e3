"""Solving a model whose numbers are too far apart for HiGHS alone.

`CarefulSearch.run` tries a search in exact arithmetic, HiGHS on the model with its huge numbers capped, the same for
each case of a huge delay, HiGHS on the model as given (for solutions only), and then the exact search at length.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, disproved
from batchplant.models.highs.capped import CappedProgram
from batchplant.models.highs.exact_rows import ExactRows, VariableBox
from batchplant.models.highs.matrix import DWARFING, Matrix
from batchplant.models.highs.program import TIGHT
from batchplant.models.highs.solver import Solver
from batchplant.models.highs.watch import OutOfTime

Number = Fraction | float  # a float is infinite


class CarefulTuning(NamedTuple):
    """The effort of each step. Work is counted in entries of the rows visited, and a million take under a second."""

    first_work: int = 100_000  # of the exact search, before HiGHS is asked
    most_work: int = 10_000_000  # of the exact search, in all
    work_of_an_lp: int = 5_000
    capped_rounds: int = 3  # for one box, while each finds a better solution
    most_splits: int = 300  # in listing the cases of huge delays
    nodes_as_given: int = 1_000


TUNING = CarefulTuning()


def suits_highs(solver: Solver, matrix: Matrix) -> bool:
    """Say whether HiGHS can be trusted with a model as it stands."""
    # A far horizon may be in no row, and still have set the factor by which the times reach HiGHS.
    return not matrix.is_lopsided and (not matrix.is_time.any() or matrix.typical_time * solver.time_factor >= 2**-6)


def too_fine(matrix: Matrix) -> str:
    """Return the reason why a model that had the time was not proved."""
    span = max(matrix.largest_term / matrix.cost_step, matrix.largest_entry)
    return (
        f"The model's largest numbers are {span:.0e} times the differences that matter. HiGHS cannot be trusted at "
        "that scale, and a search in exact arithmetic did not get to its end."
    )


class CarefulSearch:
    """Minimises a solver's model. Each solution is checked, and its value found, in exact arithmetic.

    Values within `tolerance` of each other count as equal. `on_solution` is called with each better solution
    loaded into the model's variables.
    """

    def __init__(
        self,
        solver: Solver,
        matrix: Matrix,
        budget: Budget,
        tolerance: float,
        options: Mapping[str, Any],
        on_solution: Callable[[], object] = lambda: None,
    ) -> None:
        self.solver, self.matrix, self.budget = solver, matrix, budget
        self.tolerance, self.options, self.on_solution = Fraction(tolerance), TIGHT | dict(options), on_solution
        self._most_nodes = options.get("mip_max_nodes", math.inf)
        self.exact = ExactRows(self.matrix, budget)
        self.value: Number = math.inf
        self.nodes, self.is_unbounded, self._has_unbounded_leaf = 0, False, False
        self._point: list[int] = []
        self._integers = np.flatnonzero(self.matrix.is_integer).tolist()
        self._root = self.exact.box.copy()
        self._open: list[tuple[VariableBox, list[int]]] = []
        if self.exact.narrow(self._root, math.inf):
            self._open.append((self._root.copy(), []))
        self._least_unsettled: Number = math.inf  # of the tree's leaves that could not be solved
        self._bound_from_highs: Number = -math.inf

    @property
    def bound(self) -> Number:
        """A value that no solution is below. It equals `value` once that is proved."""
        in_tree = min([self._least_unsettled, *(self.exact.cheapest_corner(box)[1] for box, _ in self._open)])
        bound = max(in_tree, self._bound_from_highs)
        # The tree holds only what could beat the best solution, so its bound may well be above that.
        return self.value if bound >= self._worthwhile else bound

    def run(self, *, highs_has_run: bool = False) -> None:
        """Search, from the values that the variables have, until the proof or the end of the budget or the effort."""
        with suppress(OutOfTime):
            self._try_loaded_choices()
            self._search_tree(TUNING.first_work)
            if not highs_has_run:
                self._solve_capped()
                self._solve_capped_by_cases()
                self._solve_as_given()
            self._search_tree(TUNING.most_work)
        self._load()

    @property
    def _worthwhile(self) -> Number:
        return self.value - self.tolerance

    def _is_open(self) -> bool:
        return self.bound < self.value and not self.budget.expired

    def _load(self) -> None:
        if self._point:
            self.solver.load([value / self.exact.one for value in self._point])

    def _offer(self, point: list[int]) -> bool:
        """Keep a point if it is the best solution so far, and say whether it is a solution."""
        if not self.exact.holds_at(point):
            return False
        if (value := self.exact.value(point)) < self.value:
            self.value, self._point = value, point
            if value < self._bound_from_highs - self.tolerance:
                self._distrust_highs()
            self._load()
            self.on_solution()
        return True

    def _distrust_highs(self) -> None:
        disproved("A bound from HiGHS was above the value of a solution, and is dropped.")
        self._bound_from_highs = -math.inf

    def _try_loaded_choices(self) -> None:
        values = self.solver.loaded()
        if all(values[column] is not None for column in self._integers):
            self._try_choices([round(value or 0) * self.exact.one for value in values])

    def _try_choices(self, point: list[int]) -> None:
        """Find the best solution that has the integer variables of a point."""
        box = self._root.copy()
        for column in self._integers:
            low, high, value = box.lower[column], box.upper[column], point[column]
            if (low is not None and value < low) or (high is not None and value > high):
                return
            box.lower[column] = box.upper[column] = value
        if self.exact.narrow(box, math.inf, self._integers):
            self._settle(box)

    def _settle(self, box: VariableBox) -> Number:
        """Solve a box in which no choice is left, and return a bound for it."""
        corner, least = self.exact.cheapest_corner(box)
        # With a line's own rules, the earliest times are a solution. Added rules may call for an LP.
        if least > -math.inf and self._offer(corner):
            return least
        self.exact.work += TUNING.work_of_an_lp
        capped = CappedProgram(self.matrix, self.exact, box, self.budget)
        outcome = capped.program.solve(self.budget, relax=True, options=TIGHT)
        self._has_unbounded_leaf |= outcome.status == "unbounded"
        if outcome.columns is not None:
            self._offer(capped.point(outcome.columns))
        return max(least, self._believed(capped, outcome.bound))

    def _believed(self, capped: CappedProgram, bound: float) -> Number:
        """Return what a bound for a capped program proves for its box."""
        if not capped.is_relaxation:
            return -math.inf
        claimed = capped.value(bound)
        is_sharp = 2 * capped.error <= self.matrix.cost_step and claimed >= self._worthwhile
        return claimed if is_sharp else claimed - Fraction(capped.error)

    def _search_tree(self, most_work: int) -> None:
        """Branch on the integer variables, depth first, until so many entries have been visited."""
        exact = self.exact
        while self._open and exact.work < most_work and self.nodes < self._most_nodes and not self.budget.expired:
            if self._bound_from_highs >= self._worthwhile:
                return
            box, changed = self._open[-1]
            self.nodes += 1
            exact.work += len(box.lower) // 8  # copying it, which limits the memory too
            children = []
            if exact.narrow(box, self._worthwhile, changed):
                if (column := _first_free(box, self._integers)) is None:
                    self._least_unsettled = min(self._least_unsettled, self._settle(box))
                else:
                    children = [(child, [column]) for child in _halves(box, column, exact.one)]
            self._open[-1:] = children  # only now, so that an expiring budget loses no box

    def _solve_capped(self) -> None:
        """Let HiGHS solve the capped program of the whole model."""
        if not self._is_open():
            return
        bound = self._capped_bound(self._root, is_whole=True)
        if bound > self.value + Fraction(self.matrix.cost_step) / 2:
            self._distrust_highs()
        else:
            self._bound_from_highs = bound

    def _solve_capped_by_cases(self) -> None:
        """Decide each choice that brings a huge delay, such as the position of a far release, and cap what is left.

        Once the choice is made, the delay is in the lower bounds of the times, and no longer in the program.
        """
        delaying = sorted(
            {
                column
                for row in self.exact.rows
                for column, coefficient in row.terms
                if self.exact.is_integer[column] and -coefficient * self.exact.one > int(DWARFING) * row.unit
            }
        )
        if not delaying or not self._is_open():
            return
        waiting, cases = [self._root.copy()], []
        for _ in range(TUNING.most_splits):
            if not waiting or self.budget.expired:
                break
            box = waiting.pop()
            if self.exact.narrow(box, math.inf, delaying):
                if (column := _first_free(box, delaying)) is None:
                    cases.append(box)
                else:
                    waiting += _halves(box, column, self.exact.one)
        if not waiting:
            cases.sort(key=lambda box: self.exact.cheapest_corner(box)[1])
            bound = min((self._capped_bound(box) for box in cases), default=math.inf)
            # A case may hold no rival of the best solution, so this bound is for the rivals alone.
            self._bound_from_highs = max(self._bound_from_highs, min(bound, self.value))

    def _capped_bound(self, box: VariableBox, is_whole: bool = False) -> Number:
        """Solve the capped program of a box, and return a bound for the solutions in it that rival the best.

        A better solution narrows the box, and so may be worth another round.
        """
        bound: Number = self.exact.cheapest_corner(box)[1]
        for _ in range(TUNING.capped_rounds):
            before = self.value
            if (roomy := self._roomy(box)) is None:
                return math.inf
            capped = CappedProgram(self.matrix, self.exact, roomy, self.budget)
            outcome = capped.program.solve(
                self.budget,
                abs_gap=float(self.tolerance) / 2 / self.matrix.cost_unit,
                start=capped.choices(self._point) if self._point and is_whole else None,
                options=self.options,
                on_solution=partial(self._try_solution_of, capped),
                is_trusted=capped.is_relaxation,
            )
            self.nodes += outcome.nodes
            if outcome.columns is not None:
                self._try_solution_of(capped, outcome.columns)
            bound = max(bound, self._believed(capped, outcome.bound))
            if self.value == before or bound >= self._worthwhile or self.budget.expired:
                break
        return bound

    def _try_solution_of(self, capped: CappedProgram, columns: np.ndarray) -> None:
        self._try_choices(capped.point(columns))

    def _roomy(self, box: VariableBox) -> VariableBox | None:
        """Return a box without the choices that the best solution rules out, or None if that leaves nothing.

        No range is a sliver, since HiGHS has given wrong optima where a range was near its tolerances.
        """
        tight, roomy = box.copy(), box.copy()
        if not self.exact.narrow(tight, self.value + Fraction(self.matrix.cost_step), []):
            return None
        for column in self._integers:
            roomy.lower[column], roomy.upper[column] = tight.lower[column], tight.upper[column]
        self.exact.narrow(roomy, math.inf, self._integers)
        room = int(Fraction(self.matrix.typical_time) * self.exact.one / 64)
        for column in np.flatnonzero(self.matrix.is_time).tolist():
            if tight.upper[column] is not None:
                ends = tight.upper[column] + room, roomy.upper[column]
                roomy.upper[column] = min(end for end in ends if end is not None)
        return roomy

    def _solve_as_given(self) -> None:
        """Take solutions, but no bound, from HiGHS on the model as it is. It sees the huge numbers that were capped."""
        if not self._is_open():
            return
        self._load()
        with suppress(InputError):  # numbers that HiGHS refuses; the options have been tried by now
            outcome = self.solver.solve(
                self.budget,
                rel_gap=1e-6,
                warm_start=bool(self._point),
                options=self.options | {"mip_max_nodes": min(TUNING.nodes_as_given, self._most_nodes)},
                on_solution=self._try_loaded_choices,
                is_trusted=False,
            )
            self.nodes += outcome.nodes
            self.is_unbounded = self._has_unbounded_leaf and outcome.status == "unbounded"


def _first_free(box: VariableBox, columns: list[int]) -> int | None:
    return next((j for j in columns if box.lower[j] is None or box.lower[j] != box.upper[j]), None)


def _halves(box: VariableBox, column: int, one: int) -> tuple[VariableBox, VariableBox]:
    """Split the range of an integer variable. The upper half comes last, and so is searched first."""
    low, high = box.lower[column], box.upper[column]
    if low is not None and high is not None:
        split = (low + high) // (2 * one) * one
    else:
        split = low if low is not None else (high or 0) - one
    below, above = box.copy(), box.copy()
    below.upper[column], above.lower[column] = split, split + one
    return (below, above) if high is not None else (above, below)
