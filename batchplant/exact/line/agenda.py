"""Which passes the subset search makes.

For a maximum, the passes run from the front and from the back in turn, and each is the table of the next. The first
merges all labels of a set. Each later one drops more sets, and so can afford to keep more labels of those that remain.
A sum has no tails. Its table is built once, and exact passes from the front aim at rising targets.

Where memory is too small for a proof, the passes aim lower, to prove as high a bound as they can.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from batchplant.exact.line.passes import LabelPass, SumTable, Table, compile_kernels
from batchplant.exact.line.rounds import Rounds
from batchplant.exact.line.sweep import Sweep
from batchplant.kernels.sets import Keeping
from batchplant.problems.line.search import LineSearch

NAME = "subsets"
# The clock is not read within a set, and the work on one grows with the square of its labels.
_MOST_IN_SET = 4096
_GROWTH = 4  # of the labels in a group, from one pass to the next
# A pass for a sum that runs out of memory is split into parts, by the products of the first few batches.
_PARTS, _LONGEST_OPENING = 5, 3
# For each of the first few positions, the range of products that a part of the orders has there.
_Part = tuple[range, ...]


class _Outcome(NamedTuple):
    """What a pass has shown."""

    bound: int
    labels: int
    table: Table


class Agenda:
    """Its generators yield sweeps, and go on after a `yield` when that sweep has ended. `room` is in bytes."""

    def __init__(self, search: LineSearch, room: int) -> None:
        self._search, self._problem, self._room = search, search.problem, room
        self._line = self._problem.kernels.line
        self._found_value = self._line.ceiling
        self._out_of_reach = self._line.ceiling + 1  # the least target for which memory has been too small

    @property
    def _upper(self) -> int:
        return min(self._found_value, self._search.cost + self._problem.offset)

    @property
    def _lower(self) -> int:
        return self._search.bound + self._problem.offset

    @property
    def aims_at_proof(self) -> bool:
        """Whether memory may still be enough to prove the best sequence."""
        return self._upper < self._out_of_reach

    def sweeps(self) -> Iterator[Sweep]:
        """Yield all sweeps, in order."""
        with self._search.budget.paused():
            compile_kernels(self._problem)
        yield from self._for_a_sum() if self._problem.summed else self._for_a_maximum()

    def _within_reach(self, target: int) -> int:
        """Return the target, or a lower one if it is known to need too much memory."""
        return target if target < self._out_of_reach else (self._lower + self._out_of_reach) // 2

    def _for_a_maximum(self) -> Iterator[Sweep]:
        # A table holds only up to its own target, so a higher target starts afresh.
        while self._lower < (target := self._within_reach(self._upper)):
            table, rules = None, Keeping(0, 1, self._line.has_setups)
            while self._lower < min(target, self._upper):
                outcome = yield from self._run_pass(rules, table, target)
                if outcome is None and table is None:
                    return
                if outcome is not None:
                    self._raise_bound(outcome.bound)
                if outcome is None or (table is not None and _is_no_better(outcome.table, table)):
                    self._out_of_reach = min(target, self._upper)
                    target = self._within_reach(target)
                if outcome is not None:
                    table, rules = outcome.table, self._next_rules(rules, outcome.table)
                del outcome

    def _next_rules(self, rules: Keeping, table: Table) -> Keeping:
        """Turn round, and keep more labels as far as memory is likely to allow."""
        growth = min(_GROWTH, self._room // table.nbytes) if rules.by_product else 1
        return Keeping(1 - rules.side, max(1, min(rules.most * growth, _MOST_IN_SET // self._line.products)), True)

    def _for_a_sum(self) -> Iterator[Sweep]:
        builder, rounds = SumTable(self._problem, self._search.workers), Rounds()
        yield Sweep(self._problem.ticks.batches, builder.least_heads)
        yield Sweep(self._problem.ticks.batches, builder.costs_to_come)
        self._raise_bound(builder.bound())
        parts: list[_Part] = [()]
        while self._lower < (target := self._within_reach(rounds.next_target(self._lower, self._upper))):
            bound, labels = yield from self._run_in_parts(parts, builder.as_table(), target)
            self._raise_bound(bound)
            if bound < min(target, self._upper):
                self._out_of_reach = min(target, self._upper)
            else:
                rounds.record(target, labels)

    def _run_in_parts(self, parts: list[_Part], table: Table, target: int) -> Generator[Sweep, None, tuple[int, int]]:
        """Make a pass for each part of the orders, and split in `parts` any that needs too much memory.

        Return the bound that they prove together, and their number of labels.
        """
        groups = self._line.products if self._line.has_setups else 1
        bound, labels, done = target, 0, 0
        while done < len(parts) and bound > self._lower:
            opening = np.array([(span.start, span.stop) for span in parts[done]], np.int64).reshape(-1, 2)
            rules = Keeping(0, max(1, _MOST_IN_SET // groups), groups > 1, opening)
            outcome = yield from self._run_pass(rules, table, target)
            if outcome is not None:
                bound, labels, done = min(bound, outcome.bound), labels + outcome.labels, done + 1
                del outcome
            elif smaller := _split(parts[done], self._line.products):
                parts[done : done + 1] = smaller
            else:
                break
        return (bound if done == len(parts) else 0), labels

    def _run_pass(self, rules: Keeping, table: Table | None, target: int) -> Generator[Sweep, None, _Outcome | None]:
        """Look for a sequence below the target, and offer the best one found. Return None if memory runs out."""
        problem, search = self._problem, self._search
        labels = LabelPass(problem, search.workers, rules, table, lambda: min(target, self._upper), self._room)
        yield Sweep(problem.ticks.batches, labels.work, lambda: labels.is_full)
        if labels.is_full:
            return None
        value, sequence = labels.best()
        if value < self._upper:
            search.offer(sequence, NAME)
            if not labels.merged:
                self._found_value = value
        return _Outcome(min(value, target, self._upper), labels.count, labels.as_table())

    def _raise_bound(self, value: int) -> None:
        self._search.raise_bound(value - self._problem.offset, NAME)


def _split(part: _Part, products: int) -> list[_Part]:
    """Return parts that together have the orders of one, or none if its opening is as long and narrow as may be."""
    if not part or len(part[-1]) == 1:
        part = (*part, range(products))
    if len(part) > _LONGEST_OPENING:
        return []
    span, length = part[-1], math.ceil(len(part[-1]) / _PARTS)
    return [(*part[:-1], span[first : first + length]) for first in range(0, len(span), length)]


def _is_no_better(table: Table, earlier: Table) -> bool:
    """Whether a pass could keep no more labels to a set than the one before, and still dropped few."""
    return table.most_in_set == earlier.most_in_set and table.nbytes > 0.9 * earlier.nbytes
