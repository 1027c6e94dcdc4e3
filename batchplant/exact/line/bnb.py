"""The method `bnb`: proof by the tree or by the subset search, whichever promises to end sooner."""

from batchplant.exact.line.subsets import SubsetSearch
from batchplant.exact.line.tree import TreeSearch
from batchplant.exact.line.tuning import TUNING
from batchplant.problems.line.search import LineSearch


class BranchAndBound:
    """Each worker calls `step` until `done`.

    The choice between the two depends on the clock. So with iterations for a budget, the tree alone is searched.
    """

    def __init__(self, search: LineSearch, most_nodes: int | None = None) -> None:
        self._search = search
        self._tree = TreeSearch(search, most_nodes)
        timed = most_nodes is None and search.budget.iterations is None
        self._subsets = SubsetSearch(search) if timed else None

    @property
    def done(self) -> bool:
        """Whether the proof is complete, or cannot go on."""
        return self._tree.done or self._search.proved

    @property
    def nodes(self) -> int:
        """How many nodes of the tree have been visited."""
        return self._tree.nodes

    @property
    def is_near_bound(self) -> bool:
        """Whether the gap is so small that the proof may end at any time."""
        search = self._search
        return search.cost - search.bound <= TUNING.near_gap * (search.cost + search.problem.offset)

    def expected_seconds(self) -> float:
        """A guess at the time that a proof still needs, on one worker."""
        by_tree = self._tree.expected_seconds()
        return by_tree if self._subsets is None else min(by_tree, self._subsets.expected_seconds())

    def step(self, worker: int) -> None:
        """Search for a few milliseconds."""
        if self._subsets is not None and self._is_due(self._subsets):
            self._subsets.step(worker)
        else:
            self._tree.step(worker)

    def _is_due(self, subsets: SubsetSearch) -> bool:
        tree, search = self._tree, self._search
        if subsets.done or tree.seconds < TUNING.first_seconds:
            return False
        if tree.seconds < TUNING.tree_share * max(subsets.table_seconds, subsets.seconds):
            return False
        seconds_left = search.budget.remaining * search.workers
        if subsets.table_seconds - subsets.seconds > seconds_left:
            return False
        # If neither will end in time, the subset search gives the better bound.
        return tree.expected_seconds() >= min(subsets.expected_seconds(), seconds_left)


def branch_and_bound(search: LineSearch, most_nodes: int | None = None) -> BranchAndBound:
    """Work on the proof on all workers, until it is complete or the budget ends."""
    prover = BranchAndBound(search, most_nodes)

    def work(worker: int) -> None:
        while not (search.finished or prover.done):
            prover.step(worker)

    search.in_parallel(work)
    return prover
