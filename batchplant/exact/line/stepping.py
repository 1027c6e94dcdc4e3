"""The timing step on thousands of heads at once, in NumPy."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.loading import Kernels
from batchplant.kernels.tables import Tier, Variant, build_line, tier_of
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import Objective

_LANES = 4096  # so many heads stay in the processor's cache


class Heads(NamedTuple):
    """Beginnings of sequences, all of one length. The last axis of each array runs over the heads."""

    states: np.ndarray  # [slot, head], with the score last
    sequences: np.ndarray  # [position, head], after a first row of "no batch"
    left: np.ndarray  # the number of the set of batches not yet placed

    @property
    def last(self) -> np.ndarray:
        """The product that each head ends with."""
        return self.sequences[-1]

    def only(self, chosen: np.ndarray) -> "Heads":
        """Return the heads at some indices."""
        return Heads(*(part.take(chosen, axis=-1) for part in self))


class Stepper:
    """A line in whole numbers of type `dtype`. A set of batches has the number ``counts @ places``."""

    def __init__(self, whole: PlantArrays, objective: Objective, dtype: str) -> None:
        # Both of these tiers keep the score in a slot of its own.
        buffered = dtype != "object" and tier_of(whole, objective) in (Tier.PLAIN, Tier.BUFFERED)
        self.summed = objective.summed
        variant = Variant(Tier.BUFFERED if buffered else Tier.GENERAL, self.summed, dtype, compiled=False)
        self.line = line = build_line(whole, objective, variant)
        self._step = Kernels(line, variant).step
        table, starts = self._step.recipe(line, 0, np.arange(line.products))
        self._recipes = table[starts + np.arange(line.rows)[:, None]]
        *places, set_count = np.cumprod([1, *(whole.batches + 1)])
        self.places = np.array(places)
        self.counts = np.arange(set_count)[:, None] // self.places % (whole.batches + 1)  # [set, product]

    def field(self, field: int) -> np.ndarray:
        """Return each product's RELEASE, DATE or WEIGHT."""
        return self._recipes[self._step.batch_row(self.line, field)]

    def setups(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return the set-ups between pairs of products, indexed [unit, pair]."""
        if not self.line.has_setups:
            return np.zeros((self.line.units, 1), self.line.table.dtype)
        table, starts = self._step.setup_between(self.line, 0, before, after)
        return table[starts + np.arange(self.line.units)[:, None]]

    def advanced(self, states: np.ndarray, last: np.ndarray, products: np.ndarray) -> np.ndarray:
        """Return each state after one more batch."""
        after = np.empty_like(states)
        for first in range(0, len(products), _LANES):
            part = slice(first, first + _LANES)
            recipes, setups = self._recipes.take(products[part], axis=1), self.setups(last[part], products[part])
            self._step.advance(self.line, 0, (states[:, part], 0), (recipes, 0), (setups, 0), (after[:, part], 0), None)
        return after

    def root(self) -> Heads:
        """Return the one head with no batch."""
        table, start = self._step.empty_state(self.line, 0)
        everything = np.array([len(self.counts) - 1])
        return Heads(table[start : start + self.line.slots, None], np.array([[self.line.products]]), everything)

    def extended(self, heads: Heads) -> Heads:
        """Return each head with each batch that may follow it."""
        parents, products = np.nonzero(self.counts[heads.left])
        heads = heads.only(parents)
        states = self.advanced(heads.states, heads.last, products)
        return Heads(states, np.vstack([heads.sequences, products]), heads.left - self.places[products])
