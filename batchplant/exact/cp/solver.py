"""The one door to CP-SAT."""

import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import NamedTuple

from ortools.sat.python import cp_model

from batchplant.exact.cp.digits import SafeModel
from batchplant.problems.stages.search import StagedSearch

# CP-SAT counts its work in a "deterministic time", which is meant to be like seconds.
_WORK_PER_ITERATION = 1e-3
_SECONDS_BETWEEN_LOOKS = 0.02


@dataclass(frozen=True)
class SolverSettings:
    """The parameters that batchplant gives CP-SAT, by its own names."""

    # Without these two, its presolve has proved false optima, some of them with numbers below 2**31.
    presolve_inclusion_work_limit: int = 0
    keep_all_feasible_solutions_in_presolve: bool = True
    # Only a bound that meets the cost is a proof.
    absolute_gap_limit: float = 0
    # The linear relaxation of a schedule is weak, and the energy of a stage is what proves it too full.
    linearization_level: int = 0
    extra_subsolvers: tuple[str, ...] = ("no_lp",)
    use_overload_checker_in_cumulative: bool = True
    use_timetable_edge_finding_in_cumulative: bool = True
    # Ctrl-C is heard by the caller's thread.
    catch_sigint_signal: bool = False
    # Its own defaults, but for a model that is written out in pairs. There they cost more time than they save.
    cp_model_presolve: bool = True
    cp_model_probing_level: int = 2
    symmetry_level: int = 2


_FOR_PAIRS = SolverSettings(cp_model_presolve=False, cp_model_probing_level=0, symmetry_level=0)


class SolverClaim(NamedTuple):
    """What the solver has shown. `is_complete` says that it ran to its end."""

    bound: int
    is_infeasible: bool
    is_complete: bool


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, solutions: queue.SimpleQueue[list[int] | None]) -> None:
        super().__init__()
        self._solutions = solutions

    def on_solution_callback(self) -> None:
        self._solutions.put(list(self.response_proto.solution))


def run_solver(
    safe: SafeModel,
    search: StagedSearch,
    iterations: int | None,
    take: Callable[[list[int]], None],
    should_stop: Callable[[], bool],
) -> SolverClaim:
    """Solve a model on a search's workers, and pass the values of each solution to `take`.

    The solver has a thread of its own, so that this one can hear Ctrl-C and run the caller's code. It is also stopped
    from here when time is up, since its own time limit can end it well before.
    """
    solver = _new_solver(_FOR_PAIRS if safe.has_pairs else SolverSettings(), search, iterations)
    solutions: queue.SimpleQueue[list[int] | None] = queue.SimpleQueue()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, safe.model, _Collector(solutions))
        running.add_done_callback(lambda _: solutions.put(None))
        try:
            while True:
                if should_stop():
                    solver.stop_search()
                with suppress(queue.Empty):
                    if (values := solutions.get(timeout=_SECONDS_BETWEEN_LOOKS)) is None:
                        break
                    take(safe.values(values))
        finally:
            while not running.done():  # a request to stop is lost if the solver has not begun
                solver.stop_search()
                wait([running], _SECONDS_BETWEEN_LOOKS)
    if (status := running.result()) == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model. This is a fault in batchplant. {safe.model.validate()[:200]}")
    bound = safe.bound(solver.response_proto.inner_objective_lower_bound)
    return SolverClaim(bound, status == cp_model.INFEASIBLE, status in (cp_model.INFEASIBLE, cp_model.OPTIMAL))


def _new_solver(settings: SolverSettings, search: StagedSearch, iterations: int | None) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    for name, value in asdict(settings).items():
        if isinstance(value, tuple):
            getattr(parameters, name).extend(value)
        else:
            setattr(parameters, name, value)
    parameters.num_workers, parameters.random_seed = search.workers, search.seed % 2**31
    if iterations is not None:
        parameters.max_deterministic_time = iterations * _WORK_PER_ITERATION
        parameters.interleave_search = search.workers > 1
    return solver
