"""Shares each worker's time between beam search, iterated greedy, the path bound and proof, by how each is doing."""

import math
import os
from functools import partial

from batchplant.bounds.line.path import NAME as PATH_BOUND
from batchplant.bounds.line.path import PathBound
from batchplant.common.budget import whole_number
from batchplant.exact.line.bnb import BranchAndBound
from batchplant.heuristics.line.beam import BeamSearch
from batchplant.heuristics.line.greedy import NAME as GREEDY
from batchplant.heuristics.line.greedy import SMALL_PLANT, IteratedGreedy
from batchplant.problems.line.search import LineSearch

# Beyond this the tree is too deep to give either a proof or a better bound.
_MOST_BATCHES_TO_PROVE = 1000
# Beyond this a tree that has fallen behind the path bound seldom passes it again.
_MOST_PRODUCTS_TO_CATCH_UP = 40
# Beam search counts as ahead unless its best is this much worse. It gains more from time, so it gets more credit early.
_EARLY_ALLOWANCE, _FINAL_ALLOWANCE = 1.008, 1.001
# The least share of time that branch and bound gets when it is expected to finish.
_PROOF_IN_REACH = 0.7
# How long a small plant is left to iterated greedy and the tree: at most these seconds, and this share of the time.
_OPENING_SECONDS, _OPENING_SHARE = 1.0, 0.1
_MOST_WORKERS = 256


def worker_count(workers: int | None) -> int:
    """Return the number of threads to use, which is that of the cores unless one is given."""
    if workers is not None:
        return min(_MOST_WORKERS, whole_number(workers, "The number of workers", 1))
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Portfolio:
    """The two searches run apart, so that they can be compared, until beam search has run its race."""

    def __init__(self, search: LineSearch, for_bound: bool = False) -> None:
        self._search, self._for_bound = search, for_bound
        # On a small plant iterated greedy is the stronger, however the two begin.
        self._comparing = self._beam_is_ahead = search.problem.ticks.batch_count > SMALL_PLANT
        self._greedy = [IteratedGreedy(search, worker) for worker in range(search.workers)]
        self._tree = BranchAndBound(search) if search.problem.ticks.batch_count <= _MOST_BATCHES_TO_PROVE else None

    def run(self) -> None:
        """Work until there is a proof or no time."""
        search = self._search
        if search.problem.ticks.batch_count <= SMALL_PLANT and not self._for_bound:
            end = search.budget.elapsed + min(_OPENING_SECONDS, _OPENING_SHARE * search.budget.remaining)
            search.in_parallel(partial(self._open, end))
        if not search.finished:
            self._bound = PathBound(search)
            self._beam = BeamSearch(search, unit=self._bound.rough_unit() if self._comparing else None)
            search.in_parallel(self._work)

    def _open(self, end: float, worker: int) -> None:
        """Iterated greedy and the tree settle most small plants at once, and then no other method is compiled."""
        search, greedy, tree, owed = self._search, self._greedy[worker], self._tree, 0.0
        while tree is not None and not (search.finished or tree.done or search.budget.elapsed >= end):
            proving, began = owed > 0, search.budget.elapsed
            if proving:
                tree.step(worker)
            else:
                greedy.step()
            owed += (search.budget.elapsed - began) * (self._proving_share(tree) - proving)

    @property
    def _bounds_are_final(self) -> bool:
        return self._bound.done and (self._tree is None or self._tree.done)

    def _work(self, worker: int) -> None:
        search, greedy = self._search, self._greedy[worker]
        owed = dict.fromkeys(("beam", "greedy", "bound", "tree"), 0.0)
        while not (search.finished or (self._for_bound and self._bounds_are_final)):
            shares = self._shares(worker)
            method, began = max(shares, key=owed.__getitem__), search.budget.elapsed
            if method == "beam":
                self._beam.step(worker, shares["beam"] * search.budget.remaining)
            elif method == "bound":
                self._bound.step()
            elif method == "tree" and self._tree is not None:
                self._tree.step(worker)
            else:
                behind = greedy.best_cost > search.cost and (search.found_by != GREEDY or greedy.constructing)
                if behind and not self._beam.racing:
                    greedy.adopt_best()
                greedy.step()
            seconds = search.budget.elapsed - began
            for name, share in shares.items():
                owed[name] += seconds * (share - (name == method))

    def _shares(self, worker: int) -> dict[str, float]:
        """The share of its time that a worker should now give to each method that has work for it."""
        beam, tree = self._beam, self._tree
        shares = {"greedy": 1.0}
        if self._comparing:
            allowance = _EARLY_ALLOWANCE if beam.racing else _FINAL_ALLOWANCE
            self._beam_is_ahead = beam.best_cost <= allowance * min(greedy.best_cost for greedy in self._greedy)
            self._comparing = beam.racing
        if beam.has_work(worker):
            # A pass is worth nothing until it ends, so the widest is never starved.
            favoured = self._beam_is_ahead or beam.best_cost == math.inf or (self._comparing and beam.in_last_stage)
            shares["beam"] = 4.0 if favoured else 0.2
        proving = 0.0 if tree is None or tree.done else self._proving_share(tree)
        bounding = self._bounding_share(proving) if self._bound.has_work else 0.0
        for name, share in ("tree", proving), ("bound", bounding):
            if share:
                shares[name] = sum(shares.values()) * share / (1 - share)
        return {name: share / sum(shares.values()) for name, share in shares.items()}

    def _bounding_share(self, proving: float) -> float:
        """The path bound gains most in its first steps, and is of no use if a proof follows."""
        if self._for_bound:
            return 0.5 if proving >= _PROOF_IN_REACH else 0.9
        return 0.03 if proving >= _PROOF_IN_REACH else 0.12 if self._bound.is_rising_fast else 0.04

    def _proving_share(self, tree: BranchAndBound) -> float:
        """Most of the time if a proof is within reach, and else more of it the longer the search has found nothing."""
        search = self._search
        stalled = search.budget.elapsed > 0.2 + 20 * search.found_at
        if tree.expected_seconds() < search.budget.remaining * search.workers * (4 if stalled else 1):
            return 0.9 if stalled else _PROOF_IN_REACH
        outdone = search.bound_by == PATH_BOUND and search.problem.ticks.product_count > _MOST_PRODUCTS_TO_CATCH_UP
        if outdone and not (tree.is_near_bound or self._for_bound):
            return 0.1 if stalled else 0.01
        return 0.5 if stalled or self._for_bound else 0.15 if tree.is_near_bound else 0.03
