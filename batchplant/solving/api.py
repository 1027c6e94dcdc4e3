"""`solve` and `evaluate`."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from batchplant.bounds.bottleneck import apply_lower_bound
from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, recording_warnings, warn
from batchplant.line.problem import LineProblem, load_timing
from batchplant.line.search import LineSearch
from batchplant.plant import Plant, Progress, Result
from batchplant.plant.objectives import Objective, as_objective
from batchplant.plant.plant import require_plant
from batchplant.solving.methods import find_method
from batchplant.solving.results import build_result

DEFAULT_TIME_LIMIT = 10.0
_MOST_WORKERS = 256


def solve(
    plant: Plant,
    method: str | Callable[..., Iterable[object]] = "auto",
    objective: str = "makespan",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    start: Iterable[object] | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Find a sequence, and return its checked schedule with a lower bound for all sequences.

    `method` is a name in `METHODS`, or a function ``f(plant, **options)`` that returns product names in order.
    `time_limit` is in seconds: 10 by default, and none if `iterations` is given. `workers` defaults to all cores.
    `start` is a sequence to go on from, and `progress` is called whenever the value or the bound improves.
    Ctrl-C returns the best result so far, marked as `interrupted`.

    >>> result = solve(Plant.from_times([[25, 10], [30, 15], [19, 21], [17, 23]]))
    >>> result.value, result.status, result.sequence
    (101.0, 'optimal', ['4', '3', '2', '1'])
    """
    require_plant(plant)
    name, chosen = find_method(method, options)
    if start is not None and not chosen.takes_start:
        raise InputError(f"The method {name} builds its own sequence and takes no start. Remove it, or use auto.")
    first = None if start is None else plant.indices(start)
    seed = whole_number(seed, "The seed", 0)
    workers = _cores() if workers is None else min(_MOST_WORKERS, whole_number(workers, "The number of workers", 1))
    load_timing()
    budget = Budget(DEFAULT_TIME_LIMIT if time_limit is None and iterations is None else time_limit, iterations)
    search = LineSearch(LineProblem(plant, as_objective(objective)), budget, seed, workers, progress)
    with recording_warnings() as warnings:
        _warn_of_unused_data(plant, search.problem.objective)
        if first is not None:
            search.offer(first, "start")
        if callable(method):  # a user's function cannot be asked to stop, so Ctrl-C reaches it as usual
            chosen.run(search, **options)
        else:
            with budget.catching_interrupts():
                try:
                    chosen.run(search, **options)
                except KeyboardInterrupt:
                    budget.interrupted = True
        return _result(search, name, warnings, refine=chosen.proves)


def evaluate(plant: Plant, sequence: Iterable[object], objective: str = "makespan") -> Result:
    """Time a sequence of product names, one for each batch.

    >>> evaluate(Plant.from_times([[25, 10], [30, 15], [19, 21], [17, 23]]), [1, 2, 3, 4]).value
    118.0
    """
    require_plant(plant)
    indices = plant.indices(sequence)
    load_timing()
    budget = Budget()
    search = LineSearch(LineProblem(plant, as_objective(objective)), budget)
    with recording_warnings() as warnings:
        _warn_of_unused_data(plant, search.problem.objective)
        search.offer(indices, "evaluate")
        return _result(search, "evaluate", warnings)


def _result(search: LineSearch, method: str, warnings: list[str], refine: bool = False) -> Result:
    if search.found_by is None:
        search.offer(search.best, "input order")
    apply_lower_bound(search)
    return build_result(search, method, warnings, refine)


def _warn_of_unused_data(plant: Plant, objective: Objective) -> None:
    if "tardiness" in objective and all(product.due is None for product in plant.products):
        warn(f"No product has a due date, so the {objective} of every sequence is 0. Add due dates.")
    elif objective in ("flowtime", "max-tardiness") and any(product.weight != 1 for product in plant.products):
        warn(f"The products have weights, which the objective {objective} does not use. Only tardiness does.")


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
