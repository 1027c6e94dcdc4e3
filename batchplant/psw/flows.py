"""Which activities to build, and at what rates: a network as a concave flow problem."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, shown
from batchplant.common.limits import MILP_NONZEROS, Limit
from batchplant.models import concave
from batchplant.models.concave import ConcaveProblem, NoFeasibleRates, UnlimitedProfit
from batchplant.models.concave.problem import Incumbent
from batchplant.models.concave.vertices import BADLY_SCALED, Vertices, nearest_imbalances
from batchplant.psw import lots
from batchplant.psw.activities import Demand
from batchplant.psw.display import listed
from batchplant.psw.network import Network
from batchplant.psw.result import InfeasibleError

# Given rates may have been rounded: they are made to balance if no rate has to move by more than this share.
ROUNDED_RATES = 1e-4
# Given rates may come from a solver. Its noise is absolute, or a share of the flows beside a rate. That share is
# smaller inside a rate's range, where a small rate may be meant.
_SOLVER_TOLERANCE, _NOISE_OUTSIDE, _NOISE_INSIDE = 1e-6, 1e-8, 1e-12
SEGMENTS = Limit(64_000, "segments in all", "Use fewer segments, or leave them out.")
_MOST_NAMED = 12


def flow_problem(network: Network) -> ConcaveProblem:
    """Return the network with every batch size at its optimum, so that only the rates are left to choose."""
    row_of = {store.name: row for row, store in enumerate(network.storages)}
    gains: dict[tuple[int, int], float] = {}
    prices, weights = [], []
    for column, (activity, psi) in enumerate(zip(network.activities, network.aggregated_costs(), strict=True)):
        for flow in activity.flows:
            place = row_of[flow.storage], column
            net = gains.get(place, 0.0) + flow.gain
            gains[place] = net if abs(net) > 1e-14 * abs(flow.gain) else 0.0  # a catalyst comes back whole
        if isinstance(activity, Demand):
            prices.append(psi * activity.order_interval - activity.price)
            weights.append(0.0)
        else:
            prices.append(activity.price)
            weights.append(lots.lot_cost(activity.setup_cost, 1.0, psi))
    lower, upper = np.array([activity.rate_range for activity in network.activities]).T
    matrix = sparse.coo_array((list(gains.values()), np.array(list(gains)).T), shape=(len(row_of), len(prices)))
    names = tuple(activity.name for activity in network.activities)
    rhs = np.zeros(len(row_of))
    return ConcaveProblem(matrix, rhs, lower, upper, np.array(prices), np.array(weights), 0.5, names, tuple(row_of))


def cheapest_rates(
    problem: ConcaveProblem, budget: Budget, segments: int | None, may_branch: bool, on_progress: Any
) -> Incumbent:
    """Return the best rates found and a bound, or say why the network has no optimum."""
    segments = None if segments is None else _checked_segments(problem, segments)
    try:
        return concave.solve_concave(problem, budget, segments=segments, may_branch=may_branch, on_progress=on_progress)
    except (NoFeasibleRates, UnlimitedProfit) as error:
        raise _explained(problem, error) from None


def build_model(problem: ConcaveProblem, segments: int) -> Any:
    """Return the Pyomo MILP, or say why the network has no optimum."""
    try:
        return concave.concave_model(problem, _checked_segments(problem, segments))
    except (NoFeasibleRates, UnlimitedProfit) as error:
        raise _explained(problem, error) from None


def given_rates(network: Network, problem: ConcaveProblem, given: Mapping[Any, float]) -> np.ndarray:
    """Return the user's rates, with each one not given at its least, and rounding errors balanced out."""
    rates = problem.lower.copy()
    for name, rate in given.items():
        column = problem.activities.index(network.activity(name).name)
        if isinstance(rate, bool | str) or rate is None or not math.isfinite(rate):
            raise _outside_range(problem, column, rate)
        rates[column] = rate
    inside = np.clip(rates, problem.lower, problem.upper)
    if (is_wrong := np.abs(rates - inside) > _solver_noise(problem, inside, _NOISE_OUTSIDE)).any():
        column = int(is_wrong.argmax())
        raise _outside_range(problem, column, float(rates[column]))
    # A rate of 8e-9 would build its activity. It is taken as 0, unless the storages need it to balance.
    limit = np.where(inside - problem.lower <= problem.upper - inside, problem.lower, problem.upper)
    is_noise = np.abs(inside - limit) <= _solver_noise(problem, inside, _NOISE_INSIDE)
    with suppress(InfeasibleError):
        return _balanced(problem, np.where(is_noise, limit, inside))
    return _balanced(problem, inside)


def _solver_noise(problem: ConcaveProblem, rates: np.ndarray, share: float) -> np.ndarray:
    """Return how far a solver may have put each rate from a limit that it should be at.

    That is a solver's absolute tolerance, or else a share of the least flow through any of the activity's storages.
    A storage that is not in use counts as the least busy one that is, so a huge flow elsewhere excuses nothing.
    """
    size = np.max([rates, np.nan_to_num(problem.upper, posinf=0)]) or math.inf
    absolute = min(_SOLVER_TOLERANCE, ROUNDED_RATES * size)  # less, where the network's units make all rates tiny
    passing = problem.throughputs(rates)
    passing[passing == 0] = min(passing[passing > 0], default=0)
    entries, least = problem.magnitudes.tocoo(), np.full(len(rates), math.inf)
    np.minimum.at(least, entries.col, passing[entries.row] / entries.data)
    return np.maximum(absolute, share * np.nan_to_num(least, posinf=0))


def _balanced(problem: ConcaveProblem, rates: np.ndarray) -> np.ndarray:
    """Return the nearest rates that balance, or say which storages are too far from it."""
    left = problem.matrix @ rates
    if not problem.shortfalls(rates).any():
        return rates
    # Three columns for each rate: itself, and what is added and taken away, at a price for each share of it.
    play = ROUNDED_RATES * rates
    price = 1 / np.where(rates > 0, rates, math.inf)
    nearest = ConcaveProblem(
        sparse.hstack([problem.matrix, problem.matrix, -problem.matrix]),
        problem.rhs,
        np.r_[rates, 0 * rates, 0 * rates],
        np.r_[rates, np.minimum(play, problem.upper - rates), np.minimum(play, rates - problem.lower)],
        np.r_[price, price, price],
        np.zeros(3 * len(rates)),
    )
    try:
        _, added, taken = Vertices(nearest).first(nearest.price).reshape(3, -1)
    except NoFeasibleRates:
        shares = np.abs(left) / np.maximum(problem.throughputs(rates), 1e-300)
        left = np.where(shares >= min(ROUNDED_RATES, shares.max()), left, 0)
        remedy = "Change the rates, or give one for each activity that is to be built."
        raise _unbalanced(problem, left, "The given rates do not balance:", remedy) from None
    return np.clip(rates + added - taken, problem.lower, problem.upper)


def _outside_range(problem: ConcaveProblem, column: int, rate: object) -> InputError:
    name, low, high = problem.activities[column], problem.lower[column], problem.upper[column]
    return InputError(f"The rate of {shown(name)} is {shown(rate)}. Give {low:g} to {high:g}.")


def _checked_segments(problem: ConcaveProblem, segments: int) -> int:
    count = whole_number(segments, "The number of segments", 1)
    SEGMENTS.enforce(count * int(np.count_nonzero(problem.weight)))
    replace(MILP_NONZEROS, remedy=SEGMENTS.remedy).enforce(count * problem.matrix.nnz)
    return count


def _explained(problem: ConcaveProblem, error: NoFeasibleRates | UnlimitedProfit) -> Exception:
    """Return the error for a user, which names the activities or the storages at fault."""
    if isinstance(error, UnlimitedProfit):
        names = listed([shown(problem.activities[column]) for column in error.columns], _MOST_NAMED)
        return InputError(
            f"The profit is unlimited: running more of {names} always earns more than it costs. "
            "Give one of them a max_rate, or check their prices."
        )
    if (left := nearest_imbalances(problem, error)).any():
        remedy = "Add a source for what is short or an outlet for what is over, or ease the rate limits."
        return _unbalanced(problem, left, "No rates balance every storage. At the nearest,", remedy)
    return InputError(BADLY_SCALED)


def _unbalanced(problem: ConcaveProblem, left: np.ndarray, opening: str, remedy: str) -> InfeasibleError:
    amounts = {problem.storages[row]: float(left[row]) for row in np.argsort(-np.abs(left), kind="stable") if left[row]}
    parts = [
        f"{shown(name)} is {'over' if amount > 0 else 'short'} by {abs(amount):.7g}" for name, amount in amounts.items()
    ]
    return InfeasibleError(f"{opening} {listed(parts, _MOST_NAMED)} (in units of rate). {remedy}", amounts)
