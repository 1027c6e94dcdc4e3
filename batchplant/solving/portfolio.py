"""Shares each worker's time between beam search, iterated greedy and proof, by how each is doing."""

import time

from batchplant.exact.bnb import BranchAndBound
from batchplant.heuristics.beam import BeamSearch
from batchplant.heuristics.greedy import IteratedGreedy
from batchplant.kernels.search import Search

# Beyond this the tree is too deep to give either a proof or a better bound.
_MOST_BATCHES_TO_PROVE = 1000
# Beam search counts as ahead unless its best is this much worse, since it gains more from time than iterated greedy.
_BEAM_ALLOWANCE = 1.002
# Beam search aims to end when this share of the time left has gone, so that iterated greedy can polish its result.
_BEAM_HORIZON = 0.75


class Portfolio:
    """The two searches run apart, so that they can be compared, until beam search ends. All share the best and the bound."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._beam = BeamSearch(search)
        self._greedy = [IteratedGreedy(search, worker) for worker in range(search.workers)]
        self._tree = BranchAndBound(search) if search.problem.grid.batch_count <= _MOST_BATCHES_TO_PROVE else None

    def run(self) -> None:
        """Work until there is a proof or no time."""
        self._search.in_parallel(self._work)

    def _work(self, worker: int) -> None:
        search, greedy = self._search, self._greedy[worker]
        owed = dict.fromkeys(("beam", "greedy", "tree"), 0.0)
        while not search.finished:
            shares = self._shares(worker)
            method, began = max(shares, key=owed.__getitem__), time.perf_counter()
            if method == "beam":
                self._beam.step(worker, shares["beam"] * _BEAM_HORIZON * search.budget.remaining)
            elif method == "tree" and self._tree is not None:
                self._tree.step(worker)
            else:
                if self._beam.done and greedy.best_cost > search.cost and search.found_by != "iterated-greedy":
                    greedy.adopt_best()
                elif self._beam.done and greedy.constructing:
                    greedy.adopt_best()
                greedy.step()
            seconds = time.perf_counter() - began
            for name, share in shares.items():
                owed[name] += seconds * (share - (name == method))

    def _shares(self, worker: int) -> dict[str, float]:
        """The share of its time that a worker should now give to each method that has work for it."""
        search, beam, tree = self._search, self._beam, self._tree
        shares = {"greedy": 1.0}
        if beam.has_work(worker):
            ahead = beam.best_cost <= _BEAM_ALLOWANCE * min(greedy.best_cost for greedy in self._greedy)
            # A pass is worth nothing until it ends, so the last one is hurried through.
            shares["beam"] = 20.0 if beam.in_last_stage else 10.0 if ahead else 0.25
        total = sum(shares.values())
        if tree is not None and not tree.done:
            within_reach = tree.expected_seconds() < search.budget.remaining * search.workers
            proving = 0.7 if within_reach else 0.15 if tree.is_near_bound else 0.03
            shares["tree"] = total * proving / (1 - proving)
        return {name: share / sum(shares.values()) for name, share in shares.items()}
