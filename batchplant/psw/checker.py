"""A design checked against the numbers in its network, by none of the formulas that made it."""

import math
from collections import defaultdict

from batchplant.common.errors import shown
from batchplant.psw.activities import AnyActivity, Demand, Process, Purchase
from batchplant.psw.result import Design


def _rounding(terms: list[float]) -> float:
    """Return the most that floating point can have put into a sum. No solver's tolerance is allowed for."""
    return (3e-14 + 3e-16 * len(terms)) * sum(map(abs, terms))


def check_design(design: Design) -> list[str]:
    """Check a design against the numbers in its network, by none of the formulas that made it.

    `design` has done this before it returns.

    Parameters
    ----------
    design
        The design to check.

    Returns
    -------
    list of str
        A sentence for each rate limit, balance, opening stock, cost or bound that it breaks. Empty if it is sound.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> check_design(result)
    []
    """
    network, faults = design.network, []
    moved: dict[str, list[float]] = defaultdict(list)
    costs = []
    for activity, planned in zip(network.activities, design.activities, strict=True):
        low, high = activity.rate_range
        if not low <= planned.rate <= high:
            faults.append(f"{shown(activity.name)} runs at {planned.rate:.10g}, outside {low:g} to {high:g}.")
        for storage, amount in _gains(activity):
            moved[storage].append(amount * planned.rate)
        if isinstance(activity, Demand):
            costs.append(-activity.price * planned.rate)
        elif planned.built:
            batches = planned.rate / planned.batch_size if planned.batch_size else math.inf
            costs += [activity.price * planned.rate, activity.capital_cost * planned.batch_size]
            costs.append(activity.setup_cost * batches if activity.setup_cost else 0.0)
    for store, sized in zip(network.storages, design.storages, strict=True):
        flows = moved[store.name]
        if not abs(left := math.fsum(flows)) <= _rounding(flows):
            faults.append(f"{shown(store.name)} does not balance: inflow less outflow is {left:.10g}.")
        if not (store.initial_stock or 0) <= sized.initial_stock <= sized.size * (1 + 1e-6):
            faults.append(f"{shown(store.name)} of size {sized.size:.10g} opens with {sized.initial_stock:.10g}.")
        costs += [store.holding_cost * sized.average_stock, store.capital_cost * sized.size]
    if not abs((total := math.fsum(costs)) - design.total_cost) <= _rounding(costs) < math.inf:
        faults.append(f"The costs add up to {total:.12g}, not to {design.total_cost:.12g}.")
    if not -math.inf < design.lower_bound <= design.total_cost:
        faults.append(f"The bound {design.lower_bound:.12g} is not below the cost {design.total_cost:.12g}.")
    return faults


def _gains(activity: AnyActivity) -> list[tuple[str, float]]:
    if not isinstance(activity, Process):
        return [(activity.storage, 1.0 if isinstance(activity, Purchase) else -1.0)]
    good = activity.availability if activity.failure == "batch" else 1.0
    tables = (activity.feeds, -1.0), (activity.products, good), (activity.wastes, 1 - good)
    return [(storage, share * amount) for table, share in tables for storage, amount in table.items()]
