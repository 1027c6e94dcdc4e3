"""The one driver of simulated annealing. A `Walk` knows its moves, and the driver its clock, workers and offers."""

import logging
import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np

from batchplant.search.pace import Pace
from batchplant.search.state import Candidate, Search

NAME = "annealing"
_SECONDS_BETWEEN_OFFERS = 0.1
_MOVES_AT_ONE_TEMPERATURE = 128
_logger = logging.getLogger("batchplant")


class Cooling(NamedTuple):
    """The first and the last temperature of a walk."""

    hot: float
    cold: float

    def at(self, done: float) -> float:
        """Return the temperature when some share of the walk is done."""
        return float(self.hot * (self.cold / self.hot) ** done)


class Walk(Generic[Candidate]):
    """One worker's annealing by one kind of move, from the best candidate at the time that it is made."""

    #: What its move is called.
    move: ClassVar[str]
    #: How many moves it tries in a step, and how many steps it may take at one temperature.
    moves_per_step, most_steps = 1, 2**40

    def advance(self, done: float, steps: int) -> None:
        """Take some steps, at the temperature for a walk of which this share is done."""
        raise NotImplementedError

    @property
    def best_cost(self) -> float:
        """The kernel's own value of `best`."""
        raise NotImplementedError

    def best(self) -> Candidate | None:
        """Return the best candidate so far."""
        raise NotImplementedError


class Annealing:
    """Shares some seconds, or else some moves on each worker, among walks that follow each other."""

    def __init__(self, search: Search[Any], seconds: float, moves: int | None = None) -> None:
        self._search, self._seconds, self._moves = search, min(seconds, search.budget.remaining), moves
        self._until = search.budget.elapsed
        #: For each move, how often it has been tried and by how much it has lowered the best cost.
        self.tried: Counter[str] = Counter()
        self.gained: Counter[str] = Counter()

    def run(self, begin: Callable[[np.ndarray], Walk[Any]], share: float = 1.0) -> float:
        """Give each worker a walk, which `begin` makes from a random state. Return the least cost that they met."""
        search, cost = self._search, self._search.cost
        self._until += share * self._seconds
        if search.finished or search.found_by is None or self._moves == 0:
            return math.inf
        walks = [begin(search.fresh_random_state()) for _ in range(search.workers)]
        with search.budget.paused():
            walks[0].advance(0.0, 0)
        if self._moves is None:
            search.in_parallel(lambda worker: self._cool_by_clock(walks[worker]))
        else:
            steps = math.ceil(share * self._moves / walks[0].moves_per_step)
            search.in_parallel(lambda worker: self._cool_by_count(walks[worker], steps))
        best = min(walks, key=lambda walk: walk.best_cost)
        self._offer(best)
        self.gained[best.move] += cost - search.cost
        _logger.debug("%s: %d moves gained %d", best.move, self.tried[best.move], self.gained[best.move])
        return best.best_cost

    def _cool_by_clock(self, walk: Walk[Any]) -> None:
        search, budget = self._search, self._search.budget
        pace, began = Pace(budget), budget.elapsed
        offer_at = began + _SECONDS_BETWEEN_OFFERS
        while (now := budget.elapsed) < self._until and not search.finished:
            pace.run(partial(walk.advance, (now - began) / (self._until - began)), walk.most_steps)
            self.tried[walk.move] += pace.taken * walk.moves_per_step
            if walk.best_cost <= search.bound or now > offer_at:
                self._offer(walk)
                offer_at = budget.elapsed + max(_SECONDS_BETWEEN_OFFERS, 20 * (budget.elapsed - now))

    def _cool_by_count(self, walk: Walk[Any], steps: int) -> None:
        """Neither the clock nor the other workers have a say here, so that a run can be repeated."""
        search, at_once = self._search, max(_MOVES_AT_ONE_TEMPERATURE // walk.moves_per_step, 1)
        for taken in range(0, steps, at_once):
            if walk.best_cost <= search.bound or search.budget.expired:
                return
            walk.advance(taken / steps, count := min(at_once, steps - taken))
            self.tried[walk.move] += count * walk.moves_per_step

    def _offer(self, walk: Walk[Any]) -> None:
        if walk.best_cost < self._search.cost and (candidate := walk.best()) is not None:
            self._search.offer(candidate, NAME)
