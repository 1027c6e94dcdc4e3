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

from batchplant.exact.line.passes import LabelPass, Onward, SumTable, compile_kernels
from batchplant.exact.line.rounds import Bracket, Rounds
from batchplant.exact.line.sweep import Sweep
from batchplant.exact.line.tuning import TUNING
from batchplant.kernels.sets import Keeping
from batchplant.kernels.tables import FRONT
from batchplant.problems.line.search import LineSearch

NAME = "subsets"
# For each of the first few positions, the range of products that a part of the orders has there.
_Part = tuple[range, ...]


class _Finding(NamedTuple):
    """What a pass has shown."""

    bound: int
    labels: int
    table: Onward


class Agenda:
    """Its generators yield sweeps, and go on after a `yield` when that sweep has ended. `room` is in bytes."""

    def __init__(self, search: LineSearch, room: int) -> None:
        self._search, self._problem, self._room = search, search.problem, room
        self._line, self._bracket = self._problem.kernels.line, Bracket(search, NAME)
        self._out_of_reach = self._line.ceiling + 1  # the least target for which memory has been too small

    @property
    def aims_at_proof(self) -> bool:
        """Whether memory may still be enough to prove the best sequence."""
        return self._bracket.upper < self._out_of_reach

    def sweeps(self) -> Iterator[Sweep]:
        """Yield all sweeps, in order."""
        with self._search.budget.paused():
            compile_kernels(self._problem)
        yield from self._for_a_sum() if self._problem.summed else self._for_a_maximum()

    def _within_reach(self, target: int) -> int:
        """Return the target, or a lower one if it is known to need too much memory."""
        return target if target < self._out_of_reach else (self._bracket.lower + self._out_of_reach) // 2

    def _for_a_maximum(self) -> Iterator[Sweep]:
        # A table holds only up to its own target, so a higher target starts afresh.
        while self._bracket.lower < (target := self._within_reach(self._bracket.upper)):
            table, rules = None, Keeping(FRONT, most=1, by_product=self._line.has_setups)
            while self._bracket.lower < min(target, self._bracket.upper):
                finding = yield from self._run_pass(rules, table, target)
                if finding is None and table is None:
                    return
                if finding is not None:
                    self._bracket.raise_lower(finding.bound)
                if finding is None or (table is not None and _is_no_better(finding.table, table)):
                    self._out_of_reach = min(target, self._bracket.upper)
                    target = self._within_reach(target)
                if finding is not None:
                    table, rules = finding.table, self._next_rules(rules, finding.table)
                del finding

    def _next_rules(self, rules: Keeping, table: Onward) -> Keeping:
        """Turn round, and keep more labels as far as memory is likely to allow."""
        growth = min(TUNING.label_growth, self._room // table.nbytes) if rules.by_product else 1
        most = min(rules.most * growth, TUNING.most_labels // self._line.products)
        return Keeping(1 - rules.side, max(1, most), by_product=True)

    def _for_a_sum(self) -> Iterator[Sweep]:
        builder, rounds = SumTable(self._problem, self._search.workers), Rounds()
        yield Sweep(self._problem.ticks.batches, builder.least_heads)
        yield Sweep(self._problem.ticks.batches, builder.costs_to_come)
        self._bracket.raise_lower(builder.bound())
        parts: list[_Part] = [()]
        while self._bracket.lower < (target := self._within_reach(rounds.next_target(self._bracket))):
            bound, labels = yield from self._run_in_parts(parts, builder.as_table(), target)
            self._bracket.raise_lower(bound)
            if bound < min(target, self._bracket.upper):
                self._out_of_reach = min(target, self._bracket.upper)
            else:
                rounds.record(target, labels)

    def _run_in_parts(self, parts: list[_Part], table: Onward, target: int) -> Generator[Sweep, None, tuple[int, int]]:
        """Make a pass for each part of the orders, and split in `parts` any that needs too much memory.

        Return the bound that they prove together, and their number of labels.
        """
        groups = self._line.products if self._line.has_setups else 1
        bound, labels, done = target, 0, 0
        while done < len(parts) and bound > self._bracket.lower:
            opening = np.array([(span.start, span.stop) for span in parts[done]], np.int64).reshape(-1, 2)
            rules = Keeping(FRONT, max(1, TUNING.most_labels // groups), groups > 1, opening)
            finding = yield from self._run_pass(rules, table, target)
            if finding is not None:
                bound, labels, done = min(bound, finding.bound), labels + finding.labels, done + 1
                del finding
            elif smaller := _split(parts[done], self._line.products):
                parts[done : done + 1] = smaller
            else:
                break
        return (bound if done == len(parts) else 0), labels

    def _run_pass(self, rules: Keeping, table: Onward | None, target: int) -> Generator[Sweep, None, _Finding | None]:
        """Look for a sequence below the target, and offer the best one found. Return None if memory runs out."""
        problem, search, bracket = self._problem, self._search, self._bracket
        labels = LabelPass(problem, search.workers, rules, table, lambda: min(target, bracket.upper), self._room)
        yield Sweep(problem.ticks.batches, labels.work, lambda: labels.is_full)
        if labels.is_full:
            return None
        value, sequence = labels.best()
        if value < bracket.upper:
            search.offer(sequence, NAME)
            if not labels.merged:
                bracket.found = value
        return _Finding(min(value, target, bracket.upper), labels.count, labels.as_table())


def _split(part: _Part, products: int) -> list[_Part]:
    """Return parts that together have the orders of one, or none if its opening is as long and narrow as may be."""
    if not part or len(part[-1]) == 1:
        part = (*part, range(products))
    if len(part) > TUNING.longest_opening:
        return []
    span, length = part[-1], math.ceil(len(part[-1]) / TUNING.parts)
    return [(*part[:-1], span[first : first + length]) for first in range(0, len(span), length)]


def _is_no_better(table: Onward, earlier: Onward) -> bool:
    """Whether a pass could keep no more labels to a set than the one before, and still dropped few."""
    return table.most_in_set == earlier.most_in_set and table.nbytes > 0.9 * earlier.nbytes
