"""How a design's storages fare, batch by batch, under both models of failure."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, get_args

import numpy as np

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.limits import Limit
from batchplant.common.schema import as_name
from batchplant.psw import batches, designing, startup
from batchplant.psw.activities import Flow
from batchplant.psw.batches import Failures
from batchplant.psw.network import Network
from batchplant.psw.result import Design
from batchplant.psw.risks import Simulation, StockPath, StorageRisk

TRANSFERS = Limit(1_000_000, "transfers in one run", "Give a shorter horizon.")
OUTCOMES = Limit(20_000_000, "runs times storages", "Ask for fewer runs.")
_TRANSFERS_AT_ONCE, _TRANSFERS_OF_ONE_STORAGE = 4_000_000, 300_000  # for memory, and for Ctrl-C
_PATH_TURNS = 5_000
_SLACK = 1e-6  # as a share of what a storage is meant to hold


def simulate(
    design: Design | Network,
    *,
    runs: int = 1000,
    seed: int = 0,
    horizon: float | None = None,
    service_level: float = 0.95,
    sizes: Mapping[Any, float] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Simulation:
    """Play out a design batch by batch from time 0, with random failures and no corrective action.

    Parameters
    ----------
    design
        A design, or a network, which is designed first.
    runs
        The number of runs under each of the two models of failure.
    seed
        The seed of the random failures.
    horizon
        The length of a run. By default it is 1, or as long as the slowest activity needs for one long cycle.
    service_level
        The share of runs that the advised extra stock and room must cover.
    sizes
        Sizes by storage name, to test in place of those of the design.
    progress
        Called as ``progress(done, runs)`` as runs end.

    Returns
    -------
    Simulation
        Each storage's extremes, and its shares of runs with a stock-out and with an overflow.

    Raises
    ------
    InputError
        If a setting is not valid, a storage is unknown, or the runs would be too large.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> played = simulate(result, runs=20)
    >>> max(risk.overflow_share for risk in played.storages if risk.failures == "exact")
    0.0
    """
    network = design.network if isinstance(design, Design) else designing.check_network(design)
    given_sizes = check_settings(network, runs, seed, horizon, service_level, sizes)
    design = design if isinstance(design, Design) else designing.design(network)
    player, budget = _Player(design, horizon, seed), Budget()
    extremes = np.zeros((2, 2, len(design.storages), runs))  # failure model, lowest or highest, storage, run
    done = 0
    with budget.catching_interrupts():
        while done < runs and not budget.expired:
            count = min(player.runs_at_once, runs - done) if done else 1
            for model, failures in enumerate(get_args(Failures)):
                player.play(failures, extremes[model, :, :, done : done + count], budget, keep_paths=not done)
            done += 0 if budget.expired else count
            if progress:
                progress(done, runs)

    risks = []
    for model, failures in enumerate(get_args(Failures) if done else ()):
        for storage, lowest, highest, slack in zip(
            design.storages, *extremes[model, :, :, :done], player.slacks, strict=True
        ):
            size = given_sizes.get(storage.name, storage.size)
            short, over = (np.where(beyond > slack, beyond, 0) for beyond in (-lowest, highest - size))
            stock, room = (float(np.quantile(each, service_level, method="inverted_cdf")) for each in (short, over))
            shares = float(np.mean(short > 0)), float(np.mean(over > 0))
            least = 0.0 if abs(lowest.min()) <= slack else float(lowest.min())
            risks.append(
                StorageRisk(storage.name, failures, size, least, float(highest.max()), *shares, stock, stock + room)
            )
    settings = done, int(seed), player.horizon, float(service_level)
    return Simulation(design, *settings, tuple(risks), tuple(player.paths), budget.interrupted)


def check_settings(
    network: Network, runs: int, seed: int, horizon: float | None, service_level: float, sizes: Any
) -> dict[str, float]:
    """Refuse bad settings before any design is made, and return the given sizes by name."""
    OUTCOMES.enforce(whole_number(runs, "The number of runs", 1) * len(network.storages))
    whole_number(seed, "The seed", 0)
    if horizon is not None and not (isinstance(horizon, numbers.Real) and 0 < float(horizon) < math.inf):
        raise InputError(f"The horizon is {shown(horizon)}. Give a time above 0.")
    if not (isinstance(service_level, numbers.Real) and 0 < float(service_level) <= 1):
        raise InputError(f"The service level is {shown(service_level)}. Give a share above 0 and at most 1.")
    known, named = [store.name for store in network.storages], {as_name(k): v for k, v in (sizes or {}).items()}
    for name, size in named.items():
        if name not in known:
            raise InputError(f"There is no storage {shown(name)}. {suggestion(name, known)}")
        if not (isinstance(size, numbers.Real) and 0 <= float(size) < math.inf):
            raise InputError(f"The size of {shown(name)} is {shown(size)}. Give a number, 0 or more.")
    return {name: float(size) for name, size in named.items()}


class _Player:
    """Plays many runs at once, one storage after another."""

    def __init__(self, design: Design, horizon: float | None, seed: int) -> None:
        self._design, self._random = design, np.random.default_rng(seed)
        self._built = [pair for pair in zip(design.network.activities, design.activities, strict=True) if pair[1].built]
        self._routes = startup.by_storage(design.network.storages, design.routes)
        self._flows: dict[str, list[tuple[Flow, int]]] = {storage.name: [] for storage in design.storages}
        for index, (activity, _) in enumerate(self._built):
            for flow in activity.flows:
                self._flows[flow.storage].append((flow, index))
        self.horizon = self._default_horizon() if horizon is None else float(horizon)
        self._counts, transfers = self._count(self.horizon)
        TRANSFERS.enforce(int(min(sum(transfers), 1e18)))
        self.runs_at_once = int(
            max(1, min(_TRANSFERS_AT_ONCE / (sum(transfers) + 1), _TRANSFERS_OF_ONE_STORAGE / (max(transfers) + 1)))
        )
        self.slacks = [
            sum(_SLACK * (route.lead + route.lag) + 1e-9 * route.rate * self.horizon for route in routes)
            for routes in self._routes.values()
        ]
        self.paths: list[StockPath] = []

    def play(self, failures: Failures, extremes: np.ndarray, budget: Budget, keep_paths: bool) -> None:
        """Fill `extremes` with each storage's lowest and highest stock in each run."""
        runs = extremes.shape[-1]
        drawn: dict[int, batches.PlayedBatches] = {}
        for row, storage in enumerate(self._design.storages):
            if budget.expired:
                return
            for index in sorted({index for _, index in self._flows[storage.name]} - drawn.keys()):
                shape = runs, int(self._counts[index])
                drawn[index] = batches.play(*self._built[index], failures, shape, self._random)
            flows = [(flow, drawn[index]) for flow, index in self._flows[storage.name]]
            times, before, after = batches.stock_over_time(storage.initial_stock, flows, runs, self.horizon)
            extremes[:, row] = np.minimum(before, after).min(axis=1), np.maximum(before, after).max(axis=1)
            if keep_paths and flows:
                time = times[0, :_PATH_TURNS].repeat(2)
                stock = np.c_[before[0, :_PATH_TURNS], after[0, :_PATH_TURNS]].ravel()
                # Of the points at one time, the first is just before it.
                seen = np.where(np.diff(time, prepend=-1) > 0, np.nextafter(time, -1), time)
                lower, upper = storage.initial_stock + np.array(startup.stock_limits(self._routes[storage.name], seen))
                self.paths.append(StockPath(storage.name, failures, time, stock, lower, upper))

    def _count(self, horizon: float) -> tuple[list[float], list[float]]:
        """Return the batches of each activity, and the transfers of each storage."""
        counts = [batches.batch_count(*pair, horizon) for pair in self._built]
        return counts, [sum(counts[index] for _, index in flows) for flows in self._flows.values()]

    def _default_horizon(self) -> float:
        ends = [each.start + activity.long_cycle * each.batch_size / each.rate for activity, each in self._built]
        horizon = max([1.0, *ends])
        while horizon > 1 and sum(self._count(horizon)[1]) > TRANSFERS.most / 20:
            horizon = max(horizon / 2, 1.0)
        return horizon
