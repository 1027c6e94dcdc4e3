"""`lower_bound`."""

from batchplant.plant import Plant
from batchplant.plant.objectives import as_objective
from batchplant.plant.plant import require_plant
from batchplant.solving.results import build_result
from batchplant.solving.running import Effort, Run, close, new_search


def lower_bound(
    plant: Plant, objective: str = "makespan", *, time_limit: float | None = None, workers: int | None = None
) -> float:
    """Return a value that no sequence of a plant beats, to measure the gap of a value found elsewhere.

    It uses the same bounds and proofs as `solve`, but gives them most of the time. It returns early at the optimum,
    or when no bound can rise further. Ctrl-C returns the best bound so far.

    Parameters
    ----------
    plant
        The plant, as `read_plant` or `Plant` gives it.
    objective
        A name in `OBJECTIVES`.
    time_limit
        In seconds, and 10 by default. With 0, only the quick bounds from one or two units are used.
    workers
        The number of threads, and all cores by default.

    Returns
    -------
    float
        The bound, in the units of the objective.

    Raises
    ------
    InputError
        If `plant` is no plant, the objective is unknown, or the time limit or number of workers is out of range.

    Examples
    --------
    >>> lower_bound(Plant.from_times([[25, 10], [30, 15], [19, 21], [17, 23]]))
    101.0
    """
    search = new_search(
        require_plant(plant), as_objective(objective), Effort(time_limit, workers=workers), not plant.is_line
    )
    search.for_bound = True
    Run(plant, "auto", {})(search)
    close(search, needs_candidate=False)
    if search.found_by is None:
        return search.problem.in_plant_units(search.bound)
    return build_result(search, "auto", [], refine=True).lower_bound
