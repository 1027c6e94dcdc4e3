"""The methods for a plant that is not a line, and the table of those that `auto` shares its time among."""

from batchplant.bounds.stages.groups import apply_stage_bound
from batchplant.common.errors import NoSchedule
from batchplant.exact.cp import LEAST_ITERATIONS, can_model, model_size, require_model, solve_cp
from batchplant.heuristics.stages.annealing import anneal
from batchplant.heuristics.stages.beam import StageBeam
from batchplant.heuristics.stages.polishing import can_sweep, polish
from batchplant.heuristics.stages.rules import extensive_search, neh, offer_rules
from batchplant.heuristics.stages.unlimited_walks import has_view
from batchplant.kernels.beam.growing import grow
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.scheduler import Peers, Scheduler, Step, Task
from batchplant.solving.plain_line import PlainLine
from batchplant.solving.second_process import compile_beside

__all__ = ["annealing", "auto", "beam", "close", "compile_beam_beside", "cp", "extensive_search", "neh"]


class _StagedTask(Task):
    can_pause = False
    search: StagedSearch

    @staticmethod
    def suits(search: StagedSearch) -> bool:
        """CP-SAT alone solves a small plant sooner than a search is compiled."""
        return not (search.problem.is_small and can_model(search.problem))


def _beam_pays(problem: StagedProblem) -> bool:
    """For a maximum under unlimited storage, annealing has always been ahead but on several stages with set-ups."""
    has_hard_setups = bool(problem.ticks.setup.any()) and problem.ticks.stage_count > 1
    return not problem.is_small and (problem.summed or has_hard_setups or not has_view(problem))


def compile_beam_beside(problem: StagedProblem, method: str) -> None:
    """Have another process compile the beam, if a method will need it."""
    if method in ("auto", "beam") and _beam_pays(problem):
        compile_beside(grow, "compile_stage_beam")


def _compile_annealing_meanwhile(search: StagedSearch) -> None:
    if getattr(grow, "wait", None) and search.budget.iterations is None:
        anneal(search, 0.0)


class _BeamTask(_StagedTask):
    """It gains more from time than annealing does, so it goes on unless its trial was clearly behind."""

    ALLOWANCE = 0.04
    ALLOWANCE_IF_SWEEPING = 0.01  # sweeps gain as much from time
    AHEAD, BEHIND = 2.2, 0.01
    WIDTH_PER_MOVE = 0.01
    trial_share = 0.08

    def __init__(self, search: StagedSearch, peers: Peers) -> None:
        super().__init__(search, peers)
        self._beam = StageBeam(search)

    @staticmethod
    def suits(search: StagedSearch) -> bool:
        return _beam_pays(search.problem) and StageBeam.suits(search)

    def promise(self) -> float:
        allowance = self.ALLOWANCE_IF_SWEEPING if can_sweep(self.search.problem) else self.ALLOWANCE
        return self.AHEAD if self._beam.excess <= allowance else self.BEHIND

    def work(self, worker: int, seconds: float) -> None:
        self._beam.run(seconds)

    def count_out(self, iterations: int) -> None:
        self._beam.count_out(int(iterations * self.WIDTH_PER_MOVE))


class _AnnealingTask(_StagedTask):
    """It melts the best plan first, which only pays on some plants. Its trial shows whether this is one."""

    LEAST_GAIN, GAINING, STUCK = 0.005, 1.0, 0.01
    trial_share = 0.04

    def promise(self) -> float:
        """Where the beam is out of the running, this is the search that is left."""
        beam_runs = _BeamTask in self.peers and self.peers[_BeamTask].promise() == _BeamTask.AHEAD
        return self.GAINING if self.is_gaining or not beam_runs else self.STUCK

    def work(self, worker: int, seconds: float) -> None:
        cost = self.search.cost
        anneal(self.search, seconds)
        self.is_gaining, self.done = self.search.cost < (1 - self.LEAST_GAIN) * cost, self.search.found_by is None

    def count_out(self, iterations: int) -> None:
        anneal(self.search, self.search.budget.remaining, iterations)


class _Polishing(_StagedTask):
    """The shorter the plan, the more time it gets. Sweeps are annealing's job, unless the beam is ahead of that."""

    BATCHES_FOR_EQUAL_TIME, BESIDE_BEAM_IF_SWEEPING = 60, 2.0
    suits = staticmethod(_BeamTask.suits)

    def promise(self) -> float:
        problem = self.search.problem
        if can_sweep(problem):
            return self.BESIDE_BEAM_IF_SWEEPING * float(self.peers[_BeamTask].promise())
        return _BeamTask.AHEAD * float((self.BATCHES_FOR_EQUAL_TIME / problem.ticks.batch_count) ** 1.5)

    def work(self, worker: int, seconds: float) -> None:
        polish(self.search, seconds)
        self.done = self.search.found_by is None

    def count_out(self, iterations: int) -> None:
        polish(self.search, self.search.budget.remaining, iterations)


class _OnlyAnnealing(_AnnealingTask):
    suits = staticmethod(Task.suits)


class _OnlyBeam(_BeamTask):
    WIDTH_PER_MOVE = 1
    suits = staticmethod(StageBeam.suits)


class _Cp(_StagedTask):
    """CP-SAT. Its time for a proof is guessed from the batches that are open, and from whether it has been gaining."""

    TERMS_PER_SECOND = 1000  # the size of a model that it gets far with
    EASY_BATCHES, BATCHES_PER_ROOT_SECOND, SLOWER_IF_STUCK = 12, 5, 10
    NEAR = 0.95
    ITERATIONS_PER_MOVE = 0.01
    role, trial_share = "proof", 0.08

    @staticmethod
    def suits(search: StagedSearch) -> bool:
        """The clock has no say in this, so that a run on iterations repeats."""
        problem, seconds = search.problem, search.budget.time_limit if search.budget.iterations is None else 10
        in_reach = model_size(problem) <= _Cp.TERMS_PER_SECOND * seconds and _Cp._seconds(search) <= 2 * seconds
        return (problem.is_small or in_reach) and can_model(problem)

    @staticmethod
    def _seconds(search: StagedSearch) -> float:
        ticks = search.problem.ticks
        open_batches = int((ticks.visits[ticks.products] & (ticks.begun_unit < 0)).any(axis=1).sum())
        return (max(0, open_batches - _Cp.EASY_BATCHES) / _Cp.BATCHES_PER_ROOT_SECOND) ** 2

    def expected_seconds(self) -> float:
        return self._seconds(self.search) * (1 if self.is_gaining else self.SLOWER_IF_STUCK)

    def work(self, worker: int, seconds: float) -> None:
        search, began, before = self.search, self.search.budget.elapsed, (self.search.cost, self.search.bound)
        solve_cp(search, seconds)
        self.is_gaining = (search.cost, search.bound) != before or search.bound >= self.NEAR * search.cost
        self.done = search.budget.elapsed < began + seconds  # it has nothing more to say

    def count_out(self, iterations: int) -> None:
        least = LEAST_ITERATIONS * self.search.problem.is_small
        solve_cp(self.search, iterations=max(least, int(iterations * self.ITERATIONS_PER_MOVE)))


def _find_any_plan(search: StagedSearch) -> None:
    """Where no rule has found a plan, CP-SAT finds one or proves that there is none."""
    if search.found_by is None and search.problem.rounding_may_mislead:
        offer_rules(unrounded := StagedSearch(search.problem.unrounded, search.budget, search.seed))
        if unrounded.found_by is not None:
            search.offer(unrounded.best, unrounded.found_by)
    if search.found_by is None and can_model(search.problem):
        iterations = search.budget.iterations
        solve_cp(search, iterations=iterations and max(iterations, LEAST_ITERATIONS), until_found=True)


def _offer_rules_unless_started(search: StagedSearch) -> None:
    if search.found_by is None:
        offer_rules(search)


_TABLE = (
    Step(apply_stage_bound),
    Step(offer_rules),
    Step(_find_any_plan),
    Step(_compile_annealing_meanwhile),
    PlainLine,
    _BeamTask,
    _AnnealingTask,
    _Polishing,
    _Cp,
)


def auto(search: StagedSearch) -> None:
    """Stop at a proof, or when the budget ends."""
    Scheduler(search, _TABLE).run()


def annealing(search: StagedSearch) -> None:
    """The method `annealing`."""
    Scheduler(search, (Step(apply_stage_bound), Step(_offer_rules_unless_started), _OnlyAnnealing)).run()


def beam(search: StagedSearch) -> None:
    """The method `beam`."""
    Scheduler(search, (Step(apply_stage_bound), Step(offer_rules), _OnlyBeam)).run()


def close(search: StagedSearch, needs_plan: bool) -> None:
    """Make sure that a search has a bound and, if it `needs_plan`, a plan. A method that found none gets help."""
    if search.found_by is None and needs_plan:
        offer_rules(search)
        _find_any_plan(search)
        if search.found_by is None:
            raise NoSchedule(
                "No schedule was found in time, although one may exist. Raise the time limit, or ease the downtime or "
                "the limits on waiting."
            )
    apply_stage_bound(search)


def cp(search: StagedSearch) -> None:
    """The method `cp`."""
    require_model(search.problem)
    apply_stage_bound(search)
    offer_rules(search)
    solve_cp(search, iterations=search.budget.iterations)
