"""A plant and an objective, in the forms that methods work on."""

from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from batchplant.kernels import variants
from batchplant.kernels.loading import Kernels
from batchplant.kernels.tables import Tier, Variant, build_line, tier_of
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import MAKESPAN, Objective, as_objective
from batchplant.plant.plant import Plant
from batchplant.plant.schedule import Schedule
from batchplant.problems.scale import to_scale

# How much worse than the sequences tried beforehand another may be, and still get its exact value in 16 bits.
_HEADROOM = 1.2
_TIMING = Variant(Tier.GENERAL, summed=False, dtype="float64")


class Timer:
    """Times sequences of one plant, in O(M) a batch however many tanks there are."""

    def __init__(self, arrays: PlantArrays, compiled: bool = True) -> None:
        gaps = np.arange(arrays.unit_count - 1)
        # The kernel keeps the pools itself, and shows the timing step just the one tank that is next in each gap.
        one_tank = replace(
            arrays,
            pool=np.broadcast_to(gaps, arrays.pool.shape),
            pool_gap=gaps,
            pool_count=np.ones_like(gaps),
            pool_cleaning=np.zeros(len(gaps)),
        )
        variant = replace(_TIMING, compiled=compiled)
        self._line = build_line(one_tank, MAKESPAN, variant)
        self._time_sequence = Kernels(self._line, variant).timing.time_sequence
        self._pool = np.array(arrays.pool, dtype=np.int64)
        self._first_tank = np.append(0, arrays.pool_count.cumsum()).astype(np.int64)
        self._cleaning = np.array(arrays.pool_cleaning, dtype=float)

    def events(self, sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `fill` and `leave`, indexed [position, unit]."""
        events = np.empty((len(sequence), 2, self._line.units))
        self._time_sequence(
            self._line,
            np.array(sequence, dtype=np.int32),
            (self._pool, self._first_tank, self._cleaning),
            np.zeros(self._line.slots),
            np.zeros(self._first_tank[-1]),
            np.zeros(len(self._cleaning), np.int64),
            events.reshape(-1),
        )
        return events[:, 0], events[:, 1]


@cache
def load_timing() -> None:
    """Compile or load the timing kernel, so that no clock need run meanwhile."""
    Timer(Plant.from_times([[1]]).arrays).events(np.zeros(1, np.int32))


def timing_is_missing() -> bool:
    """Return whether `load_timing` would have to compile."""
    return variants.is_missing(variants.load("timing", _TIMING).time_sequence)


class LineProblem:
    """Sequences are int32 arrays with a product index for each batch. Costs are whole numbers, in ticks.

    A problem that is not `compiled` is timed in plain Python, and methods that can do so then avoid its kernels.
    With `arrays`, it is that line and not the plant's own, and has no `schedule`.
    """

    def __init__(
        self, plant: Plant, objective: Objective | str, compiled: bool = True, arrays: PlantArrays | None = None
    ) -> None:
        objective = as_objective(objective)
        self.plant, self.objective, self.compiled = plant, objective, compiled
        self.summed = objective.summed
        self.arrays = arrays or plant.arrays
        self.scale = to_scale(self.arrays, objective)
        self.ticks = self.scale.ticks
        self.as_line = self.ticks  # what the sorting rules see
        self._timer = Timer(self.ticks, compiled)
        #: Kernels work without negative numbers, so their value of a maximum tardiness is higher by this.
        self.offset = 0 if self.summed else int(objective.finite_dates(self.ticks).max())

    def events(self, sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `fill` and `leave` in ticks, indexed [position, unit]."""
        return self._timer.events(sequence)

    def completion(self, sequence: np.ndarray) -> np.ndarray:
        """Return when each position is complete, in ticks."""
        return self.events(sequence)[1][:, -1] + self.ticks.transfer[sequence, -1]

    def cost(self, sequence: np.ndarray) -> int:
        """Return the objective in ticks."""
        return int(self.objective.cost(self.ticks, sequence, self.completion(sequence)))

    def schedule(self, sequence: np.ndarray) -> Schedule:
        """Time a sequence on the true values."""
        names = self.plant.product_names
        events = map(self.scale.true_times, self._five_events(sequence))
        return Schedule(self.plant, tuple(names[product] for product in sequence.tolist()), *events)

    def true_value(self, sequence: np.ndarray) -> Fraction:
        """Return the objective on the true values."""
        return self.scale.true_value(self.arrays, sequence, self._five_events(sequence)[-1][:, -1])

    def _five_events(self, sequence: np.ndarray) -> list[np.ndarray]:
        """Whole ticks keep decimals clean where they are exact."""
        arrays = self.ticks if self.scale.exact_times else self.scale.reduced
        fill, leave = (self._timer if self.scale.exact_times else Timer(arrays, self.compiled)).events(sequence)
        start = fill + arrays.transfer[sequence, :-1]
        return [fill, start, start + arrays.processing[sequence], leave, leave + arrays.transfer[sequence, 1:]]

    @property
    def is_exact(self) -> bool:
        """Whether each cost stands for one true value of the objective."""
        return self.scale.exact

    def in_plant_units(self, cost: int) -> float:
        """Return a cost as an objective value. Where the scale is not exact, this is at most the true value."""
        return float(self.scale.value(cost))

    @cached_property
    def kernels(self) -> Kernels:
        """The narrowest lanes that hold every value worth comparing."""
        ticks = self.ticks
        if not self.summed and ticks.horizon + self.offset > 0:
            in_order = ticks.expand(np.arange(ticks.product_count))
            probes = in_order, in_order[::-1], np.random.default_rng(0).permutation(in_order)
            typical = max(self.completion(probe).max() for probe in probes) + self.offset
            if _HEADROOM * typical + ticks.setup.max() + ticks.pool_cleaning.max(initial=0) < 2**16 - 1:
                return self.kernels_in("uint16")
        return self.wide_kernels

    @cached_property
    def wide_kernels(self) -> Kernels:
        """Lanes that hold the value of every sequence."""
        summands = self.ticks.batches @ self.objective.weights(self.ticks) if self.summed else 1
        return self.kernels_in(
            "int32" if 2 * (self.ticks.horizon + self.offset + 1) * max(1, summands) < 2**31 else "int64"
        )

    @cached_property
    def scalar_kernels(self) -> Kernels:
        """For kernels that time one sequence at a time, and so gain nothing from narrow numbers."""
        return self.kernels_in("int64")

    def kernels_in(self, dtype: str) -> Kernels:
        """Lay the line out in lanes of a given type."""
        ticks = _with_few_tanks(self.ticks)
        variant = Variant(tier_of(ticks, self.objective), self.summed, dtype)
        return Kernels(build_line(ticks, self.objective, variant), variant)


def _with_few_tanks(ticks: PlantArrays) -> PlantArrays:
    """Treat the largest pools as unlimited where a state would grow too large. Bounds stay valid."""
    most = max(4 * ticks.unit_count, 20_000 // ticks.batch_count, 128)
    by_size = np.argsort(ticks.pool_count, kind="stable")
    kept = np.sort(by_size[ticks.pool_count[by_size].cumsum() <= most])
    if len(kept) == len(by_size):
        return ticks
    renumbered = np.full(len(by_size) + 1, -1)
    renumbered[kept] = np.arange(len(kept))
    pools = {name: getattr(ticks, name)[kept] for name in ("pool_gap", "pool_count", "pool_cleaning")}
    return replace(ticks, pool=renumbered[ticks.pool], **pools)
