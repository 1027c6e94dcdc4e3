"""The one scheduler: it shares a search's time among methods, by what each is doing for the value or the bound."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, NamedTuple

from batchplant.common.budget import Budget
from batchplant.search.state import Search


class Shares(NamedTuple):
    """How time is shared. Bounds and proofs get these parts of it, and the searches the rest, by their `promise`."""

    lead: float = 2.0  # multiplies the promise of the search that last lowered the cost
    bound_rising: float = 0.12
    bound_slowing: float = 0.04
    bound_wanted: float = 0.9  # where only the bound is asked for
    proof_in_reach: float = 0.7  # it is expected to end in the time left
    proof_in_reach_stalled: float = 0.9  # and the searches have long found nothing
    proof_stalled: float = 0.5
    proof_near: float = 0.15  # the gap is so small that it may end at any time
    proof_far: float = 0.03
    proof_outdone: float = 0.01  # another method has a bound that it will not catch up with
    proof_outdone_stalled: float = 0.1
    least_turn: float = 0.04  # of the time left. A shorter turn is not worth its start.
    # Methods that `join_late` wait for so many seconds, or this part of the time if that is less.
    late_seconds: float = 1.0
    late_share: float = 0.1


SHARES = Shares()


def seconds_to_share(budget: Budget) -> float:
    """Return the time left. With no limit, time is shared out in ever longer spans."""
    return budget.remaining if budget.remaining < math.inf else max(10.0, budget.elapsed)


class Step(NamedTuple):
    """A method that runs once, to its end."""

    run: Callable[[Any], None]
    suits: Callable[[Any], bool] = lambda _: True


class Task:
    """A method that can use any amount of time.

    One that `can_pause` works a few milliseconds at a time, on each worker apart. Any other takes *turns* with all
    workers: a first one, its trial, when it is made, and then one for all the time that it is due.
    """

    role: ClassVar[Literal["search", "bound", "proof"]] = "search"
    can_pause: ClassVar[bool] = True
    trial_share: ClassVar[float] = 0.0
    #: Whether it is gaining fast. A proof is if it may end at any time.
    is_gaining: bool = False
    #: For a proof, whether another method's bound is out of its reach.
    is_outdone: bool = False
    done: bool = False

    def __init__(self, search: Any, peers: "Peers") -> None:
        self.search, self.peers = search, peers

    @staticmethod
    def suits(search: Any) -> bool:
        """Return whether the method serves a search's plant and objective."""
        return True

    @staticmethod
    def joins_late(search: Any) -> bool:
        """Return whether the others often end the search at once, and this one then need not be compiled."""
        return False

    @classmethod
    def gives_bound(cls, search: Any) -> bool:
        """Return whether it can raise the bound."""
        return cls.role != "search"

    def promise(self) -> float:
        """Return how much time a search deserves beside one that has 1."""
        return 1.0

    def has_work(self, worker: int) -> bool:
        """Return whether `work` would do anything now."""
        return not self.done

    def work(self, worker: int, seconds: float) -> None:
        """Work for a few milliseconds of the `seconds` that this worker still has for it, or take a turn that long."""
        raise NotImplementedError

    def count_out(self, iterations: int) -> None:
        """Do an amount of work that the clock has no say in."""
        raise NotImplementedError

    def expected_seconds(self) -> float:
        """Return a guess at the time that a proof still needs, on one worker."""
        return math.inf


class Peers(dict[type[Task], Any]):
    """The tasks of one run. Each is made when it is first asked for."""

    def __init__(self, search: Search[Any]) -> None:
        self._search = search

    def __missing__(self, kind: type[Task]) -> Task:
        return self.setdefault(kind, kind(self._search, self))


class Scheduler:
    """Runs those methods of a table that suit a search, until there is a proof or no time."""

    def __init__(self, search: Search[Any], table: Sequence[Step | type[Task]]) -> None:
        self._search, self._peers = search, Peers(search)
        self._table = [method for method in table if method.suits(search)]
        self._kinds = [method for method in self._table if not isinstance(method, Step)]
        if search.for_bound and not any(kind.gives_bound(search) for kind in self._kinds):
            self._table, self._kinds = [method for method in self._table if isinstance(method, Step)], []
        self._leader: Task | None = None

    def run(self) -> None:
        """Go through the table, and then share out the time. With iterations for a budget, each method runs once."""
        search, budget = self._search, self._search.budget
        late = [kind for kind in self._kinds if kind.joins_late(search) and not search.for_bound]
        for method in self._table:
            if search.finished and search.found_by is not None:
                return
            if isinstance(method, Step):
                method.run(search)
            elif search.finished:
                return
            elif budget.iterations is not None:
                self._peers[method].count_out(budget.iterations)
            elif method not in late and (task := self._peers[method]).trial_share and len(self._kinds) > 1:
                self._give(task, 0, task.trial_share * seconds_to_share(budget))
        if budget.iterations is not None:
            return
        if late:
            self._share_out(list(self._peers.values()), min(SHARES.late_seconds, SHARES.late_share * budget.remaining))
        while not self._is_over and (tasks := [task for kind in self._kinds if not (task := self._peers[kind]).done]):
            self._share_out(tasks, seconds_to_share(budget))

    @property
    def _is_over(self) -> bool:
        search = self._search
        bounding = (task for kind, task in self._peers.items() if kind.gives_bound(search))
        return search.finished or (search.for_bound and all(task.done for task in bounding))

    def _share_out(self, tasks: list[Task], seconds: float) -> None:
        """Give a turn to each task that cannot pause, in the table's order. The others then share the rest."""
        search, end = self._search, self._search.budget.elapsed + seconds
        while not self._is_over and (turns := [task for task in tasks if not task.can_pause]):
            shares = self._shares(tasks)
            if shares[task := min(turns, key=shares.__getitem__)] >= SHARES.least_turn:
                task = turns[0]
                self._give(task, 0, shares[task] * (end - search.budget.elapsed))
            tasks = [other for other in tasks if other is not task and not other.done]
        if tasks and not self._is_over:
            search.in_parallel(partial(self._interleave, tasks, end))

    def _interleave(self, tasks: list[Task], end: float, worker: int) -> None:
        """Work on the task that is owed the most time, again and again."""
        budget, owed = self._search.budget, dict.fromkeys(tasks, 0.0)
        while not self._is_over and (began := budget.elapsed) < end:
            if not (shares := self._shares([task for task in tasks if task.has_work(worker)])):
                return
            task = max(shares, key=owed.__getitem__)
            self._give(task, worker, shares[task] * (end - began))
            seconds = budget.elapsed - began
            for other, share in shares.items():
                owed[other] += seconds * (share - (other is task))

    def _give(self, task: Task, worker: int, seconds: float) -> None:
        search, cost = self._search, self._search.cost
        task.work(worker, seconds)
        is_finder = not task.can_pause or search.found_on == threading.get_ident()
        if search.cost < cost and is_finder and task.role == "search":
            self._leader = task

    def _shares(self, tasks: list[Task]) -> dict[Task, float]:
        """The share of the time that each task should have now."""
        shares = {
            task: task.promise() * (SHARES.lead if task is self._leader else 1)
            for task in tasks
            if task.role == "search"
        }
        proofs = {task: self._share_of_proof(task) for task in tasks if task.role == "proof"}
        proving = max(proofs.values(), default=0.0)
        bounds = {task: self._share_of_bound(task, proving) for task in tasks if task.role == "bound"}
        for task, share in (proofs | bounds).items():
            shares[task] = (sum(shares.values()) or 1) * share / (1 - share)
        return {task: share / sum(shares.values()) for task, share in shares.items()}

    def _share_of_bound(self, task: Task, proving: float) -> float:
        """A bound gains most in its first steps, and is of no use if a proof follows."""
        if proving >= SHARES.proof_in_reach:
            return SHARES.proof_stalled if self._search.for_bound else SHARES.proof_far
        return (
            SHARES.bound_wanted
            if self._search.for_bound
            else SHARES.bound_rising
            if task.is_gaining
            else SHARES.bound_slowing
        )

    def _share_of_proof(self, task: Task) -> float:
        """Most of the time if a proof is within reach, and else more of it once the searches have stalled."""
        search = self._search
        stalled = search.budget.elapsed > 0.2 + 20 * search.found_at
        if task.expected_seconds() < search.budget.remaining * search.workers * (4 if stalled else 1):
            return SHARES.proof_in_reach_stalled if stalled else SHARES.proof_in_reach
        if task.is_outdone and not (task.is_gaining or search.for_bound):
            return SHARES.proof_outdone_stalled if stalled else SHARES.proof_outdone
        if stalled or search.for_bound:
            return SHARES.proof_stalled
        return SHARES.proof_near if task.is_gaining else SHARES.proof_far
