"""The methods for a line, and the table of those that `auto` shares its time among."""

import math

import numpy as np

from batchplant.bounds.line.bottleneck import apply_lower_bound
from batchplant.bounds.line.path import NAME as PATH_BOUND
from batchplant.bounds.line.path import PathBound
from batchplant.bounds.line.tour import apply_tour_bound
from batchplant.exact.line.bnb import BranchAndBound, branch_and_bound
from batchplant.exact.line.heads import search_heads
from batchplant.heuristics.line import beam, dynasearch, greedy, kim_cho, rules, tour
from batchplant.plant.objectives import MAKESPAN
from batchplant.problems.line.search import LineSearch
from batchplant.problems.line.small import is_small
from batchplant.search.scheduler import Peers, Scheduler, Step, Task
from batchplant.solving.second_process import compile_tree_beside

# Up to here the tree is so small that a search beforehand would cost more than it saves.
_FEW_BATCHES = 10


def offer_rules(search: LineSearch) -> None:
    """Offer the sorting rules that suit the objective. They need no kernel but the timing."""
    ticks, objective = search.problem.ticks, search.problem.objective
    if objective != MAKESPAN:
        by_date = np.lexsort((ticks.passage, objective.finite_dates(ticks)))
        search.offer(ticks.expand(by_date), "earliest date")
        return
    if ticks.unit_count == 2:
        search.offer(rules.johnson(ticks), "johnson")
    search.offer(kim_cho.new_algorithm(ticks), "kim-cho")
    search.offer(rules.rapid_access(ticks), "ra")


def warm_start(search: LineSearch, with_beam: bool = False) -> None:
    """Find a good sequence for an exact method to start from, in a small part of the budget."""
    offer_rules(search)
    batches, units = search.problem.ticks.batch_count, search.problem.ticks.unit_count
    if batches <= _FEW_BATCHES:
        return
    # The effort is fixed by the size, so that a run on iterations does not depend on the clock.
    width = min(batches * 4, 20_000_000 // (batches**2 * units))
    if with_beam and width and not search.finished:
        beam.beam_search(search, width)
    if not search.finished:
        greedy.iterated_greedy(search, min(100 * batches, 200_000 // batches), search.budget.remaining / 10)


def prove(search: LineSearch, most_nodes: int | None = None) -> None:
    """Branch and bound, which on a small line needs no compiled code unless its heads outgrow the memory."""
    # The two may end on different sequences, so a run that must repeat cannot depend on the runs before it.
    if is_small(search.problem.plant) and not (search.problem.compiled and search.budget.iterations is None):
        search_heads(search, most_nodes)
        if most_nodes is not None:
            return
    if not search.finished:
        branch_and_bound(search, most_nodes)


def _is_tiny(search: LineSearch) -> bool:
    return search.problem.ticks.batch_count <= _FEW_BATCHES


def _is_tour(search: LineSearch) -> bool:
    return tour.is_tour(search.problem) and not _is_tiny(search)


def _solve_as_tour(search: LineSearch) -> None:
    budget, arcs = search.budget, tour.Arcs(search)
    if search.problem.is_exact:
        search.raise_bound(arcs.bound, "assignment")
    searches = [tour.TourSearch(search, arcs, worker) for worker in range(search.workers)]
    if budget.iterations is None:
        tour.search_tours(search, searches, 8 * len(arcs.cost) ** 2, budget.remaining / 2)
    else:
        tour.search_tours(search, searches, budget.iterations + 1, budget.remaining)
    if not search.finished:
        with budget.paused():
            from batchplant.models.line.tour import solve_tour
        solve_tour(search)
    if budget.iterations is None and budget.remaining < math.inf:
        tour.search_tours(search, searches, 2**62, budget.remaining)


def _bound_by_tour(search: LineSearch) -> None:
    apply_tour_bound(search, search.budget.remaining / (1 if search.for_bound else 3))


class _LineTask(Task):
    search: LineSearch

    @staticmethod
    def suits(search: LineSearch) -> bool:
        return not (_is_tiny(search) or _is_tour(search))


def _greedy_is_stronger(search: LineSearch) -> bool:
    """On a small plant iterated greedy beats beam search however the two begin, and with the tree it settles most."""
    return search.problem.ticks.batch_count <= greedy.SMALL_PLANT


class _GreedyTask(_LineTask):
    """It runs apart from beam search, so that the two can be compared, until that has run its race."""

    def __init__(self, search: LineSearch, peers: Peers) -> None:
        super().__init__(search, peers)
        timed = search.budget.iterations is None
        self.workers = [greedy.IteratedGreedy(search, worker) for worker in range(search.workers * timed)]

    def work(self, worker: int, seconds: float) -> None:
        search, own = self.search, self.workers[worker]
        behind = own.best_cost > search.cost and (search.found_by != greedy.NAME or own.constructing)
        if behind and _LineBeam in self.peers and not self.peers[_LineBeam].beam.racing:
            own.adopt_best()
        own.step()

    def count_out(self, iterations: int) -> None:
        greedy.iterated_greedy(self.search, iterations)


class _DynasearchTask(_LineTask):
    """Where it suits, it is far ahead of the other searches."""

    def __init__(self, search: LineSearch, peers: Peers) -> None:
        super().__init__(search, peers)
        timed = search.budget.iterations is None
        self._workers = [dynasearch.Dynasearch(search, worker) for worker in range(search.workers * timed)]

    @staticmethod
    def suits(search: LineSearch) -> bool:
        return _LineTask.suits(search) and dynasearch.suits(search.problem)

    def promise(self) -> float:
        return 20.0

    def work(self, worker: int, seconds: float) -> None:
        self._workers[worker].step()

    def count_out(self, iterations: int) -> None:
        dynasearch.dynasearch(self.search, iterations)


class _LineBeam(_LineTask):
    """It counts as ahead unless its best is worse by an allowance. That is wider early on, as it gains from time."""

    EARLY_ALLOWANCE, FINAL_ALLOWANCE = 1.008, 1.001
    AHEAD, BEHIND = 4.0, 0.2
    joins_late = staticmethod(_greedy_is_stronger)

    def __init__(self, search: LineSearch, peers: Peers) -> None:
        super().__init__(search, peers)
        self._comparing = self._is_ahead = not _greedy_is_stronger(search)
        if search.budget.iterations is None:
            self.beam = beam.BeamSearch(search, unit=peers[_PathTask].bound.rough_unit() if self._comparing else None)

    def promise(self) -> float:
        if self._comparing:
            allowance = self.EARLY_ALLOWANCE if self.beam.racing else self.FINAL_ALLOWANCE
            self._is_ahead = self.beam.best_cost <= allowance * min(
                own.best_cost for own in self.peers[_GreedyTask].workers
            )
            self._comparing = self.beam.racing
        # A pass yields a sequence only when it ends, so the first, and the last and widest, keep their share of time.
        must_end = self.beam.best_cost == math.inf or (self._comparing and self.beam.in_last_stage)
        return self.AHEAD if self._is_ahead or must_end else self.BEHIND

    def has_work(self, worker: int) -> bool:
        return self.beam.has_work(worker)

    def work(self, worker: int, seconds: float) -> None:
        self.beam.step(worker, seconds)

    def count_out(self, iterations: int) -> None:
        beam.beam_search(self.search, iterations, self.peers[_PathTask].bound.rough_unit())


class _PathTask(_LineTask):
    role = "bound"
    joins_late = staticmethod(_greedy_is_stronger)

    def __init__(self, search: LineSearch, peers: Peers) -> None:
        super().__init__(search, peers)
        self.bound = PathBound(search, search.budget.iterations)

    def has_work(self, worker: int) -> bool:
        self.done, self.is_gaining = self.bound.done, self.bound.is_rising_fast
        return self.bound.has_work

    def work(self, worker: int, seconds: float) -> None:
        self.bound.step()

    def count_out(self, iterations: int) -> None:
        self.bound.run()


class _TreeTask(_LineTask):
    MOST_BATCHES = 1000  # beyond which the tree is too deep to give either a proof or a better bound
    MOST_PRODUCTS_TO_CATCH_UP = 40  # beyond which a tree that has fallen behind the path bound seldom passes it again
    NODES_PER_ITERATION = 100
    role = "proof"

    def __init__(self, search: LineSearch, peers: Peers) -> None:
        super().__init__(search, peers)
        if search.budget.iterations is None:
            self._tree = BranchAndBound(search)

    @staticmethod
    def suits(search: LineSearch) -> bool:
        return _LineTask.suits(search) and search.problem.ticks.batch_count <= _TreeTask.MOST_BATCHES

    def has_work(self, worker: int) -> bool:
        has_many = self.search.problem.ticks.product_count > self.MOST_PRODUCTS_TO_CATCH_UP
        self.is_outdone = has_many and self.search.bound_by == PATH_BOUND
        self.done, self.is_gaining = self._tree.done, self._tree.is_near_bound
        return not self.done

    def work(self, worker: int, seconds: float) -> None:
        self._tree.step(worker)

    def count_out(self, iterations: int) -> None:
        branch_and_bound(self.search, self.NODES_PER_ITERATION * iterations)

    def expected_seconds(self) -> float:
        return self._tree.expected_seconds()


_TABLE = (
    Step(apply_lower_bound),
    Step(offer_rules),
    Step(prove, _is_tiny),
    Step(_solve_as_tour, _is_tour),
    Step(compile_tree_beside, _TreeTask.suits),
    Step(_bound_by_tour, _LineTask.suits),
    *(_LineBeam, _GreedyTask, _DynasearchTask, _PathTask, _TreeTask),
)


def auto(search: LineSearch) -> None:
    """Stop at a proof, or when the budget ends."""
    Scheduler(search, _TABLE).run()
