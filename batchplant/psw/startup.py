"""Start times and opening stock, where the network gives some of them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.psw.lots import Route, opening_stock, storage_size
from batchplant.psw.network import Store
from batchplant.psw.parts import StorageDesign

_ROUNDS = 8
_NOISE = 1e-9  # as a share of a storage's size


class _StockCondition(NamedTuple):
    """Some flows of a storage must find enough stock: in the long run, or else when `last_draw` starts."""

    storage: int
    routes: list[Route]
    last_draw: Route | None = None


def by_storage(stores: Iterable[Store], routes: Iterable[Route]) -> dict[str, list[Route]]:
    """Return the routes of each storage."""
    grouped: dict[str, list[Route]] = {store.name: [] for store in stores}
    for route in routes:
        grouped[route.storage].append(route)
    return grouped


def delayed(routes: Iterable[Route], starts: Mapping[str, float]) -> list[Route]:
    """Return routes that were timed from 0, with each activity moved to its start."""
    return [replace(route, start=route.start + starts[route.activity]) for route in routes]


def stock_limits(routes: Iterable[Route], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the most that a storage can have gained by these times, its start-up included.

    A flow has moved nothing before its start, and never less than nothing.
    """
    least, most = np.zeros(len(times)), np.zeros(len(times))
    for route in routes:
        mean = route.rate * (times - route.start)
        slow, fast = np.maximum(mean - route.lag, 0), np.where(times >= route.start, mean + route.lead, 0)
        least += slow if route.inflow else -fast
        most += fast if route.inflow else -slow
    return least, most


def size_storage(store: Store, routes: Sequence[Route], given_stock: float | None) -> StorageDesign:
    """Size a storage, and add to its given opening stock as little as it needs. None leaves the stock free."""
    size, needed = storage_size(routes), opening_stock(routes)
    if given_stock is None:
        return StorageDesign(store.name, size, size / 2, max(needed, 0.0))
    corners = np.array([0, *(route.start + wait for route in routes for wait in (0, route.lag / route.rate))])
    least, most = stock_limits(routes, corners)
    noise = _NOISE * size + 1e-13 * sum(route.rate * route.start for route in routes)

    def clear(amount: float) -> float:
        return float(amount) if amount > noise else 0.0

    added = clear(-least.min() - given_stock)
    stock = given_stock + added
    surplus, room = clear(stock - needed), clear(stock + max(most.max(), 0) - size)
    cost = store.holding_cost * surplus + store.capital_cost * room
    return StorageDesign(store.name, size + room, size / 2 + surplus, stock, added, surplus, room, cost)


def start_times(
    stores: Iterable[Store],
    routes: Sequence[Route],
    fixed: Mapping[str, float],
    *,
    hurry: Callable[[], bool] | None = None,
) -> dict[str, float]:
    """Choose when each activity starts: first for the least stock to add, then the cheapest surplus, then the earliest.

    Parameters
    ----------
    stores
        The storages. One with no `initial_stock` starts empty.
    routes
        The flows, timed as if each activity started at 0.
    fixed
        The start times that are given, by activity name.
    hurry
        Once this returns true, the starts are not improved further.

    Returns
    -------
    dict
        The start time of each activity that has a route.

    Examples
    --------
    >>> tank = Store(name="tank", holding_cost=1)
    >>> flows = [Route("buy", "tank", "product", 10, lead=5, lag=1), Route("sell", "tank", "feed", 10, 2, 0)]
    >>> {name: round(start, 9) for name, start in start_times([tank], flows, {"sell": 1.0}).items()}
    {'buy': 0.7, 'sell': 1.0}
    """
    stores = list(stores)
    grouped = by_storage(stores, routes)
    used = [store for store in stores if grouped[store.name]]
    if not used:
        return {}
    # One condition for each storage in the long run. Where the start-up needs more, another is added.
    conditions = [_StockCondition(row, grouped[store.name]) for row, store in enumerate(used)]
    best, least = dict[str, float](), (math.inf, math.inf)
    for _ in range(_ROUNDS):
        starts = _solve_starts(used, conditions, fixed)
        timed = by_storage(used, delayed(routes, starts))
        sized = [size_storage(store, timed[store.name], store.initial_stock or 0.0) for store in used]
        added, cost = sum(each.added_stock for each in sized), sum(each.startup_cost for each in sized)
        if (score := (float(f"{added:.9g}"), cost)) < least or not best:
            best, least = starts, score
        new = [
            _StockCondition(row, *early)
            for row, (store, each) in enumerate(zip(used, sized, strict=True))
            if each.added_stock and each.surplus
            for early in _early_draws(store, grouped[store.name], timed[store.name])
        ]
        if (hurry and hurry()) or not (new := [condition for condition in new if condition not in conditions]):
            break
        conditions += new
    return best


def _early_draws(store: Store, routes: list[Route], timed: list[Route]) -> Iterable[tuple[list[Route], Route]]:
    """Yield each outflow that may find too little when it starts, after the flows that count by then.

    The long-run equation takes an outflow that has yet to start for a source of stock.
    """
    draws = [index for index, route in enumerate(timed) if not route.inflow]
    for last in sorted(draws, key=lambda index: timed[index].start)[:-1][:_ROUNDS]:
        now = timed[last].start
        counted = [index for index, route in enumerate(timed) if route.inflow or route.start <= now]
        needed = opening_stock(replace(timed[index], start=timed[index].start - now) for index in counted)
        if needed > (store.initial_stock or 0.0) and len(counted) < len(timed):
            yield [routes[index] for index in counted], routes[last]


def _solve_starts(
    stores: list[Store], conditions: list[_StockCondition], fixed: Mapping[str, float]
) -> dict[str, float]:
    """Solve ``given + added - spare = opening_stock(routes)`` for each condition, timed from its last draw if any.

    The columns are starts, added stock and spare stock. Stock is measured by the time in which it passes through.
    """
    from batchplant.models.highs.program import Program

    routes = [route for each in conditions[: len(stores)] for route in each.routes]
    column = {name: index for index, name in enumerate(dict.fromkeys(route.activity for route in routes))}
    passing = np.array([sum(route.rate for route in each.routes) for each in conditions[: len(stores)]])
    unit = float(np.median([(route.lead + route.lag) / route.rate for route in routes])) or 1.0
    first_added, first_spare = len(column), len(column) + len(stores)
    lower, upper = np.zeros(first_spare + len(conditions)), np.full(first_spare + len(conditions), math.inf)
    for name in fixed.keys() & column.keys():
        lower[column[name]] = upper[column[name]] = fixed[name] / unit
    program = Program()
    program.add_columns(lower, upper)
    for index, (row, its_routes, last) in enumerate(conditions):
        entries, needed = {first_added + row: 1.0, first_spare + index: -1.0}, opening_stock(its_routes)
        gains = [(route.activity, route.rate if route.inflow else -route.rate) for route in its_routes]
        if last is not None:
            net = sum(gain for _, gain in gains)
            gains.append((last.activity, -net))
            needed -= net * last.start
        for name, gain in gains:
            entries[column[name]] = entries.get(column[name], 0.0) - gain / passing[row]
        side = [(needed - (stores[row].initial_stock or 0.0)) / passing[row] / unit]
        program.add_rows(side, side, [0], list(entries), list(entries.values()))

    keeping = np.array([store.holding_cost + store.capital_cost for store in stores])
    values = lower.copy()
    for first, weights in (first_added, passing), (first_spare, passing * keeping), (0, np.ones(len(column))):
        costs = np.zeros(len(lower))
        costs[first : first + len(weights)] = np.maximum(weights / (weights.max() or 1.0), 1e-9) * 1e3
        program.set_costs(costs)
        outcome = program.solve(Budget(), duals=True)
        if outcome.columns is None or outcome.column_duals is None:
            break  # any starts will do, since the stock is then worked out for them exactly
        values = outcome.columns
        # What has a reduced cost stays where it is, and so the later aims cannot undo this one.
        held = np.flatnonzero(outcome.column_duals > 1e-7)
        program.set_bounds(held, lower[held], lower[held])
    return {name: fixed.get(name, max(float(values[index]) * unit, 0.0) + 0.0) for name, index in column.items()}
