"""The tour model's LP. It starts with few arcs and no subtour cuts, and adds those that turn out to matter."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from batchplant.common.budget import Budget
from batchplant.models.highs.program import Program
from batchplant.models.line.building import factor_to_fit

_ENTRIES_AT_ONCE = 1_000_000
_NEW_ARCS_PER_NODE = 4


class TourRelaxation:
    """Each node is left and entered `visits` times, and each cut set S holds at most visits(S) - 1 arcs.

    An arc is the number ``tail * nodes + head``. After `price`, every tour costs at least `bound` plus the reduced
    costs of its arcs. That holds for any duals, so it does not rest on the solver's tolerances.
    """

    def __init__(self, delays: np.ndarray, visits: np.ndarray, tour: np.ndarray) -> None:
        self.delays, self.visits, self.nodes = delays, visits, len(visits)
        self.arcs = np.zeros(0, dtype=np.int64)
        self.uses = np.zeros(0)
        self.sets = np.zeros((0, self.nodes), dtype=bool)
        self.bound = -math.inf
        self._known_sets: set[bytes] = set()
        self._longest = float(delays.max())
        self._factor = factor_to_fit(self._longest, 1, 2**16)
        # Mean delays are a fair guess at the duals. Without them, every node's cheapest arcs lead to the same few.
        self._out, self._in, self._cut = delays.mean(axis=1) - delays.mean(), delays.mean(axis=0), np.zeros(0)
        self._program = Program()
        degrees = np.tile(visits, 2)
        self._program.add_rows(degrees, degrees, np.zeros(len(degrees)), [], [])
        self._add_arcs(tour)  # so that the LP is feasible under any cuts

    def add_sets(self, sets: list[np.ndarray]) -> bool:
        """Cut off subtours on these sets of nodes, and return whether any was new."""
        new = []
        for members in sets:
            # A set and its complement give the same cut, and the smaller holds fewer arcs.
            smaller = ~members if (2 * members.sum(), members[0]) > (self.nodes, False) else members
            if (key := np.packbits(smaller).tobytes()) not in self._known_sets:
                self._known_sets.add(key)
                new.append(smaller)
        if new:
            masks = np.array(new)
            rows = self._inside(masks, self.arcs)
            most = masks @ self.visits - 1
            self._program.add_rows(np.full(len(new), -math.inf), most, rows.indptr, rows.indices, rows.data)
            self.sets, self._cut = np.vstack([self.sets, masks]), np.append(self._cut, np.zeros(len(new)))
        return bool(new)

    def solve(self, budget: Budget) -> bool:
        """Find the best `uses` of the arcs at hand, and return whether the budget allowed it."""
        outcome = self._program.solve(budget, duals=True, options={"simplex_strategy": 0})
        if outcome.columns is None or outcome.row_duals is None:
            return False
        self.uses = outcome.columns
        self._out, self._in, cut = np.split(outcome.row_duals / self._factor, [self.nodes, 2 * self.nodes])
        self._cut = np.minimum(cut, 0)
        return True

    def price(self, budget: Budget, *, initial: bool = False) -> bool:
        """Work out `bound` from the duals, add the arcs of least reduced cost, and return whether there were any."""
        least, found = np.zeros(self.nodes), []
        best_in, best_tail = np.full(self.nodes, np.inf), np.zeros(self.nodes, dtype=np.int64)
        worthwhile = math.inf if initial else -1e-6 / self._factor
        for rows, costs in self._reduced_costs(budget):
            least[rows] = costs.min(axis=1)
            heads = costs.argpartition(min(_NEW_ARCS_PER_NODE, self.nodes - 1), axis=1)[:, :_NEW_ARCS_PER_NODE]
            found.append((rows[:, None] * self.nodes + heads)[np.take_along_axis(costs, heads, axis=1) < worthwhile])
            better = costs.min(axis=0) < best_in
            best_in[better], best_tail[better] = costs.min(axis=0)[better], rows[costs.argmin(axis=0)][better]
        if budget.expired:
            return False
        self._out = self._out + least
        terms = np.concatenate(
            [self._out * self.visits, self._in * self.visits, self._cut * (self.sets @ self.visits - 1)]
        )
        # Rounding down: each reduced cost is off by at most an ulp of its parts for each addition, on every visit.
        parts = np.abs(self._out).max() + np.abs(self._in).max() + np.abs(self._cut).sum() + self._longest
        rounding = (8 + np.count_nonzero(self._cut)) * parts * self.visits.sum() + np.abs(terms).sum()
        self.bound = math.fsum(terms) - float(rounding) * 2.0**-52
        found.append((best_tail * self.nodes + np.arange(self.nodes))[best_in < worthwhile])
        return self._add_arcs(np.concatenate(found))

    def cheapest_arcs(self, count: int, below: float, budget: Budget) -> tuple[np.ndarray, float]:
        """Return up to `count` arcs of least reduced cost, none above `below`, and the least cost of the others."""
        arcs, kept, others = np.zeros(0, dtype=np.int64), np.zeros(0), math.inf
        for rows, costs in self._reduced_costs(budget):
            is_cheap = costs <= min(below, others)
            others = min(others, costs.min(initial=math.inf, where=~is_cheap))
            arcs = np.append(arcs, rows[0] * self.nodes + np.flatnonzero(is_cheap))
            kept = np.append(kept, costs[is_cheap])
            if len(arcs) > count:
                order = kept.argpartition(count)
                others, arcs, kept = min(others, kept[order[count]]), arcs[order[:count]], kept[order[:count]]
        return arcs, others

    def _reduced_costs(self, budget: Budget) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield some tails at a time, with the reduced costs of all their arcs."""
        binding = csr_array(self.sets[self._cut < 0], dtype=float)
        weighted = csr_array(binding.T * self._cut[self._cut < 0])
        step = max(1, _ENTRIES_AT_ONCE // self.nodes)
        for first in range(0, self.nodes, step):
            if budget.expired:
                return
            rows = np.arange(first, min(first + step, self.nodes))
            costs = self.delays[rows] - self._out[rows, None] - self._in - (weighted[rows] @ binding).toarray()
            single = rows[self.visits[rows] == 1]
            costs[single - first, single] = np.inf
            yield rows, costs

    def _inside(self, sets: np.ndarray, arcs: np.ndarray) -> csr_array:
        """[sets, arcs]: 1 where both ends of the arc are in the set."""
        members = csr_array(sets).tocsc()
        return csr_array(members[:, arcs // self.nodes].multiply(members[:, arcs % self.nodes]), dtype=float)

    def _add_arcs(self, arcs: np.ndarray) -> bool:
        arcs = np.setdiff1d(arcs, self.arcs)
        if not len(arcs):
            return False
        tails, heads = np.divmod(arcs, self.nodes)
        ends = np.concatenate([tails, self.nodes + heads]), np.tile(np.arange(len(arcs)), 2)
        degrees = csr_array((np.ones(2 * len(arcs)), ends), (2 * self.nodes, len(arcs)))
        columns = vstack([degrees, self._inside(self.sets, arcs)]).tocsc()
        self._program.add_priced_columns(self._factor * self.delays[tails, heads], columns.indptr, columns.indices, 1)
        self.arcs, self.uses = np.append(self.arcs, arcs), np.append(self.uses, np.zeros(len(arcs)))
        return True
