"""`solve` and `evaluate`."""

from collections.abc import Callable, Iterable
from typing import Any

from batchplant.common.errors import InputError, recording_warnings, warn
from batchplant.plant import Plant, Progress, Result, Schedule
from batchplant.plant.objectives import as_objective
from batchplant.plant.plant import require_plant
from batchplant.problems.line.search import LineSearch
from batchplant.solving.results import build_result
from batchplant.solving.running import Effort, Run, UsersMethod, close, new_search


def solve(
    plant: Plant,
    method: str | UsersMethod = "auto",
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
    """Find a good schedule, check it, and bound how much better any other can be.

    Ctrl-C returns the best result so far, marked as `interrupted`.

    Parameters
    ----------
    plant
        The plant, as `read_plant` or `Plant` gives it.
    method
        A name in `METHODS`. Or your own function ``f(plant, **options)``, which returns a product name for each
        batch, in order, or a whole `Schedule`.
    objective
        A name in `OBJECTIVES`.
    time_limit
        In seconds, without the time spent compiling. It is 10 by default, and none if `iterations` is given.
    iterations
        A limit on the work instead. With one worker, a seed then repeats a run.
    seed
        The seed of the random choices.
    workers
        The number of threads, and all cores by default.
    start
        A sequence to improve on. It may be an old one: new batches are added to it, and cancelled ones left out.
    progress
        Called with a `Progress` whenever the value or the bound improves, from any worker's thread.
    **options
        The method's own, such as ``steps`` for ``raes``.

    Returns
    -------
    Result
        The schedule, its `value`, a `lower_bound` for all schedules, and `status`, which is ``optimal`` only by proof.

    Raises
    ------
    InputError
        If an argument is wrong, the method does not suit the plant, or no schedule can keep the plant's rules.

    Examples
    --------
    >>> result = solve(Plant.from_times([[25, 10], [30, 15], [19, 21], [17, 23]]))
    >>> result.value, result.status, result.sequence
    (101.0, 'optimal', ['4', '3', '2', '1'])
    """
    run = Run(require_plant(plant), method, options)
    with recording_warnings() as warnings:
        first = run.start_of(plant, start)
        effort = Effort(time_limit, iterations, seed, workers, progress)
        search = new_search(plant, as_objective(objective), effort, run.staged, method=run.name)
        if first is not None:
            search.offer_sequence(first, "start")
        run(search)
        close(search, needs_candidate=run.schedule is None)
        return build_result(search, run.name, warnings, refine=run.method.proves, given=run.schedule)


def evaluate(plant: Plant, sequence: Iterable[object] | Schedule, objective: str = "makespan") -> Result:
    """Time a given sequence. Where a stage has several units, each batch in turn takes those that finish it soonest.

    Parameters
    ----------
    plant
        The plant, as `read_plant` or `Plant` gives it.
    sequence
        A product's name for each batch, in order. Or a schedule, which keeps its units and its order on each.
    objective
        A name in `OBJECTIVES`.

    Returns
    -------
    Result
        The checked schedule and its value, with a quick bound for all schedules.

    Raises
    ------
    InputError
        If the sequence does not have each batch once, the objective is unknown, or a batch fits between no downtimes.

    Examples
    --------
    >>> evaluate(Plant.from_times([[25, 10], [30, 15], [19, 21], [17, 23]]), [1, 2, 3, 4]).value
    118.0
    """
    given = sequence if isinstance(sequence, Schedule) else None
    indices = require_plant(plant).indices(sequence.sequence if isinstance(sequence, Schedule) else sequence)
    with recording_warnings() as warnings:
        search = new_search(plant, as_objective(objective), Effort(workers=1), staged=not plant.is_line)
        if given is not None and not isinstance(search, LineSearch) and not search.offer_schedule(given, "evaluate"):
            warn("The plan's units and orders do not fit this plant. Only its sequence is used.")
        if search.found_by is None and not search.offer_sequence(indices, "evaluate"):
            raise InputError(
                "In this sequence, with each batch on its soonest units, a batch or its changeover finds no room "
                "between the downtimes. Use solve to find another."
            )
        close(search)
        return build_result(search, "evaluate", warnings)
