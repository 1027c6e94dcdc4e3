"""Exact vertices of a concave flow problem, and a local search among them. An optimum lies on one."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.models.concave.duality import polished, price_floor
from batchplant.models.concave.problem import ConcaveProblem, Incumbent, NoFeasibleRates, Ranges, UnlimitedProfit
from batchplant.models.concave.simplex import solve_precisely
from batchplant.models.concave.tuning import TUNING
from batchplant.models.highs.program import Program

BADLY_SCALED = "The rates and yields span too many orders of magnitude to balance. Change their units."

_CORRECTIONS = 12
_OPTIONS = {"presolve": "off", "dual_feasibility_tolerance": 1e-9, "small_matrix_value": 1e-12}


def with_imbalances(problem: ConcaveProblem) -> ConcaveProblem:
    """Return the problem of least total imbalance. Its last columns are what each storage is short, and then over."""
    identity, rows = sparse.eye_array(len(problem.rhs)), len(problem.rhs)
    return ConcaveProblem(
        sparse.hstack([problem.matrix, identity, -identity]),
        problem.rhs,
        np.r_[problem.lower, np.zeros(2 * rows)],
        np.r_[problem.upper, np.full(2 * rows, np.inf)],
        np.r_[0 * problem.price, np.ones(2 * rows)],
        np.zeros(len(problem.lower) + 2 * rows),
    )


def nearest_imbalances(problem: ConcaveProblem, error: NoFeasibleRates) -> np.ndarray:
    """Return each storage's inflow less its outflow, at the rates with the least total imbalance."""
    nearest, eased = error.nearest, with_imbalances(problem)
    if nearest is None and len(problem.lower) <= TUNING.few_activities:
        nearest = Vertices(eased).cheapest_precisely(eased.price, Budget(), eased.limits)
    if nearest is None:
        nearest = Vertices(eased).first(eased.price)
    short, over = nearest[len(problem.lower) :].reshape(2, -1)
    return over - short


class Vertices:
    """The balances and limits as an LP, to be solved under many linear costs."""

    def __init__(self, problem: ConcaveProblem) -> None:
        self.problem = problem
        self.prices = np.zeros(len(problem.rhs))  # the duals of the last solve
        self._columns = np.arange(len(problem.lower))
        self._random = np.random.default_rng(0)
        # Each storage is measured in its own unit, so that grams beside tonnes do no harm.
        self._row_unit = problem.magnitudes.max(axis=1).toarray().ravel()
        self._row_unit[self._row_unit == 0] = 1
        self._main, self._correcting = self._program(), self._program()
        self._first_unit = self._aim(self._main, problem.lower)

    def cheapest(self, slopes: np.ndarray, budget: Budget, *, rough: bool = False) -> np.ndarray | None:
        """Return the vertex that HiGHS finds cheapest under a linear cost, or None where it gives none in time.

        The solver's tolerance is absolute, and would lose a small flow beside a huge one. So what is left
        of each balance is magnified and solved for again, until each storage balances on its own scale.
        `rough` leaves that out.
        """
        problem, rates = self.problem, self.problem.lower
        sizes = np.abs(slopes[(slopes != 0) & (problem.lower < problem.upper)])
        cost_unit = float(np.median(sizes)) if len(sizes) else 1.0
        costs = np.where(problem.lower < problem.upper, np.clip(slopes / cost_unit, -1e9, 1e9), 0)
        program, unit = self._main, self._first_unit
        for _ in range(_CORRECTIONS):
            program.set_costs(costs)
            outcome = program.solve(budget, duals=True, options=_OPTIONS)
            if outcome.status == "stopped":  # dual simplex gives up on some yields that span many orders of magnitude
                outcome = program.solve(budget, duals=True, options=_OPTIONS | {"simplex_strategy": 4})
            if outcome.columns is None or outcome.row_duals is None:
                return None
            self.prices = np.where(np.abs(outcome.row_duals) > 1e-12, outcome.row_duals, 0) * cost_unit / self._row_unit
            step = unit * outcome.columns
            rates = rates + step
            noise = 1e-13 * np.abs(step).max()
            rates = np.where(rates - problem.lower <= noise, problem.lower, rates)
            rates = np.where((problem.upper - rates <= 1e-14 * rates) & (rates > 0), problem.upper, rates)
            if rough or not problem.shortfalls(rates).any():
                return rates
            program = self._correcting
            unit = self._aim(program, rates)
        return None

    def cheapest_precisely(self, slopes: np.ndarray, budget: Budget, ranges: Ranges) -> np.ndarray | None:
        """Return the cheapest vertex in these ranges at any scale, or None where none is found."""
        problem = self.problem
        try:
            found = solve_precisely(problem, ranges, slopes, budget)
        except (NoFeasibleRates, UnlimitedProfit):
            return None
        return None if found is None or problem.shortfalls(found.rates).any() else found.rates

    def first(self, slopes: np.ndarray) -> np.ndarray:
        """Return a cheap vertex, however long it takes. That there is none is never taken on HiGHS's word."""
        problem = self.problem
        if (rates := self.cheapest(slopes, Budget())) is not None:
            return rates
        if len(slopes) > TUNING.few_activities:
            self._refuse_with_proof(slopes)
        if (found := solve_precisely(problem, problem.limits, slopes, Budget())) is None:
            raise InputError(BADLY_SCALED)
        if problem.shortfalls(found.rates).any():
            raise NoFeasibleRates
        self.prices = found.prices
        return found.rates

    def near_precisely(self, rates: np.ndarray, budget: Budget) -> np.ndarray | None:
        """Do as `near` does, at any scale. What has a set-up cost and is not built stays so."""
        problem = self.problem
        stays_closed = (rates == 0) & (problem.weight > 0)
        ranges = Ranges(problem.lower, np.where(stays_closed, 0, problem.upper))
        return self.cheapest_precisely(self._tangents(rates), budget, ranges)

    def near(self, rates: np.ndarray, budget: Budget) -> np.ndarray | None:
        """Return a vertex that costs no more than these rates: the cheapest under the tangents at them."""
        return self._try(self._tangents(rates), budget)

    def descend(self, rates: np.ndarray | None, budget: Budget) -> np.ndarray | None:
        """Return the vertex that is reached by moving, while it pays, to what looks cheapest from the last one."""
        best = None if rates is None else self.near(rates, budget)
        while best is not None:
            moved = self._try(self._outlook(best), budget)
            if moved is None or not self.problem.cost(moved) < self.problem.cost(best):
                break
            best = moved
        return best

    def search(self, incumbent: Incumbent, patience: int, budget: Budget) -> None:
        """Close a few built activities at random, and let an LP reroute the flow. Stop after `patience` misses."""
        problem, random, misses = self.problem, self._random, 0
        current, current_cost = incumbent.rates, incumbent.value
        while misses < patience and not budget.expired and not incumbent.proved:
            built = np.flatnonzero((current > problem.lower) & (problem.weight != 0))
            if not len(built):
                return
            closed = random.choice(built, random.integers(1, TUNING.most_closed + 1))
            if random.random() < TUNING.whole_storage_chance:
                storage = problem.main_products[0]
                closed = np.flatnonzero(storage == storage[closed[0]])
            slopes = self._outlook(current)
            slopes[closed] += 10 * np.abs(slopes).max()
            moved = self._try(slopes, budget)
            if moved is not None:
                # Priced at their average cost, activities that now run at a low rate give way.
                settled = self._try(self._outlook(moved, averaged=(moved < 0.9 * current)), budget)
                moved = moved if settled is None else min(moved, settled, key=problem.cost)
            misses = 0 if incumbent.offer(moved) else misses + 1
            if moved is not None:
                temperature = TUNING.temperature * abs(problem.weight @ current**problem.power) / len(built)
                if (cost := problem.cost(moved)) < current_cost + temperature * random.exponential():
                    current, current_cost = moved, cost

    def _refuse_with_proof(self, slopes: np.ndarray) -> None:
        """Raise `NoFeasibleRates` or `UnlimitedProfit` where HiGHS finds a proof of it that passes our check."""
        problem = self.problem
        eased = Vertices(with_imbalances(problem))
        nearest = eased.cheapest(eased.problem.price, Budget(), rough=True)
        prices = polished(problem, 0 * slopes, eased.prices)
        if price_floor(problem, problem.limits, 0 * slopes, prices, 0).bound > 0:
            raise NoFeasibleRates(nearest if nearest is not None and nearest[len(slopes) :].any() else None)
        if self.cheapest(0 * slopes, Budget()) is None:
            return
        endless = replace(problem, rhs=0 * problem.rhs, lower=0 * problem.lower, upper=1.0 * np.isinf(problem.upper))
        direction = Vertices(endless).cheapest(slopes, Budget())
        if direction is not None and slopes @ direction < -1e3 * problem.rounding * (np.abs(slopes) @ direction):
            raise UnlimitedProfit(np.flatnonzero(direction).tolist())

    def _try(self, slopes: np.ndarray, budget: Budget) -> np.ndarray | None:
        """Return the cheapest vertex by HiGHS, or by the precise method where HiGHS fails on a small problem."""
        rates = self.cheapest(slopes, budget)
        is_worth_retrying = rates is None and len(slopes) <= TUNING.few_activities
        return self.cheapest_precisely(slopes, budget, self.problem.limits) if is_worth_retrying else rates

    def _tangents(self, rates: np.ndarray) -> np.ndarray:
        """Return the slope of each cost at these rates. A very steep one stands in for the infinite slope at 0."""
        problem, running = self.problem, rates > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            curve = np.where(problem.weight != 0, problem.weight * problem.power * rates ** (problem.power - 1), 0)
        steep = 1e3 * (np.abs(problem.price).max() + np.abs(curve[running]).max(initial=0)) or 1.0
        return problem.price + np.where(np.isfinite(curve), curve, steep)

    def _outlook(self, rates: np.ndarray, averaged: np.ndarray | bool = False) -> np.ndarray:
        """Return tangents for built activities, and for the others their average cost if they took over a storage."""
        problem = self.problem
        storage, amount = problem.main_products
        passing = problem.throughputs(rates)
        usual = np.median(passing[passing > 0]) if passing.any() else 1.0
        likely = np.where(rates > 0, rates, np.where(passing > 0, passing, usual)[storage] / amount)
        average = problem.chord_slopes(np.zeros_like(rates), np.minimum(likely, problem.upper))
        return np.where((rates == 0) | averaged, average, self._tangents(rates))

    def _program(self) -> Program:
        matrix, program = self.problem.matrix, Program()
        program.add_columns(self.problem.lower, np.inf)
        zeros, values = np.zeros(matrix.shape[0]), matrix.data / np.repeat(self._row_unit, np.diff(matrix.indptr))
        program.add_rows(zeros, zeros, matrix.indptr, matrix.indices, values)
        return program

    def _aim(self, program: Program, rates: np.ndarray) -> float:
        """Make a program's columns the changes from these rates, and return the unit that they are in."""
        problem = self.problem
        wanted = problem.shortfalls(rates) / self._row_unit
        room = problem.upper - rates
        unit = (np.abs(wanted).max(initial=0) or room[(room > 0) & np.isfinite(room)].min(initial=1e3)) / 1e3
        # Else the solver would take a far limit for none, and the profit for unlimited.
        unit = max(unit, 1e-19 * room[np.isfinite(room)].max(initial=0) * (program is self._main))
        program.set_bounds(self._columns, (problem.lower - rates) / unit, room / unit)
        for row, change in enumerate(wanted / unit):
            program.set_row_bounds(row, change, change)
        return unit
