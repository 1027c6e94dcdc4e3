"""Translating a linear Pyomo model for HiGHS, and solving it within a budget."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import SumExpression
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.models.highs.components import is_integer, refuse_untranslated
from batchplant.models.highs.matrix import Matrix
from batchplant.models.highs.program import HighsOutcome, Program
from batchplant.models.highs.watch import OnProgress, OutOfTime

_CHUNK_NONZEROS = 50_000


class _TranslatedRows(NamedTuple):
    """Some constraints in the model's own units, with their entries row after row."""

    lower: np.ndarray
    upper: np.ndarray
    lengths: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class Solver:
    """A Pyomo model translated for HiGHS, to be solved many times. Pass later constraints to `add_constraints`.

    Variables and an objective listed in the model's `scaling_factor` suffix reach HiGHS multiplied by that factor,
    and a constraint by the least factor of its variables. All that comes back is in the model's own units.
    """

    def __init__(self, model: Any) -> None:
        refuse_untranslated(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"The model has {len(objectives)} active objectives. Deactivate all but one.")
        self._program = Program()
        self._factors = {id(key): factor for key, factor in getattr(model, "scaling_factor", {}).items()}
        self._variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._column_factors: list[float] = []
        self._is_integer: list[bool] = []
        self._chunks: list[_TranslatedRows] = []
        self._chunks_passed = 0
        self._costs = np.zeros(0)  # of the objective as one to minimise, like the constants
        self._constants: list[float] = []
        self._has_new_costs = False
        self._waiting = deque(model.component_data_objects(pyo.Constraint, active=True))
        self.objective_factor, self.sign = 1.0, 1.0
        self._objective: Any = None
        for objective in objectives:
            self._objective = objective.expr
            self.objective_factor, self.sign = self._factor(objective), 1.0 if objective.is_minimizing() else -1.0

    def add_constraints(self, constraints: Iterable[Any]) -> None:
        """Take in constraints that were added to the model."""
        self._waiting.extend(constraints)

    def solve(
        self,
        budget: Budget,
        *,
        abs_gap: float = 0.0,
        warm_start: bool = False,
        relax: bool = False,
        on_progress: OnProgress | None = None,
        on_solution: Callable[[], object] | None = None,
        **settings: Any,
    ) -> HighsOutcome:
        """Solve, and load the best solution into the variables. Further `settings` are those of `Program.solve`.

        It returns within a second of the budget's expiry, by time, `stop` or Ctrl-C, with what it has by then.
        `warm_start` starts from the variables' values, and `on_solution()` is called with each better solution loaded.
        """
        with budget.catching_interrupts():
            if not self._pass_to_highs(budget):
                return HighsOutcome("stopped", None, -self.sign * math.inf)
            scale = self.sign * self.objective_factor

            def progress(value: float | None, bound: float) -> None:
                if on_progress:
                    on_progress(None if value is None else value / scale, bound / scale)

            def solution(columns: np.ndarray) -> None:
                if on_solution:
                    self._load(columns, relax)
                    on_solution()

            last = self._program.solve(
                budget,
                abs_gap=abs_gap * abs(scale),
                relax=relax,
                start=self._start() if warm_start else None,
                on_progress=progress,
                on_solution=solution,
                **settings,
            )
            if last.columns is not None:
                self._load(last.columns, relax)
        value = None if last.value is None else last.value / scale
        return replace(last, value=value, bound=last.bound / scale, columns=None)

    def matrix(self, budget: Budget, typical_time: float, time_step: float) -> Matrix:
        """Return the model as arrays, to be minimised. Its times are the variables that have a scaling factor."""
        if not self._translate(budget):
            raise OutOfTime
        nothing = _TranslatedRows(np.zeros(0), np.zeros(0), np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        rows = _TranslatedRows(*map(np.concatenate, zip(nothing, *self._chunks, strict=True)))
        shape, factors = (len(rows.lower), len(self._variables)), np.array(self._column_factors)
        lower, upper = self._bounds(self._variables)
        is_time = [id(variable.parent_component()) in self._factors for variable in self._variables]
        return Matrix(
            csr_array((rows.values, rows.columns, np.append(0, rows.lengths.cumsum())), shape),
            rows.lower,
            rows.upper,
            lower / factors,
            upper / factors,
            np.array(self._is_integer, dtype=bool),
            np.array(is_time, dtype=bool) & ~np.array(self._is_integer, dtype=bool),
            np.pad(self._costs, (0, shape[1] - len(self._costs))),
            self._constants,
            typical_time,
            time_step,
        )

    @property
    def time_factor(self) -> float:
        """The least factor by which a variable with a scaling factor reaches HiGHS."""
        return min((factor for factor in self._column_factors if factor != 1), default=1.0)

    def loaded(self) -> list[float | None]:
        """Return the present value of each column's variable."""
        return [variable.value for variable in self._variables]

    def load(self, values: Iterable[float], relax: bool = False) -> None:
        """Give each column's variable a value, in the model's own units."""
        for variable, whole, value in zip(self._variables, self._is_integer, values, strict=True):
            variable.set_value(round(value) if whole and not relax else value, skip_validation=True)

    def solve_with_choices_fixed(self, budget: Budget) -> HighsOutcome:
        """Solve the LP that is left when each discrete variable keeps its present value."""
        choices = [variable for variable in self._variables if variable.is_integer()]
        columns, values = [self._column[id(v)] for v in choices], [variable.value for variable in choices]
        if budget.expired:
            return HighsOutcome("stopped", None, -self.sign * math.inf)
        self._program.set_bounds(columns, values, values)
        outcome = self.solve(budget, relax=True)
        if outcome.status != "stopped":  # else HiGHS may still be at work
            self._program.set_bounds(columns, *self._bounds(choices))
        return outcome

    def _factor(self, item: Any) -> float:
        return self._factors.get(id(item)) or self._factors.get(id(item.parent_component()), 1.0)

    def _bounds(self, variables: list[Any]) -> tuple[np.ndarray, np.ndarray]:
        pairs = [(variable.value,) * 2 if variable.fixed else variable.bounds for variable in variables]
        factors = np.array([self._column_factors[self._column[id(variable)]] for variable in variables])
        lower = np.array([-math.inf if bound is None else bound for bound, _ in pairs], dtype=float)
        upper = np.array([math.inf if bound is None else bound for _, bound in pairs], dtype=float)
        return lower * factors, upper * factors

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], Any, float]:
        """Return columns, coefficients and constant. Variables that are new get the next columns."""
        terms = generate_standard_repn(expression, quadratic=False)
        if terms.nonlinear_expr is not None:
            raise InputError(f"{owner} is not linear. HiGHS takes linear constraints and objectives only.")
        column = self._column
        for variable in terms.linear_vars:
            if id(variable) not in column:
                column[id(variable)] = len(self._variables)
                self._variables.append(variable)
                self._is_integer.append(is_integer(variable))
                self._column_factors.append(self._factor(variable) if self._factors else 1.0)
        return [column[id(variable)] for variable in terms.linear_vars], terms.linear_coefs, terms.constant

    def _translate(self, budget: Budget) -> bool:
        """Turn what is new in the model into arrays, and return whether the budget allowed all of it."""
        while self._waiting and not budget.expired:
            self._chunks.append(self._translate_some_rows())
        if budget.expired:
            return False
        if self._objective is not None:
            expression, self._objective = self._objective, None
            parts = list(expression.args) if isinstance(expression, SumExpression) else [expression]
            constants = [float(part) for part in parts if isinstance(part, int | float)]
            variable_part = SumExpression([part for part in parts if not isinstance(part, int | float)] or [0])
            columns, coefficients, constant = self._linear(variable_part, "The objective")
            self._costs, self._has_new_costs = np.zeros(len(self._variables)), True
            self._costs[columns] = self.sign * np.array(coefficients)
            self._constants = [self.sign * each for each in (*constants, float(constant))]
            if not np.isfinite([*self._costs, *self._constants]).all():
                raise InputError("The objective has a number that is not finite. Check its data.")
        return True

    def _translate_some_rows(self) -> _TranslatedRows:
        lower, upper, lengths = [], [], []
        columns: list[int] = []
        values: list[float] = []
        while self._waiting and len(values) < _CHUNK_NONZEROS:
            constraint = self._waiting.popleft()
            least, body, most = constraint.to_bounded_expression(evaluate_bounds=True)
            its_columns, coefficients, constant = self._linear(body, constraint)
            lower.append(-math.inf if least is None else least - constant)
            upper.append(math.inf if most is None else most - constant)
            if math.isnan(lower[-1]) or math.isnan(upper[-1]) or not math.isfinite(sum(coefficients)):
                raise InputError(f"{constraint} has a number that is not finite. Check its data.")
            lengths.append(len(its_columns))
            columns += its_columns
            values += coefficients
        sides = np.array(lower, float), np.array(upper, float)
        return _TranslatedRows(*sides, np.array(lengths), np.array(columns, np.int32), np.array(values, float))

    def _pass_to_highs(self, budget: Budget) -> bool:
        """Give HiGHS what it lacks, and return whether the budget allowed all of it."""
        if not self._translate(budget):
            return False
        known = self._program.shape[1]
        self._program.add_columns(*self._bounds(self._variables[known:]), self._is_integer[known:])
        for rows in self._chunks[self._chunks_passed :]:
            if budget.expired:
                return False
            self._pass_rows(rows)
            self._chunks_passed += 1
        if self._has_new_costs:
            costs = np.pad(self._costs, (0, len(self._variables) - len(self._costs))) / self._column_factors
            self._program.set_costs(self.objective_factor * costs, self.objective_factor * math.fsum(self._constants))
            self._has_new_costs = False
        return True

    def _pass_rows(self, rows: _TranslatedRows) -> None:
        lower, upper, lengths, columns, values = rows
        starts, row_of = np.append(0, lengths.cumsum()), np.repeat(np.arange(len(lower)), lengths)
        of_column, of_row = np.array(self._column_factors)[columns], np.full(len(lower), np.inf)
        np.minimum.at(of_row, row_of[of_column != 1], of_column[of_column != 1])
        of_row[np.isinf(of_row)] = 1.0
        scaled = values / of_column * of_row[row_of]
        # HiGHS drops coefficients under 1e-9 and refuses huge ones, so a row far from 1 is brought there.
        largest = np.zeros(len(lower))
        np.maximum.at(largest, row_of, np.abs(scaled))
        extreme = np.isfinite(largest) & (largest > 0) & ((largest < 1e-6) | (largest > 1e12))
        rescue = np.where(extreme, np.ldexp(1.0, -np.frexp(largest)[1] + 20 * (largest > 1)), 1.0)
        of_row *= rescue
        self._program.add_rows(of_row * lower, of_row * upper, starts, columns, scaled * rescue[row_of])

    def _start(self) -> dict[int, float]:
        """Return all values if each variable has one, and else those of the discrete variables."""
        given = {column: v.value for column, v in enumerate(self._variables) if v.value is not None}
        if len(given) < len(self._variables):
            given = {column: value for column, value in given.items() if self._variables[column].is_integer()}
        return {column: value * self._column_factors[column] for column, value in given.items()}

    def _load(self, columns: np.ndarray, relax: bool) -> None:
        self.load((columns / self._column_factors).tolist(), relax)
