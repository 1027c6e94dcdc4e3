"""What the position MILP of a plant holds, worked out before it is built: big-M values, valid inequalities, size."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import FLOWTIME, MAKESPAN, Objective

FormulationName = Literal["strong", "textbook"]
FORMULATIONS: tuple[FormulationName, ...] = get_args(FormulationName)

# Beyond this many entries, the headway rows make the first LP too slow to be of use.
_MOST_HEADWAY_ENTRIES = 500_000


def as_formulation(name: object) -> FormulationName:
    """Return the formulation with this name, in any letter case."""
    for formulation in FORMULATIONS:
        if str(name).strip().casefold() == formulation:
            return formulation
    raise InputError(f"The formulation {shown(name)} is unknown. {suggestion(name, FORMULATIONS)}")


class Formulation:
    """Decides which variables and rows a model needs. A `horizon` replaces every time bound derived from the data."""

    def __init__(
        self, arrays: PlantArrays, objective: Objective, name: FormulationName, horizon: float | None = None
    ) -> None:
        #: Whether the objective needs a variable for lateness. The others are plain sums of completion times.
        self.has_lateness = objective not in (MAKESPAN, FLOWTIME)
        if self.has_lateness:
            arrays = replace(arrays, due=objective.dates(arrays))
        self.arrays, self.objective, self.strong = arrays, objective, name == "strong"
        batches, products = arrays.batch_count, arrays.product_count
        derived = self.strong and horizon is None
        self.latest = latest_completions(arrays) if derived else np.full(batches, float(horizon or arrays.horizon))
        # Under blocking alone, headways save nodes but no time, since they need a variable for each pair of products.
        pairs_matter = arrays.setup.any() or np.isfinite(arrays.max_hold).any()
        self.coupled = coupled_units(arrays) if self.strong and pairs_matter else []
        if len(self.coupled) * batches * products**2 > _MOST_HEADWAY_ENTRIES:
            self.coupled = []
        # Successions are between products where headways need that, and else between kinds of set-up.
        self.kind = np.arange(products) if self.coupled else arrays.setup_kind
        self.kind_leader = np.unique(self.kind, return_index=True)[1]
        self.has_successions = bool(self.coupled) or bool(arrays.setup.any())
        can_be_late = np.isfinite(arrays.due) & (arrays.weight > 0)
        self.weights = np.unique(arrays.weight[can_be_late]) if objective.weighted else np.ones(1)
        # Where all products use a pool, the positions alone say who used a tank last.
        self.is_shared = np.bincount(arrays.pool[arrays.pool >= 0], minlength=len(arrays.pool_gap)) == products

    @property
    def largest_term(self) -> float:
        """The most that one batch can add to the objective."""
        return float(self.latest[-1] * self.weights.max(initial=0))

    @property
    def nonzeros(self) -> int:
        """The size of the model, rounded up."""
        arrays, products, kinds = self.arrays, self.arrays.product_count, len(self.kind_leader)

        def varying(table: np.ndarray) -> int:
            """Count the columns that take a coefficient for each product."""
            return int((table != table[0]).any(axis=0).sum())

        work = arrays.transfer[:, :-1] + arrays.processing
        tables = work, arrays.transfer[:, 1:], arrays.min_wait, arrays.max_wait, arrays.release
        sums = (
            2
            + sum(map(varying, tables))
            + np.isfinite(arrays.max_hold[:, arrays.max_hold.any(axis=0)]).any(axis=0).sum()
        )
        dedicated = arrays.pool_count[~self.is_shared]
        sums += varying(arrays.transfer[:, arrays.pool_gap + 1]) + (dedicated + 1).sum()
        each = 10 * arrays.unit_count + 2 * len(arrays.pool_gap) + (4 * dedicated + 2).sum()
        if self.has_successions:
            alike = np.bincount(arrays.setup_kind[self.kind_leader])
            each += alike @ np.count_nonzero(arrays.setup, axis=2) @ alike + len(self.coupled) * (kinds**2 + 2)
            each += 2 * kinds**2 + 2 * products if self.strong else kinds**2 + 2 * kinds * products
        if self.has_lateness:
            each += (products + 2) * len(self.weights)
        return int(sums * products + each) * arrays.batch_count

    def enforce_limit(self) -> None:
        """Refuse a model that is too large to build."""
        limits.MILP_NONZEROS.enforce(self.nonzeros)


def latest_completions(arrays: PlantArrays) -> np.ndarray:
    """[N]: a time by which each position is complete in the earliest schedule of any sequence.

    It is that of making the slowest batches first, and only one at a time.
    """
    changeover = np.maximum(arrays.setup.max(axis=(0, 2))[arrays.setup_kind], arrays.pool_cleaning.max(initial=0))
    return arrays.release.max() + np.sort(np.repeat(arrays.passage + changeover, arrays.batches))[::-1].cumsum()


def rigid_gaps(arrays: PlantArrays) -> np.ndarray:
    """[M - 1]: whether every batch spends a fixed time between two units."""
    return np.asarray((arrays.max_wait <= arrays.min_wait).all(axis=0))


def coupled_units(arrays: PlantArrays) -> list[int]:
    """Return the units whose next unit can hold a batch back, leaving out those that move rigidly with the last."""
    limited = np.isfinite(arrays.max_wait).all(axis=0)
    rigid = rigid_gaps(arrays)
    no_hold = arrays.max_hold.max(axis=0) == 0
    return [unit for unit in np.flatnonzero(limited).tolist() if not (unit and rigid[unit - 1] and no_hold[unit])]


def headways(arrays: PlantArrays, unit: int) -> np.ndarray:
    """[P, P]: the least time from one batch's leaving a unit to the next batch's leaving it.

    That is the longest path between the two events, along the lags of just these two batches.
    """
    products, units = arrays.processing.shape
    work = arrays.transfer[:, :-1] + arrays.processing
    first = np.full((units, products), -np.inf)
    first[unit] = 0
    for later in range(unit + 1, units):
        first[later] = first[later - 1] + arrays.min_wait[:, later - 1] + work[:, later]
    for sooner in range(unit - 1, -1, -1):
        slack = arrays.max_hold[:, sooner + 1] + arrays.max_wait[:, sooner]
        first[sooner] = first[sooner + 1] - work[:, sooner + 1] - slack

    # Each unit's becoming free holds the second batch back: through least lags from before, greatest from behind.
    least = np.full((products, products), -np.inf)
    for other in range(units):
        if other <= unit:
            lag = work[:, other : unit + 1].sum(axis=1) + arrays.min_wait[:, other:unit].sum(axis=1)
        else:
            stays = (work + arrays.max_hold)[:, unit + 1 : other]
            lag = -stays.sum(axis=1) - arrays.max_wait[:, unit:other].sum(axis=1)
        setup = arrays.setup[:, :, other][np.ix_(arrays.setup_kind, arrays.setup_kind)]
        np.maximum(least, (first[other] + arrays.transfer[:, other + 1])[:, None] + setup + lag, out=least)
    return least
