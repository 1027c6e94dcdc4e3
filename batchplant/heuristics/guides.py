"""How beam search ranks the nodes of a level. The constants were tuned on generated plants."""

import numpy as np

from batchplant.kernels.tables import EITHER, FRONT, weights
from batchplant.line.search import LineSearch

# The weights of the beam kernel's formula, a row per level.
Guide = np.ndarray


def _guide(search: LineSearch, **terms: np.ndarray | float) -> Guide:
    """Lay out weights on the `bound`, the idle `share`, each unit's `idle` time and its work `done`."""
    line = search.problem.kernels.line
    widths = {"ends": 1, "bound": 1, "share": 1, "outlook": 1, "idle": line.units, "done": line.units}
    columns = {name: np.broadcast_to(terms.get(name, 0.0), (line.batches, width)) for name, width in widths.items()}
    columns["done"] = columns["done"] - columns["idle"]  # the kernel has the front time, which is idle time plus work
    return np.hstack(list(columns.values())).astype(np.float32)


def _placed_share(search: LineSearch) -> np.ndarray:
    batches = search.problem.ticks.batch_count
    return np.arange(1, batches + 1)[:, None] / batches


def by_idle_share(search: LineSearch, strength: float) -> Guide:
    """The bound, raised by the share of time that units have been idle. The more units, the more strength suits."""
    return _guide(search, ends=EITHER, bound=1.0, share=strength)


def by_bound(search: LineSearch) -> Guide:
    """The bound, with ties broken by idle time. It suits lines on which one unit is the bottleneck."""
    return _guide(search, ends=EITHER, bound=1.0, idle=0.01 / search.problem.ticks.unit_count)


def by_lost_time(search: LineSearch, ends: int, on_bound: float, on_done: float) -> Guide:
    """The time that units stand idle, blocked or in set-up, and the bound towards the end."""
    placed, units = _placed_share(search), search.problem.ticks.unit_count
    ending = placed**8
    idle, done = (1 - ending) / units, on_done * (1 - placed) / units
    return _guide(search, ends=ends, bound=on_bound * placed + ending, idle=idle, done=done)


def by_delay(search: LineSearch, on_done: float, early: float) -> Guide:
    """For sums: the cost so far, and the delay that lost time and work done will cause to the batches left.

    At first, idle time counts `early` times more, and mostly on the first units: the line is still filling.
    """
    problem, unplaced = search.problem, 1 - _placed_share(search)
    ticks = problem.ticks
    left = unplaced * float(ticks.batches @ weights(ticks, problem.objective))
    profile = np.arange(1, ticks.unit_count + 1) ** -unplaced
    idle = left * (1 + early * unplaced) * profile / profile.sum(axis=1, keepdims=True)
    completion = problem.completion(search.sequence)[:, None]
    outlook = (completion + completion[-1]) / 2 if problem.objective == "tardiness" or ticks.release.any() else 0.0
    return _guide(search, ends=FRONT, bound=1.0, outlook=outlook, idle=idle, done=on_done * left / ticks.unit_count)


def guides_for(search: LineSearch) -> list[Guide]:
    """The guides worth trying on a problem, with the safest first."""
    problem = search.problem
    if problem.summed:
        pairs = (0.1, 1.0), (0.0, 0.0), (0.2, 0.0), (0.1, 3.0), (0.3, 3.0), (0.0, 1.0)
        return [by_delay(search, on_done, early) for on_done, early in pairs]
    # The best strength grows quickly with the number of units for each batch.
    middle = min(0.05, 0.2 * (problem.ticks.unit_count / problem.ticks.batch_count) ** 2)
    shares = [by_idle_share(search, middle * factor) for factor in (1, 2.5, 0.4, 10, 0.1)]
    if problem.objective == "max-tardiness":
        return [by_bound(search), *shares]
    if problem.ticks.has_unlimited_storage and not problem.kernels.line.has_setups:
        return [*shares, by_bound(search)]
    terms = (EITHER, 0.0, 0.0), (EITHER, 0.0, 0.1), (FRONT, 0.0, 0.1), (FRONT, 0.3, 0.0), (EITHER, 0.3, 0.0)
    return [*(by_lost_time(search, *term) for term in terms), shares[3]]
