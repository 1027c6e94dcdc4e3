"""Lower bounds for a plant of stages, in whole numbers.

Each looks at a *group*: some units of one stage, and the visits that can use no others. Every other stage is taken to
have room for all batches at once, so that it only adds to their heads and tails.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from batchplant.bounds.line import bottleneck
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.stages.alone import Alone
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.problems.stages.uptime import NEVER, Capacity

# These keep the bound cheap on the largest plants.
_MOST_SUBSETS, _MOST_WEIGHTS = 12, 4
# The rate of a stage's quickest unit, where units count by their speed.
_FULL_RATE = 32


def apply_stage_bound(search: StagedSearch) -> None:
    """Give a search the bound of this module, once."""
    if not search.has_root_bound:
        search.has_root_bound = True
        search.raise_bound(stage_bound(search.problem), "bound")


def stage_bound(problem: StagedProblem) -> int:
    """Return a cost that no schedule beats."""
    alone = Alone(problem)
    bounds = [alone.cost, _line_bound(problem)]
    for group in _groups(problem, alone):
        if not problem.summed:
            bounds.append(group.greatest_lateness())
            continue
        bounds.append(alone.cost + group.added_by_turns(problem.objective.counts_late))
        if not problem.objective.counts_late:
            bounds.append(alone.cost + group.added_by_ratio())
    return max(bounds)


def _line_bound(problem: StagedProblem) -> int:
    """The quick bound of a line, which holds with downtime too, as that can only delay a schedule."""
    ticks = problem.ticks
    if not (ticks.common_order and ticks.unit_count == ticks.stage_count and ticks.visits.all()) or ticks.now[0]:
        return 0
    line = LineProblem(problem.plant, problem.objective, False, problem.as_line)
    return math.ceil(line.scale.value(bottleneck.lower_bound(line)))


def _groups(problem: StagedProblem, alone: Alone) -> Iterator["_Group"]:
    """Yield each whole stage and the commonest subsets of its units, with units counted alike and by their speed."""
    ticks = problem.ticks
    setups = _least_setups(problem)
    for stage, units in enumerate(ticks.stage_units):
        batches = np.flatnonzero(alone.visits[:, stage] & (ticks.begun_unit[:, stage] < 0) & (alone.weight > 0))
        usable = alone.allowed[:, units][batches]
        subsets = Counter(row.tobytes() for row in usable[~usable.all(axis=1)]).most_common(_MOST_SUBSETS)
        for subset in [usable.any(axis=0), *(np.frombuffer(row, bool) for row, _ in subsets)] if len(batches) else []:
            confined, own = batches[~usable[:, ~subset].any(axis=1)], units[subset]
            yield _Group(problem, alone, confined, own, np.ones(len(own), np.int64), setups)
            allowed = alone.allowed[:, own][confined]
            least, taken = alone.least_stay[confined, stage] @ allowed, (alone.stay[:, own][confined] * allowed).sum(0)
            speed = (least + 1) / (taken + 1)
            rates = np.ceil(_FULL_RATE * speed / speed.max()).astype(np.int64)
            if rates.min() < _FULL_RATE:
                yield _Group(problem, alone, confined, own, rates, setups)


def _least_setups(problem: StagedProblem) -> np.ndarray:
    """[2, kind, M]: the least set-up after any other batch, and that after a batch of another kind."""
    ticks = problem.ticks
    kinds = len(ticks.setup)
    least = np.zeros((2, kinds, ticks.unit_count))
    for unit in np.flatnonzero(ticks.setup.any(axis=(0, 1))).tolist():
        count = np.bincount(ticks.setup_kind, ticks.batches * ticks.allowed[:, unit], kinds)
        is_other = (count > 0)[:, None] & ~np.eye(kinds, dtype=bool)
        after_other = ticks.setup[:, :, unit].min(axis=0, where=is_other, initial=np.inf)
        after_any = np.minimum(after_other, np.where(count > 1, ticks.setup[:, :, unit].diagonal(), np.inf))
        after_any[np.isinf(after_any)] = 0
        least[:, :, unit] = after_any, np.where(np.isinf(after_other), after_any, after_other)
    return least.astype(np.int64)


class _Group:
    """The visits of some `batches` to some `units`. Work is time on a unit multiplied by that unit's rate."""

    def __init__(
        self,
        problem: StagedProblem,
        alone: Alone,
        batches: np.ndarray,
        units: np.ndarray,
        rates: np.ndarray,
        setups: np.ndarray,
    ) -> None:
        ticks, allowed = problem.ticks, alone.allowed[:, units][batches]
        stage, kinds = ticks.stage_of[units[0]], ticks.setup_kind[ticks.products[batches]]
        self._units, self._rate = len(units), int(rates.max())
        self._capacity = Capacity([alone.calendars[unit] for unit in units], alone.ready[units], rates)
        self._head, self._stay = alone.head[batches, stage], alone.least_stay[batches, stage]
        self._due = alone.date[batches] - alone.tail[batches, stage]  # the latest `empty` that costs nothing
        self._weight, self._lateness = alone.weight[batches], alone.lateness[batches]

        def least_work(times: np.ndarray) -> np.ndarray:
            return np.where(allowed, times * rates, NEVER).min(axis=1)

        self._work = least_work(alone.stay[:, units][batches])
        self._setup = least_work(setups[0][:, units][kinds])
        # Some visit of each kind follows another kind. Where only totals matter, any one of them can bear that.
        self._setup_with_changes = self._setup.copy()
        first = np.unique(kinds, return_index=True)[1]
        changes = (setups[1][:, units][kinds[first]] * rates).min(axis=1)
        self._setup_with_changes[first] = np.maximum(changes, self._setup[first])

    def _spared(self, setups: np.ndarray) -> int:
        """The most work that is saved because the first visit on each unit needs no set-up."""
        return int(np.sort(setups)[-self._units :].sum())

    def greatest_lateness(self) -> int:
        """Bound the greatest lateness by the visits that are due first, and by those that arrive last."""
        work, spared = self._work + self._setup_with_changes, self._spared(self._setup_with_changes)
        bounds = [self._shared_lateness(np.arange(len(work)))]
        for order in np.argsort(self._due), np.argsort(-self._head):
            begin, due = np.minimum.accumulate(self._head[order]), np.maximum.accumulate(self._due[order])
            late = self._capacity.finish(begin, np.maximum(0, work[order].cumsum() - spared)) - due
            bounds += [int(late.max()), self._shared_lateness(order[: late.argmax() + 1])]
        return max(bounds)

    def _shared_lateness(self, chosen: np.ndarray) -> int:
        """Each of m units has a first and a last visit: ``m · lateness ≥ m least heads + work - m latest dues``."""
        units, setups = min(self._units, len(chosen)), self._setup_with_changes[chosen]
        work = int(self._work[chosen].sum() + setups.sum()) - self._spared(setups)
        ends = int(np.sort(self._head[chosen])[:units].sum() - np.sort(self._due[chosen])[-units:].sum())
        return -(-(ends * self._rate + work) // (units * self._rate))

    def added_by_turns(self, counts_late: bool) -> int:
        """Return what sharing the units adds to a sum, from the soonest that the k-th visit can be done.

        At best the k-th is the one that is due k-th. A weighted sum is a stack of plain ones, each over the batches
        that have at least some weight.
        """
        weights = np.unique(self._weight)
        added, below = 0, 0
        for weight in weights[:: -(-len(weights) // _MOST_WEIGHTS)].tolist():
            heavy = self._weight >= weight
            head, setups, due = self._head[heavy], self._setup[heavy], np.sort(self._due[heavy])
            work = np.maximum(0, np.sort(self._work[heavy] + setups).cumsum() - self._spared(setups))
            done = np.maximum(self._capacity.finish(head.min(), work), np.sort(head + self._stay[heavy]))
            if counts_late:
                late = (np.arange(1, len(due) + 1) - np.searchsorted(done, due, side="right")).max()
            else:
                late = np.maximum(0, done - due).sum()
            added, below = added + (weight - below) * max(0, int(late - self._lateness[heavy].sum())), weight
        return added

    def added_by_ratio(self) -> int:
        """Return what sharing the units adds to a weighted sum of lateness, by Smith's rule.

        Let all units work together on one visit at a time, by rising work per weight. No schedule has a lower weighted
        sum of the mean times at which visits are worked on, and a visit ends half its stay after that time.
        """
        order = np.argsort((self._work + self._setup) / self._weight)
        work, rate = (self._work + self._setup)[order], self._capacity.full_rate
        before = work.cumsum() - work - self._spared(self._setup)
        begin = self._capacity.finish(self._head.min(), np.maximum(0, before), round_up=False)
        done = begin + (2 * np.minimum(0, before) + work + rate * self._stay[order]) // (2 * rate)
        return int(self._weight[order] @ (done - self._due[order] - self._lateness[order]))
