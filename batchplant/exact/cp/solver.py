"""The one door to CP-SAT."""

import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import NamedTuple

from ortools.sat.python import cp_model

from batchplant.common.errors import warn
from batchplant.problems.stages.search import StagedSearch

# CP-SAT counts its work in a "deterministic time", which is meant to be like seconds.
_WORK_PER_ITERATION = 1e-3
_SECONDS_BETWEEN_LOOKS = 0.02


class Outcome(NamedTuple):
    """What the solver has proved. `bound` is its own whole number, which leaves out an objective's constant."""

    is_infeasible: bool
    bound: int


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, solutions: queue.SimpleQueue[list[int] | None]) -> None:
        super().__init__()
        self._solutions = solutions

    def on_solution_callback(self) -> None:
        self._solutions.put(list(self.response_proto.solution))


def run_solver(
    model: cp_model.CpModel,
    search: StagedSearch,
    until: float,
    iterations: int | None,
    take: Callable[[list[int]], None],
    should_stop: Callable[[], bool],
) -> Outcome:
    """Solve a model on a search's workers, and pass the values of each solution to `take`.

    The solver has a thread of its own, so that this one can hear Ctrl-C and run the caller's code. It is also stopped
    from here when the clock reaches `until`, since its own time limit can end it well before.
    """
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.random_seed = search.workers, search.seed % 2**31
    parameters.catch_sigint_signal = False
    parameters.absolute_gap_limit = 0
    # The linear relaxation of a schedule is weak, and the energy of a stage is what proves it too full.
    parameters.linearization_level = 0
    parameters.extra_subsolvers.append("no_lp")
    parameters.use_overload_checker_in_cumulative = parameters.use_timetable_edge_finding_in_cumulative = True
    if iterations is not None:
        parameters.max_deterministic_time = iterations * _WORK_PER_ITERATION
        parameters.interleave_search = search.workers > 1
    solutions: queue.SimpleQueue[list[int] | None] = queue.SimpleQueue()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model, _Collector(solutions))
        running.add_done_callback(lambda _: solutions.put(None))
        try:
            while True:
                if should_stop() or search.budget.elapsed >= until:
                    solver.stop_search()
                with suppress(queue.Empty):
                    if (values := solutions.get(timeout=_SECONDS_BETWEEN_LOOKS)) is None:
                        break
                    take(values)
        finally:
            while not running.done():  # a request to stop is lost if the solver has not begun
                solver.stop_search()
                wait([running], _SECONDS_BETWEEN_LOOKS)
    status = running.result()
    if status == cp_model.MODEL_INVALID:
        if "overflow" not in (reason := model.validate()):
            raise RuntimeError(f"CP-SAT refused the model. This is a fault in batchplant. {reason[:200]}")
        warn("CP-SAT was not used: the plant's times have too many digits for a model of this size. Round them.")
        return Outcome(False, 0)
    return Outcome(status == cp_model.INFEASIBLE, solver.response_proto.inner_objective_lower_bound)
