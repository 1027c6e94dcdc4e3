"""A linear or mixed-integer program held by HiGHS, as arrays. No other module calls the solver.

Pyomo's own interface to HiGHS swallows Ctrl-C, takes over the process's standard output, hangs when two threads
use it, and reports nothing until it ends. So `solver.py` translates a Pyomo model into a `Program` instead.
"""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.models.highs.watch import POLL_SECONDS, OnProgress, OnSolution, Watch

Status = Literal["optimal", "stopped", "infeasible", "unbounded"]

LARGEST_COEFFICIENT = 1e15  # from here on HiGHS leaves the rows out
#: With these options, a bound for a model of ordinary numbers is too high by at most `BOUND_ERROR` of its largest term.
TIGHT: dict[str, Any] = {"mip_feasibility_tolerance": 1e-8}
BOUND_ERROR = 2e-8
# An LP this small is over before a thread would pay, unless it needs more iterations than these.
_SMALL_LP_NONZEROS, _SMALL_LP_ITERATIONS = 200_000, 2_000

_Model = highspy.HighsModelStatus
_LIMITS = (_Model.kTimeLimit, _Model.kInterrupt, _Model.kIterationLimit, _Model.kSolutionLimit)
_DOUBTFUL = (_Model.kInfeasible, _Model.kUnboundedOrInfeasible, _Model.kUnknown, _Model.kSolveError, _Model.kNotset)


@dataclass(frozen=True)
class HighsOutcome:
    """How a solve ended. `value` is None without a solution, and `bound` is infinite where nothing is known.

    "optimal" means that `value` and `bound` are within the gap that was asked for.
    """

    status: Status
    value: float | None
    bound: float
    nodes: int = 0
    columns: np.ndarray | None = field(default=None, repr=False, compare=False)
    row_duals: np.ndarray | None = field(default=None, repr=False, compare=False)
    column_duals: np.ndarray | None = field(default=None, repr=False, compare=False)


def _floats(values: ArrayLike, count: int) -> np.ndarray:
    return np.full(count, values, dtype=float)


def _accepted(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise InputError(f"HiGHS refuses the model's {what}. Check for numbers that are huge or not finite.")


class Program:
    """Columns, rows and costs that may change between solves. An LP starts again from its last basis.

    Threads may solve different programs at once.
    """

    def __init__(self) -> None:
        self._highs = highspy._core._Highs()
        self._highs.setOptionValue("output_flag", False)
        self._has_integers = False
        self._running: threading.Thread | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._idle().getNumRow(), self._idle().getNumCol()

    def add_columns(self, lower: ArrayLike, upper: ArrayLike, integer: ArrayLike = False) -> None:
        """Append a column, with cost 0, for each entry of `lower`."""
        first, count = self.shape[1], np.size(lower)
        _accepted(self._highs.addVars(count, _floats(lower, count), _floats(upper, count)), "variable bounds")
        if len(whole := first + np.flatnonzero(np.broadcast_to(integer, count)).astype(np.int32)):
            self._highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
            self._has_integers = True

    def add_priced_columns(self, costs: ArrayLike, starts: ArrayLike, rows: ArrayLike, values: ArrayLike) -> None:
        """Append continuous columns from 0 up, with their entries in the existing rows, compressed as in `add_rows`."""
        count, entries = np.size(costs), np.size(rows)
        ranges = _floats(costs, count), _floats(0, count), _floats(math.inf, count)
        matrix = np.asarray(starts, dtype=np.int32)[:count], np.asarray(rows, dtype=np.int32), _floats(values, entries)
        _accepted(self._idle().addCols(count, *ranges, entries, *matrix), "variables")

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, starts: ArrayLike, columns: ArrayLike, values: Any) -> None:
        """Append rows in compressed form: the entries of row r begin at `starts[r]` in `columns` and `values`."""
        count, values = np.size(lower), np.asarray(values, dtype=float)
        if not (largest := np.abs(values).max(initial=0)) < LARGEST_COEFFICIENT:
            raise InputError(
                f"The model has a coefficient of {largest:g}. Rescale it to below {LARGEST_COEFFICIENT:g}."
            )
        starts, columns = np.asarray(starts, dtype=np.int32)[:count], np.asarray(columns, dtype=np.int32)
        bounds = _floats(lower, count), _floats(upper, count)
        _accepted(self._idle().addRows(count, *bounds, len(values), starts, columns, values), "constraints")

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some columns."""
        count, indices = np.size(columns), np.asarray(columns, dtype=np.int32)
        bounds = _floats(lower, count), _floats(upper, count)
        _accepted(self._idle().changeColsBounds(count, indices, *bounds), "variable bounds")

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        """Change the bounds of one row."""
        _accepted(self._idle().changeRowBounds(row, lower, upper), "constraint bounds")

    def set_costs(self, costs: ArrayLike, offset: float = 0.0) -> None:
        """Replace the objective, which is minimised: a cost for every column."""
        count = self.shape[1]
        if not np.abs(costs).max(initial=0) < 1e20:
            _accepted(highspy.HighsStatus.kError, "objective")
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), _floats(costs, count))
        self._highs.changeObjectiveOffset(offset)

    def solve(
        self,
        budget: Budget,
        *,
        abs_gap: float = 0.0,
        rel_gap: float = 0.0,
        relax: bool = False,
        duals: bool = False,
        start: Mapping[int, float] | None = None,
        options: Mapping[str, Any] | None = None,
        on_progress: OnProgress | None = None,
        on_solution: OnSolution | None = None,
        until: Callable[[], bool] = lambda: False,
        is_trusted: bool = True,
    ) -> HighsOutcome:
        """Solve until the gap is closed or the budget expires. `relax` drops integrality, and `options` go to HiGHS.

        `start` gives values by column, and HiGHS completes it. On the calling thread, `on_progress(value, bound)`
        is called when either improves, and `on_solution(columns)` with each better solution of a MILP.
        It also stops once `until()` is true. A bound that HiGHS's own solution contradicts is dropped, with a
        warning unless `is_trusted` is False.
        """
        if "time_limit" in (options or {}):
            raise InputError("The time limit cannot be an option of HiGHS here. Give it as the budget.")
        settings = {"mip_abs_gap": abs_gap, "mip_rel_gap": rel_gap, "solve_relaxation": relax, **(options or {})}
        watch = Watch(self._has_integers and not relax, on_progress, on_solution, is_trusted)
        for retry in {}, {"presolve": "off"}:  # presolve has called feasible models infeasible
            if not self._wait_until_idle(budget):
                return HighsOutcome("stopped", *watch.best, columns=watch.columns)
            self.configure(settings | retry)
            if retry:
                self._highs.clearSolver()
                watch.bound = -math.inf
            if start:
                columns, values = np.fromiter(start, np.int32), np.fromiter(start.values(), float)
                self._highs.setSolution(len(start), columns, values)
            if not self._run(budget, watch, until):
                return HighsOutcome("stopped", *watch.best, columns=watch.columns)
            used_presolve = watch.is_mip or self._highs.getModelPresolveStatus().name != "kNotPresolved"
            status = self._highs.getModelStatus()
            if status not in _DOUBTFUL or (status == _Model.kInfeasible and not used_presolve):
                break
        if status == _Model.kUnboundedOrInfeasible:
            return self._unbounded_or_infeasible(budget, relax)
        return self._read(watch, max(abs_gap, 1e-6), max(rel_gap, 1e-7), duals)

    def _idle(self) -> Any:
        self._wait_until_idle(Budget())
        return self._highs

    def _wait_until_idle(self, budget: Budget) -> bool:
        while self._running is not None and not budget.expired:
            self._running.join(POLL_SECONDS)
            if not self._running.is_alive():
                self._running = None
        return not budget.expired

    def configure(self, settings: Mapping[str, Any]) -> None:
        """Set the options of HiGHS, and refuse any that it does not know or take."""
        self._highs.resetOptions()
        for name, value in {"output_flag": False, **settings}.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                if self._highs.getOptionType(name)[0] == highspy.HighsStatus.kError:
                    known = [word for word in dir(highspy.HighsOptions) if not word.startswith("_")]
                    raise InputError(f"HiGHS has no option {shown(name)}. {suggestion(name, known)}")
                raise InputError(f"The HiGHS option {name} cannot be {shown(value)}. See the manual of HiGHS.")

    def _run(self, budget: Budget, watch: Watch, until: Callable[[], bool]) -> bool:
        """Run HiGHS, and return whether it has ended."""
        highs = self._highs
        # The clock of an LP runs on from one solve to the next.
        highs.setOptionValue("time_limit", budget.remaining + (0 if watch.is_mip else highs.getRunTime()))
        threads = highs.getOptionValue("threads")[1]
        if not watch.is_mip and not threads and highs.getNumNz() <= _SMALL_LP_NONZEROS:
            allowed = int(highs.getOptionValue("simplex_iteration_limit")[1])
            highs.setOptionValue("simplex_iteration_limit", min(allowed, _SMALL_LP_ITERATIONS))
            highs.setOptionValue("threads", 1)
            # A thread's scheduler refuses any solve with another number of threads, be it ours or the user's next.
            highs.resetThreadScheduler(True)
            try:
                highs.run()
            finally:
                highs.resetThreadScheduler(True)
            if highs.getModelStatus() != _Model.kIterationLimit or allowed <= _SMALL_LP_ITERATIONS:
                return True
            highs.setOptionValue("simplex_iteration_limit", allowed)
        highs.setOptionValue("threads", threads or 1)
        try:
            return watch.run(highs, budget, until)
        finally:
            self._running = watch.thread

    def _unbounded_or_infeasible(self, budget: Budget, relax: bool) -> HighsOutcome:
        """Tell the two apart by looking for any solution at all."""
        probe = Program()
        probe._highs.passModel(program := self._highs.getLp())
        probe._has_integers = self._has_integers
        probe.set_costs(0)
        found = probe.solve(budget, relax=relax).status if np.any(program.col_cost_) else "infeasible"
        status: Status = "unbounded" if found == "optimal" else found
        return HighsOutcome(status, None, math.inf if status == "infeasible" else -math.inf)

    def _read(self, watch: Watch, abs_gap: float, rel_gap: float, duals: bool) -> HighsOutcome:
        highs = self._highs
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _Model.kModelEmpty:
            program, offset = highs.getLp(), highs.getObjectiveOffset()[1]
            if max(program.row_lower_, default=0) <= 1e-9 and min(program.row_upper_, default=0) >= -1e-9:
                return HighsOutcome("optimal", offset, offset, 0, np.zeros(0), np.zeros(highs.getNumRow()), np.zeros(0))
            status = _Model.kInfeasible
        if status == _Model.kInfeasible:
            return HighsOutcome("infeasible", None, math.inf)
        if status == _Model.kUnbounded:  # which comes with a feasible point that means nothing
            return HighsOutcome("unbounded", None, -math.inf)
        solution, solved = highs.getSolution(), status == _Model.kOptimal
        if solved or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            watch.value, watch.columns = info.objective_function_value, np.array(solution.col_value)
        if watch.is_mip and (solved or status in _LIMITS):
            watch.bound = max(watch.bound, info.mip_dual_bound)
        elif solved:
            watch.bound = watch.value
        watch.report()
        closed = watch.columns is not None and watch.value - watch.bound <= max(abs_gap, rel_gap * abs(watch.value))
        priced = duals and solved and not watch.is_mip
        return HighsOutcome(
            "optimal" if closed else "stopped",
            *watch.best,
            max(0, info.mip_node_count),
            watch.columns,
            np.array(solution.row_dual) if priced else None,
            np.array(solution.col_dual) if priced else None,
        )
