"""How beam search ranks the nodes of a level. The constants were tuned on generated plants."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchplant.kernels.search import Search
from batchplant.kernels.tables import Tier, weights


class Guide(NamedTuple):
    """From how many ends to branch, and the weights of the beam kernel's formula, a row per level."""

    sides: int
    weights: np.ndarray


def _guide(search: Search, sides: int, **terms: np.ndarray | float) -> Guide:
    """Lay out weights on the `bound`, the idle `share`, each unit's `idle` time and its work `done`."""
    line = search.problem.layout.line
    widths = {"bound": 1, "share": 1, "outlook": 1, "idle": line.units, "done": line.units}
    columns = {name: np.broadcast_to(terms.get(name, 0.0), (line.batches, width)) for name, width in widths.items()}
    columns["done"] = columns["done"] - columns["idle"]  # the kernel has the front time, which is idle time plus work
    return Guide(sides, np.hstack(list(columns.values())).astype(np.float32))


def _placed_share(search: Search) -> np.ndarray:
    batches = search.problem.grid.batch_count
    return np.arange(1, batches + 1)[:, None] / batches


def by_idle_share(search: Search, strength: float = 1.0) -> Guide:
    """Idle time early on, and the bound towards the end. It suits lines with many units."""
    placed = _placed_share(search)
    return _guide(search, 2, bound=placed, share=strength * (1 - placed))


def by_bound(search: Search, strength: float = 0.01) -> Guide:
    """The bound, with ties broken by idle time. It suits lines on which one unit is the bottleneck."""
    return _guide(search, 2, bound=1.0, idle=strength / search.problem.grid.unit_count)


def by_lost_time(search: Search, sides: int = 1, on_bound: float = 0.0, on_done: float = 0.0) -> Guide:
    """The time that units stand idle, blocked or in set-up. It suits lines with little storage."""
    placed, units = _placed_share(search), search.problem.grid.unit_count
    return _guide(
        search,
        sides,
        bound=on_bound * placed + placed**8,
        idle=(1 - placed**8) / units,
        done=on_done * (1 - placed) / units,
    )


def by_delay(
    search: Search, on_idle: float = 1.0, on_done: float = 0.1, slope: float = 1.0, ramp: float = 0.0
) -> Guide:
    """For sums: the cost so far, and the delay that lost time and work done will cause to the batches left."""
    problem, placed = search.problem, _placed_share(search)
    grid = problem.grid
    left = (1 - placed) * float(grid.batches @ weights(grid, problem.objective))
    profile = np.arange(1, grid.unit_count + 1) ** (-slope * (1 - placed))
    profile /= profile.sum(axis=1, keepdims=True)
    completion = problem.completion(search.sequence)[:, None]
    outlook = (completion + completion[-1]) / 2 if problem.objective == "tardiness" or grid.release.any() else 0.0
    return _guide(
        search,
        1,
        bound=1.0,
        outlook=outlook,
        idle=on_idle * left * profile * (1 + ramp * (1 - placed)),
        done=on_done * left / grid.unit_count,
    )


def guides_for(search: Search) -> list[Callable[[Search], Guide]]:
    """The guides worth trying on a problem."""
    if search.problem.summed:
        return [by_delay]
    if search.problem.layout.variant.tier == Tier.PLAIN:
        return [by_idle_share, by_bound]
    return [by_lost_time, by_idle_share]
