"""Lower bounds for every sequence, from one or two units alone. They count transfers, least set-ups and dates."""

import itertools
from typing import NamedTuple

import numpy as np

from batchplant.kernels.tables import least_setups
from batchplant.plant.johnson import johnson_order
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch

# The two-unit bound sorts the batches for each pair of units, so a large plant gets only its busiest pairs.
_MOST_SORTED = 100_000


class _Batches(NamedTuple):
    """Each is [batch, unit]. The work includes the least set-up, which may run before the batch arrives."""

    release: np.ndarray
    head: np.ndarray  # the soonest start of the work, from release
    work: np.ndarray
    rest: np.ndarray  # the least time from then to completion
    due: np.ndarray


def apply_lower_bound(search: LineSearch) -> None:
    """Give a search the bound of this module, once."""
    if not search.has_root_bound:
        search.has_root_bound = True
        search.raise_bound(lower_bound(search.problem), "bound")


def _batches(problem: LineProblem, rows: np.ndarray) -> _Batches:
    ticks = problem.ticks
    fill, occupation, setups = ticks.earliest_fill, ticks.occupation, least_setups(ticks)
    return _Batches(
        ticks.release[rows, None],
        (fill - setups)[rows],
        (occupation + setups)[rows],
        (ticks.passage[:, None] - fill - occupation)[rows],
        problem.objective.finite_dates(ticks)[rows, None],
    )


def soonest_completions(problem: LineProblem) -> np.ndarray:
    """Return [position, product]: a time before which that product cannot be complete in that position."""
    ticks = problem.ticks
    products = _batches(problem, np.arange(ticks.product_count))
    work = np.sort(products.work.repeat(ticks.batches, axis=0), axis=0)
    ready = (products.release + products.head).min(axis=0) + work.cumsum(axis=0) - work
    soonest = np.tile(ticks.release + ticks.passage, (ticks.batch_count, 1))
    for unit_ready, own in zip(ready.T, (products.work + products.rest).T, strict=True):
        np.maximum(soonest, unit_ready[:, None] + own, out=soonest)
    return soonest


def lower_bound(problem: LineProblem) -> int:
    """Return a cost, in ticks, that no sequence beats."""
    ticks = problem.ticks
    rows = ticks.expand(np.arange(ticks.product_count))
    batches = _batches(problem, rows)
    alone = np.maximum(0, batches.release[:, 0] + ticks.passage[rows] - batches.due[:, 0])
    if problem.summed:
        weight = problem.objective.weights(ticks)[rows]
        if problem.objective.counts_late:
            return int(weight @ (alone > 0))
        counted = _Batches(*(part[weight > 0] for part in batches))
        return int(_summed(counted, weight[weight > 0], alone[weight > 0])) if weight.any() else 0
    head, tail = batches.release + batches.head, batches.rest - batches.due
    on_one_unit = max(one_unit(head, batches.work, tail), one_unit(tail, batches.work, head))
    return int(max(alone.max(), on_one_unit, _two_units(batches, head, tail)))


def one_unit(head: np.ndarray, work: np.ndarray, tail: np.ndarray) -> int:
    """The batches that arrive from some time on must all be worked after it, and one of them is last."""
    latest_first = np.argsort(-head, axis=0)
    head, work, tail = (np.take_along_axis(part, latest_first, axis=0) for part in (head, work, tail))
    return int((head + work.cumsum(axis=0) + np.minimum.accumulate(tail, axis=0)).max())


def _two_units(batches: _Batches, head: np.ndarray, tail: np.ndarray) -> float:
    """With the units between them taken as a plain lag, Johnson's order is the best for a pair (Mitten, 1959)."""
    work, best = batches.work, 0.0
    soonest, least_tail = head.min(axis=0), tail.min(axis=0)
    busiest = np.argsort(-(soonest + work.sum(axis=0) + least_tail))
    for pair in itertools.islice(itertools.combinations(busiest, 2), _MOST_SORTED // (len(work) + 200)):
        first, second = sorted(pair)
        lag = batches.head[:, second] - batches.head[:, first] - work[:, first]
        order = johnson_order(work[:, first] + lag, work[:, second] + lag)
        span = (work[order, first].cumsum() + lag[order] + work[order[::-1], second].cumsum()[::-1]).max()
        best = max(best, soonest[first] + span + least_tail[second])
    return best


def _summed(batches: _Batches, weight: np.ndarray, alone: np.ndarray) -> float:
    """The better of Smith's order on the worst unit, and of matching the i-th completion with the i-th due date."""
    head = batches.release + batches.head
    smith = np.argsort(batches.work / weight[:, None], axis=0)
    work, tail = (np.take_along_axis(part, smith, axis=0) for part in (batches.work, batches.rest - batches.due))
    linear = (weight[smith] * (head.min(axis=0) + work.cumsum(axis=0) + tail)).sum(axis=0).max()

    shortest_first = head.min(axis=0) + np.sort(batches.work, axis=0).cumsum(axis=0) + batches.rest.min(axis=0)
    completion = np.maximum(shortest_first.max(axis=1), np.sort((head + batches.work + batches.rest)[:, -1]))
    ranked = np.maximum(0, completion - np.sort(batches.due[:, 0])).sum()
    return float(max(linear, weight @ alone + weight.min() * max(0, ranked - alone.sum())))
