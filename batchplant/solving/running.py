"""One run of one method, from the choice of search to the result."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from batchplant.bounds.line.bottleneck import apply_lower_bound
from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, warn
from batchplant.common.schema import as_name
from batchplant.plant import Plant, Progress, Schedule, check
from batchplant.plant.objectives import MAKESPAN, Objective, weighted_twin
from batchplant.plant.plant import require_sequence
from batchplant.plant.schedule import EVENTS
from batchplant.plant.stage_arrays import StageArrays
from batchplant.problems.line.problem import LineProblem, load_timing
from batchplant.problems.line.search import LineSearch
from batchplant.problems.line.small import next_run_is_compiled
from batchplant.search.state import worker_count
from batchplant.solving.methods import METHODS, AnySearch, Method, find_method, on_stages

DEFAULT_TIME_LIMIT = 10.0
_SECONDS_TO_CHECK_A_VISIT = 2e-5
UsersMethod = Callable[..., Iterable[object] | Schedule]


@dataclass(frozen=True)
class Effort:
    """The arguments of `solve` that say how a search is run."""

    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    workers: int | None = None
    progress: Callable[[Progress], None] | None = field(default=None, repr=False)


def new_search(
    plant: Plant,
    objective: Objective,
    effort: Effort,
    staged: bool,
    arrays: StageArrays | None = None,
    method: str = "",
) -> AnySearch:
    """Start the clock, and return the search of a line or, if `staged`, that of any plant.

    The name of the `method` says which kernels will be needed.
    """
    seed, workers = whole_number(effort.seed, "The seed", 0), worker_count(effort.workers)
    unlimited = effort.time_limit is None and effort.iterations is None
    is_long = effort.time_limit is None or effort.time_limit >= DEFAULT_TIME_LIMIT / 2
    compiled = not staged and next_run_is_compiled(plant, method in ("auto", "bnb") and is_long)
    if compiled:
        load_timing()
    budget = Budget(DEFAULT_TIME_LIMIT if unlimited else effort.time_limit, effort.iterations)
    _warn_of_unused_data(plant, objective)
    if staged:
        with budget.paused():
            from batchplant.problems.stages.problem import StagedProblem
            from batchplant.problems.stages.search import StagedSearch
            from batchplant.solving.stages import compile_beam_beside
        problem = StagedProblem(plant, objective, arrays)
        if workers > 1:
            with budget.paused():
                compile_beam_beside(problem, method)
        return StagedSearch(problem, budget, seed, workers, effort.progress)
    return LineSearch(LineProblem(plant, objective, compiled), budget, seed, workers, effort.progress)


class Run:
    """A method with its options, chosen for a plant. A user's function may answer with a `schedule` of its own."""

    def __init__(self, plant: Plant, method: str | UsersMethod, options: dict[str, Any], replans: bool = False) -> None:
        self.schedule: Schedule | None = None
        self._function, self._options = method if callable(method) else None, options
        if callable(method):
            self.name = getattr(method, "__name__", type(method).__name__)
            self.method = Method("A user's function", self._call, run_staged=self._call)
        else:
            self.name, self.method = find_method(method, options)
        self.staged = replans or not plant.is_line or self.method.run is None
        if not self.method.supports(plant, replans):
            reason = "a new plan must keep what has begun" if replans else f"this plant has {plant.why_no_line}"
            others = ", ".join(
                name for name, entry in METHODS.items() if entry.supports(plant, replans) and entry.takes_start
            )
            raise InputError(f"The method {self.name} needs a line, and {reason}. Use one of: {others}.")

    def start_of(self, plant: Plant, start: Iterable[object] | None) -> np.ndarray | None:
        """Return a sequence to go on from as product indices, refusing it if the method takes none."""
        if start is not None and not self.method.takes_start:
            raise InputError(
                f"The method {self.name} builds its own sequence and takes no start. Remove it, or use auto."
            )
        return None if start is None else _brought_up_to_date(plant, start)

    def __call__(self, search: AnySearch) -> None:
        """Run the method. Ctrl-C ends it early, but reaches a user's function, which cannot be asked to stop."""
        run = self.method.run_staged if self.staged else self.method.run
        assert run is not None
        limit, plant = search.budget.time_limit, search.problem.plant
        if self.staged:  # the answer must be checked within the limit too
            checking = _SECONDS_TO_CHECK_A_VISIT * plant.batch_count * len(plant.all_stages)
            search.budget.time_limit -= min(limit / 5, checking)
        with nullcontext() if self._function else search.budget.catching_interrupts():
            try:
                run(search, **self._options)
            except KeyboardInterrupt:
                if self._function:
                    raise
                search.budget.interrupted = True
            finally:
                search.budget.time_limit = limit

    def _call(self, search: AnySearch, **options: Any) -> None:
        assert self._function is not None
        plant = search.problem.plant
        with search.budget.paused():
            from batchplant.solving.compiling import paused_while_compiling
        with paused_while_compiling(search.budget):
            answer = self._function(plant, **options)
        if isinstance(answer, Schedule):
            if broken := check(plant, answer):
                raise InputError(f"The method {self.name} returned a schedule that cannot be run. {broken[0]}")
            self.schedule = Schedule(plant, answer.sequence, *(getattr(answer, event) for event in EVENTS))
            return
        try:
            sequence = plant.indices(answer)
        except InputError as error:
            raise InputError(f"The method {self.name} did not return a sequence of this plant. {error}") from None
        search.offer_sequence(sequence, self.name)


def _brought_up_to_date(plant: Plant, start: Iterable[object]) -> np.ndarray:
    """Return an old sequence as product indices, without the batches that are gone and with the new ones last."""
    names, wanted = [as_name(name) for name in require_sequence(start)], Counter(plant.batch_names)
    kept: list[str] = []
    gone: list[str] = []
    for name in names:
        (kept if wanted[name] > 0 else gone).append(name)
        wanted[name] -= 1
    if not kept:
        return plant.indices(names)  # which says what is wrong with it
    if gone:
        warn(f"The start has batches that the plant does not make, which are left out: {', '.join(gone[:20])}.")
    if new := list(wanted.elements()):
        warn(f"The start lacks batches of the plant, which are added at its end: {', '.join(new[:20])}.")
    return plant.indices(kept + new)


def close(search: AnySearch, needs_candidate: bool = True) -> None:
    """Make sure that a search has a bound and a candidate."""
    if not isinstance(search, LineSearch):
        on_stages("close")(search, needs_candidate)
        return
    if search.found_by is None and needs_candidate:
        search.offer(search.best, "input order")
    apply_lower_bound(search)


def _warn_of_unused_data(plant: Plant, objective: Objective) -> None:
    if objective.since == "due" and all(product.due is None for product in plant.products):
        warn(f"No product has a due date, so the {objective} of every sequence is 0. Add due dates.")
    elif not objective.weighted and objective != MAKESPAN and any(product.weight != 1 for product in plant.products):
        other = weighted_twin(objective)
        warn(f"The products have weights, which the objective {objective} does not use. --objective {other} does.")
