"""From a network to a checked design: rates first, then batches, cycles, starts and storages."""

import math
from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from typing import Any

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, recording_warnings, shown, suggestion, warn
from batchplant.common.text import amount
from batchplant.plant.result import Progress
from batchplant.psw import lots, startup
from batchplant.psw.activities import Demand, Process
from batchplant.psw.checker import check_design
from batchplant.psw.lots import Costs, Route
from batchplant.psw.network import Network
from batchplant.psw.parts import ActivityDesign
from batchplant.psw.result import Design

TIME_LIMIT = 60.0
METHODS = ("auto", "milp")


def design(
    network: Network,
    *,
    time_limit: float | None = TIME_LIMIT,
    method: str = "auto",
    segments: int | None = None,
    rates: Mapping[Any, float] | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Design:
    """Choose which activities to build, with their rates, batch sizes and start times, and size each storage.

    Parameters
    ----------
    network
        The storages, and every activity that could be built.
    time_limit
        Seconds for the search; None is 60. At the limit, or on Ctrl-C, the best design so far is returned.
    method
        ``auto`` proves the optimum by branching on the ranges of the rates. ``milp`` refines one MILP instead, and
        branches only where HiGHS cannot be trusted with its numbers.
    segments
        Solve one MILP with this many equal chords under each cost, and do not refine them.
    rates
        Rates by activity name, to be sized as they are given. An activity that is not listed runs at its least
        rate, and one within a solver's noise of a limit is taken as that limit. The search then only says how far
        the rates are from the optimum.
    progress
        Called with a `Progress` each time that the cost or the bound improves.

    Returns
    -------
    Design
        The cheapest design found, checked, with a lower bound on the cost of every design.

    Raises
    ------
    InfeasibleError
        If no rates balance the storages.
    InputError
        If the profit is unlimited, or an argument is not valid.

    Warns
    -----
    InputWarning
        If the scale of the network's numbers, and not the time limit, prevents a proof.

    Examples
    --------
    >>> import batchplant as bp
    >>> design(bp.read_network("rework-plant"))
    total cost 276,102 (optimal), 4 of 6 activities built
    """
    from batchplant.psw import flows

    check_network(network)
    if method not in METHODS:
        raise InputError(f"The method is {shown(method)}. {suggestion(method, METHODS)}")
    budget, trace = Budget(TIME_LIMIT if time_limit is None else time_limit), []

    def report(value: float, bound: float) -> None:
        trace.append(Progress(budget.elapsed, value, bound, "chords"))
        if progress:
            progress(trace[-1])

    def hurry() -> bool:
        return budget.interrupted or budget.elapsed > 1.05 * budget.time_limit + 0.1

    with budget.catching_interrupts(), recording_warnings() as warned:
        problem = flows.flow_problem(network)
        chosen = None if rates is None else flows.given_rates(network, problem, rates)
        best = flows.cheapest_rates(problem, budget, segments, method == "auto", report)
        best.offer(chosen)  # given rates put the bound to the test too
        chosen = best.rates if chosen is None else chosen
        sized = _size(network, (chosen + 0.0).tolist(), hurry)  # no rate is -0
        # The search and the sizing add up the same costs in different ways, so they differ by rounding.
        gross = sum(abs(each.material_cost) for each in sized.activities) + replace(sized.costs, material=0).total
        rounding = (2e-14 + 3e-16 * len(chosen)) * gross
        result = replace(sized, lower_bound=best.bound - rounding)
        if best.obstacle and result.status != "optimal":
            warn(f"The design is not proved optimal. {best.obstacle}")
        faults = check_design(result)
        startup_cost = sum(storage.startup_cost for storage in sized.storages)
        if abs(problem.cost(chosen) + startup_cost - result.total_cost) > rounding:
            faults.append("The search and the sizing disagree on the cost.")
    if faults:
        raise RuntimeError(f"The design failed its check, which is a fault in batchplant: {' '.join(faults[:3])}")
    warnings = tuple(dict.fromkeys([*network.warnings, *warned]))
    return replace(
        result, runtime=budget.elapsed, interrupted=budget.interrupted, trace=tuple(trace), warnings=warnings
    )


def flow_model(network: Network, segments: int = 8) -> Any:
    """Return the choice of rates as a Pyomo MILP, to extend or to write to a file.

    Parameters
    ----------
    network
        The storages, and every activity that could be built.
    segments
        The number of equal chords under each concave cost.

    Returns
    -------
    pyomo.ConcreteModel
        A model whose optimum is a lower bound on the true cost. ``model.rate[name]`` is an activity's rate, for use
        in further constraints. Pass the rates of a solution to `design` to size them.

    Raises
    ------
    InfeasibleError
        If no rates balance the storages.
    InputError
        If the profit is unlimited, or an argument is not valid.

    Examples
    --------
    >>> import batchplant as bp
    >>> model = flow_model(bp.read_network("rework-plant"), segments=4)
    >>> "reactor" in model.rate
    True
    """
    from batchplant.psw import flows

    return flows.build_model(flows.flow_problem(check_network(network)), segments)


def check_network(network: Network) -> Network:
    """Return a network, and refuse anything else."""
    if not isinstance(network, Network):
        raise InputError(f"{shown(network)} is not a Network. Build one, or read one with read_network.")
    return network


def _size(network: Network, rates: list[float], hurry: Callable[[], bool]) -> Design:
    """Work out batch sizes, cycles, start times and storage sizes for these rates."""
    activities, routes, costs = [], [], Costs()
    priced, aggregated = network.priced_flows(), network.aggregated_costs()
    for activity, rate, flows, psi in zip(network.activities, rates, priced, aggregated, strict=True):
        if isinstance(activity, Demand):
            batch = rate * activity.order_interval
            split = lots.cost_split(batch, rate, flows, price=-activity.price)
        else:
            batch = lots.batch_size(activity.setup_cost, rate, psi)
            split = lots.cost_split(batch, rate, flows, activity.setup_cost, activity.capital_cost, activity.price)
        cycle = lots.cycle_time(batch, rate, 1.0 if activity.spoils else activity.availability)
        by_cause = astuple(split)
        activities.append(ActivityDesign(activity.name, activity.kind, rate, batch, cycle, 0.0, split.total, *by_cause))
        costs += split
        for flow in activity.flows if rate else ():
            share, lead, lag = flow.envelope.share, flow.envelope.lead * batch, flow.envelope.lag * batch
            routes.append(Route(activity.name, flow.storage, flow.role, share * rate, lead, lag, flow.offset * cycle))

    fixed = {demand.name: demand.start for demand in network.demands if demand.start is not None}
    stock_is_free = not fixed and all(store.initial_stock is None for store in network.storages)
    if not stock_is_free:
        starts = startup.start_times(network.storages, routes, fixed, hurry=hurry)
        routes = startup.delayed(routes, starts)
        activities = [replace(each, start=starts.get(each.name, 0.0)) for each in activities]
    grouped, storages = startup.by_storage(network.storages, routes), []
    for store in network.storages:
        sized = startup.size_storage(store, grouped[store.name], None if stock_is_free else store.initial_stock or 0.0)
        costs += Costs(holding=store.holding_cost * sized.surplus, capital=store.capital_cost * sized.extra_room)
        storages.append(sized)

    notes = [doubt for process in network.processes for doubt in process.doubts()]
    notes += [_rounding_note(each) for each in network.processes if each.rounds_failures]
    if short := [f"{each.added_stock:.7g} in {shown(each.name)}" for each in storages if each.added_stock]:
        notes.append(f"The given opening stock is too little to start on. Add {', '.join(short)}.")
    if extra := sum(each.startup_cost for each in storages):
        notes.append(
            f"Surplus stock and extra room for the start-up cost {amount(extra)}. "
            "That is in the total cost and so in the gap, but the rates were chosen without it."
        )
    return Design(network, tuple(activities), tuple(storages), tuple(routes), costs, costs.total, notes=tuple(notes))


def _rounding_note(process: Process) -> str:
    spoilt = (1 - process.availability) * process.long_cycle
    return (
        f"Process {shown(process.name)} spoils {spoilt:.7g} of {process.long_cycle} batches on average. That is "
        f"rounded to {math.floor(spoilt)} or {math.floor(spoilt) + 1} in each long cycle, so that the running total "
        "stays within half a batch of the average. The sizes allow for that half batch."
    )
