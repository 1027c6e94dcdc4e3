"""Gradient ascent on the variables of a bound."""

from typing import NamedTuple, Protocol

import numpy as np

from batchplant.kernels.flows import shared
from batchplant.plant.arrays import PlantArrays
from batchplant.problems.line.problem import LineProblem

# These constants, and the first steps and temperatures of each form, were tuned on random plants.
_COOLING_STEPS, _COOLING_POWER = 20, 1.25
_MEMORY = 0.1  # the weight of the latest gradient in the scale of a step
_AVERAGED_PART = 8  # an average is mostly over the last of this many parts of the steps


class BoundFamily(Protocol):
    """A family of bounds, with variables that choose one of them."""

    def __init__(self, problem: LineProblem) -> None: ...

    @staticmethod
    def suits(problem: LineProblem) -> bool:
        """Return whether it can add to the other bounds, within a few hundred megabytes."""

    @staticmethod
    def step_seconds(problem: LineProblem) -> float:
        """Return a rough time for `improve`, from the size of the plant."""

    def improve(self) -> None:
        """Take one gradient step, in floating point."""

    def certify(self) -> int:
        """Return the bound that the variables now give, worked out in whole numbers."""


class Start(NamedTuple):
    """The first values of some variables, their first step, and their range."""

    values: np.ndarray
    rate: float
    lowest: float = -np.inf
    highest: float = np.inf


class AscentVariables(NamedTuple):
    """Views of some variables. The average of the latest values gives a better bound than the last, which jitters."""

    value: np.ndarray
    average: np.ndarray
    gradient: np.ndarray


class Ascent:
    """The steps shrink with `heat`, which also sets how soft a minimum is. It falls with no need to know the budget."""

    def __init__(self, *starts: Start) -> None:
        self._table = np.zeros((shared.HIGHEST + 1, sum(start.values.size for start in starts)))
        self._steps, self.heat = 0, 1.0
        self.variables: list[AscentVariables] = []
        parts = np.split(self._table, np.cumsum([start.values.size for start in starts[:-1]]), axis=1)
        for start, part in zip(starts, parts, strict=True):
            part[[shared.VALUE, shared.AVERAGE]] = start.values.ravel().clip(start.lowest, start.highest)
            part[shared.RATE], part[shared.LOWEST], part[shared.HIGHEST] = start.rate, start.lowest, start.highest
            rows = shared.VALUE, shared.AVERAGE, shared.GRADIENT
            self.variables.append(AscentVariables(*(part[row].reshape(start.values.shape) for row in rows)))

    def step(self) -> None:
        """Move the variables along their gradients."""
        self._steps += 1
        shared.climb(self._table, self.heat, max(_MEMORY, 1 / self._steps), min(1.0, _AVERAGED_PART / self._steps))
        self.heat = (1 + self._steps / _COOLING_STEPS) ** -_COOLING_POWER


def shares(logits: np.ndarray) -> np.ndarray:
    """Return shares that sum to 1, in proportion to ``exp(logits)``."""
    powers = np.exp(logits)
    return powers / powers.sum()


def whole_shares(logits: np.ndarray, total: int) -> np.ndarray:
    """Return `shares` as whole numbers that sum to `total` exactly."""
    running = np.minimum(np.rint(shares(logits).cumsum() * total).astype(np.int64), total)
    running[-1] = total
    return np.diff(running, prepend=0)


def typical_difference(ticks: PlantArrays) -> float:
    """Return a time by which the batches differ on a unit, as the scale of steps and temperatures."""
    occupation = ticks.occupation
    return float(max(occupation.std(axis=0).mean() + ticks.setup.std(), 0.05 * occupation.mean(), 1e-3))
