"""How beam search ranks the nodes of a level. The constants were tuned on generated plants."""

from typing import NamedTuple

import numpy as np

from batchplant.bounds.line.one_unit import Unit
from batchplant.kernels.tables import EITHER, FRONT, least_setups
from batchplant.plant.objectives import MAKESPAN
from batchplant.problems.line.search import LineSearch

_PRICE_STEPS = 4000  # prices are whole numbers up to this, so that the narrowest lanes hold them


class Guide(NamedTuple):
    """The `weights` of the beam kernel's formula, a row per level, and the `prices` of the products in it."""

    weights: np.ndarray
    prices: np.ndarray


def _guide(search: LineSearch, prices: np.ndarray | None = None, **terms: np.ndarray | float) -> Guide:
    """Lay out weights on the `bound`, the idle `share`, the `price`, each unit's `idle` time and its work `done`."""
    line = search.problem.kernels.line
    table = np.zeros((3, line.columns))
    if prices is not None:
        table[:, : line.products] = prices - prices.mean(axis=1, keepdims=True)
    table -= table.min(axis=1, keepdims=True)
    step = table.max() / _PRICE_STEPS or 1.0
    widths = {"ends": 1, "bound": 1, "share": 1, "outlook": 1, "price": 1, "idle": line.units, "done": line.units}
    columns = {name: np.broadcast_to(terms.get(name, 0.0), (line.batches, width)) for name, width in widths.items()}
    columns["done"] = columns["done"] - columns["idle"]  # the kernel has the front time, which is idle time plus work
    columns["price"] = columns["price"] * step
    return Guide(np.hstack(list(columns.values())).astype(np.float32), np.rint(table / step).astype(line.table.dtype))


def _placed_share(search: LineSearch) -> np.ndarray:
    batches = search.problem.ticks.batch_count
    return np.arange(1, batches + 1)[:, None] / batches


def by_idle_share(search: LineSearch, strength: float) -> Guide:
    """The bound, raised by the share of time that units have been idle. The more units, the more strength suits."""
    return _guide(search, ends=EITHER, bound=1.0, share=strength)


def by_bound(search: LineSearch) -> Guide:
    """The bound, with ties broken by idle time. It suits lines on which one unit is the bottleneck."""
    return _guide(search, ends=EITHER, bound=1.0, idle=0.01 / search.problem.ticks.unit_count)


def by_lost_time(
    search: LineSearch, ends: int, on_bound: float, on_done: float, prices: np.ndarray | None = None
) -> Guide:
    """The time that units stand idle, blocked or in set-up, and the bound towards the end.

    With `prices`, it adds the time that the batches left are expected to lose, so that awkward ones are not put off.
    """
    placed, units = _placed_share(search), search.problem.ticks.unit_count
    ending = placed**8
    idle, done = (1 - ending) / units, on_done * (1 - placed) / units
    price = 0.0 if prices is None else 1 - ending
    return _guide(search, prices, ends=ends, bound=on_bound * placed + ending, price=price, idle=idle, done=done)


def _expected_losses(search: LineSearch, unit: Unit) -> np.ndarray:
    """Return the kernel's prices: how much longer each product takes on the path bound's unit than on a mean one."""
    ticks = search.problem.ticks
    head, work, rest = ((times / unit.parts).astype(float) for times in (unit.head, unit.work, unit.rest))
    fill, occupation = ticks.earliest_fill.mean(axis=1), ticks.occupation.mean(axis=1)
    as_newest = ticks.passage - rest - fill - occupation, fill - head
    return np.array([*as_newest, work - occupation - least_setups(ticks).mean(axis=1)])


def by_delay(search: LineSearch, on_done: float, early: float) -> Guide:
    """For sums: the cost so far, and the delay that lost time and work done will cause to the batches left.

    At first, idle time counts `early` times more, and mostly on the first units: the line is still filling.
    """
    problem, unplaced = search.problem, 1 - _placed_share(search)
    ticks = problem.ticks
    left = unplaced * float(ticks.batches @ problem.objective.weights(ticks))
    profile = np.arange(1, ticks.unit_count + 1) ** -unplaced
    idle = left * (1 + early * unplaced) * profile / profile.sum(axis=1, keepdims=True)
    completion = problem.completion(search.sequence)[:, None]
    dated = (problem.objective.since == "due" and not problem.objective.counts_late) or ticks.release.any()
    outlook = (completion + completion[-1]) / 2 if dated else 0.0
    return _guide(search, ends=FRONT, bound=1.0, outlook=outlook, idle=idle, done=on_done * left / ticks.unit_count)


def guides_for(search: LineSearch, unit: Unit | None = None) -> list[Guide]:
    """The guides worth trying on a problem, with the safest first. `unit` is from the path bound."""
    problem = search.problem
    if problem.summed:
        pairs = (0.1, 1.0), (0.0, 0.0), (0.2, 0.0), (0.1, 3.0), (0.3, 3.0), (0.0, 1.0)
        return [by_delay(search, on_done, early) for on_done, early in pairs]
    # The best strength grows quickly with the number of units for each batch.
    middle = min(0.05, 0.2 * (problem.ticks.unit_count / problem.ticks.batch_count) ** 2)
    shares = [by_idle_share(search, middle * factor) for factor in (1, 2.5, 0.4, 10, 0.1)]
    if problem.objective != MAKESPAN:
        return [by_bound(search), *shares]
    if problem.ticks.has_unlimited_storage and not problem.kernels.line.has_setups:
        return [*shares, by_bound(search)]
    terms = (EITHER, 0.0, 0.0), (EITHER, 0.0, 0.1), (FRONT, 0.0, 0.1), (FRONT, 0.3, 0.0), (EITHER, 0.3, 0.0)
    plain = [by_lost_time(search, *term) for term in terms]
    if unit is None:
        return [*plain, shares[3]]
    # The bound is short of the optimum, so its prices differ more than the true ones, and count only in part.
    losses = _expected_losses(search, unit)
    priced = (EITHER, 0.0, 0.05, 0.5), (FRONT, 0.0, 0.0, 0.5), (EITHER, 0.3, 0.0, 0.5), (EITHER, 0.0, 0.0, 0.8)
    with_prices = [by_lost_time(search, ends, bound, done, part * losses) for ends, bound, done, part in priced]
    return [*with_prices, *plain[:3], shares[3]]
