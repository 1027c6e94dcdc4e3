"""What one activity's failures do to the whole plant's cost, and to its own figures as in the paper's Fig. 7."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, shown
from batchplant.psw import designing, envelopes, lots, redesign
from batchplant.psw.activities import AnyActivity, Demand, Process
from batchplant.psw.network import Network
from batchplant.psw.result import Design

if TYPE_CHECKING:
    import pandas as pd

AVAILABILITIES = tuple(step / 20 for step in range(2, 21))
LONG_CYCLES = (5, 10, 20)
COLUMNS = ["failure", "long_cycle_batches", "availability", "rate", "batch_size", "cycle_time", "cost", "storage_size"]


def sensitivity(
    design: Design | Network,
    activity: object,
    *,
    rate: float | None = None,
    availabilities: Iterable[float] = AVAILABILITIES,
    long_cycles: Iterable[int] = LONG_CYCLES,
    time_limit: float | None = designing.TIME_LIMIT,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """Show how the whole plant's cost, and one activity's batch, cycle, cost and storage, move with its failures.

    For the plant's cost, the network is designed again for each row. That counts the raw material that is spoilt,
    and lets other activities take over. The activity's own figures are all at the same good output.

    Parameters
    ----------
    design
        A design, or a network. A network is designed first, unless `rate` is given.
    activity
        The name of the activity to vary.
    rate
        Its good output per unit of time. By default that is its output in the design. If it is not built there, it
        is the rate at which it would carry all that passes through its first storage in use. With a rate the
        activity is studied alone: nothing is designed, and the plant's columns are left out.
    availabilities
        The values of α to try.
    long_cycles
        The values of η to try.
    time_limit
        Seconds for designing all rows again, and as many for the first design of a network; None is 60.
    progress
        Called as ``progress(done, rows)`` as the rows are designed.

    Returns
    -------
    DataFrame
        A row for each α and η, and for a process each kind of ``failure``: ``time`` (type 1) and ``batch`` (type
        2). ``plant_cost`` is the total cost net of sales, and ``plant_cost_change`` its rise over that of the network
        as given. ``plant_status`` and ``plant_gap`` are those of the row's design. Where there is none, the figures
        are NaN and the status is ``infeasible``, ``no optimum`` or, after the time limit or Ctrl-C, ``not designed``.
        ``plant_long_cycle_batches`` is the η of that design, which raises η to get a whole number of good batches.
        The activity has its ``rate``, ``batch_size``, ``cycle_time`` and ``cost``, and as ``storage_size`` the room
        that its own flows need.

    Raises
    ------
    InputError
        If there is no such activity, it needs a `rate` and has none, or a value is outside its range.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> curves = sensitivity(result, "reactor", availabilities=[0.9], long_cycles=[10])
    >>> round(curves.set_index("failure").at["batch", "batch_size"])
    1080
    """
    import pandas as pd

    network = design.network if isinstance(design, Design) else designing.check_network(design)
    chosen = network.activity(activity)
    alphas = sorted({envelopes.check_availability(alpha) for alpha in availabilities})
    etas = sorted({whole_number(eta, "A number of batches in a long cycle", 1) for eta in long_cycles})
    seconds = Budget(designing.TIME_LIMIT if time_limit is None else time_limit).time_limit
    given = None
    if rate is None:
        given = design if isinstance(design, Design) else designing.design(network, time_limit=seconds)
        rate = _good_output(given, chosen)
    elif not (isinstance(rate, numbers.Real) and 0 < float(rate) < math.inf):
        raise InputError(f"The rate is {shown(rate)}. Give a number above 0.")
    costs = {store.name: (store.holding_cost, store.capital_cost) for store in network.storages}
    failures = ("time", "batch") if isinstance(chosen, Process) else ("time",)
    rows = []
    for failure, eta, alpha in itertools.product(failures, etas, alphas):
        flows = [(envelope, *costs[storage]) for storage, envelope in _envelopes(chosen, failure, alpha, eta)]
        running, lost_time = (rate / alpha, 1.0) if failure == "batch" else (rate, alpha)
        if isinstance(chosen, Demand):
            batch = running * chosen.order_interval
            cost = lots.cost_split(batch, running, flows, price=-chosen.price).total
        elif (psi := lots.aggregated_cost(chosen.capital_cost, flows)) or not chosen.setup_cost:
            batch = lots.batch_size(chosen.setup_cost, running, psi)
            cost = lots.lot_cost(chosen.setup_cost, running, psi, chosen.price)
        else:
            continue  # with no failures its batch would cost nothing, and have no optimum
        room = batch * sum(envelope.width for envelope, _, _ in flows)
        rows.append((failure, eta, alpha, running, batch, lots.cycle_time(batch, running, lost_time), cost, room))
    frame = pd.DataFrame(rows, columns=COLUMNS)
    frame.attrs = {"activity": chosen.name, "output": float(rate), "time_unit": network.time_unit}
    frame.attrs["given"] = redesign.Setting.of(chosen)._asdict()
    if given is not None:
        settings = [redesign.Setting(*row[:3]) for row in rows]
        columns, facts = redesign.plant_costs(given, chosen, settings, Budget(seconds), progress)
        frame = frame.assign(**columns)
        frame.attrs |= facts
    return frame


def _envelopes(activity: Any, failure: str, alpha: float, eta: int) -> list[tuple[str, envelopes.Envelope]]:
    if not isinstance(activity, Process):
        return [(activity.storage, envelopes.time_loss_envelope(activity.transfer_fraction, alpha, eta))]
    # With no allowance for rounded failures, so that the curves are smooth like the paper's.
    fractions = activity.feed_fraction, activity.discharge_fraction
    by_role = envelopes.process_envelopes(*fractions, failure == "batch", alpha, eta)
    amounts = {"feed": activity.feeds, "product": activity.products, "waste": activity.wastes or activity.products}
    return [(name, each.scaled(amount)) for role, each in by_role.items() for name, amount in amounts[role].items()]


def _good_output(design: Design, activity: AnyActivity) -> float:
    if rate := design.rates[activity.name]:
        return rate * (activity.availability if activity.spoils else 1.0)
    for flow in activity.flows:
        if passing := sum(route.rate for route in design.routes if route.storage == flow.storage and route.inflow):
            return passing / flow.amount
    raise InputError(f"{shown(activity.name)} is not built, and its storages are not in use. Give a rate (--rate).")
