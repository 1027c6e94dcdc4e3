"""The reference value that runs on an instance are scored against, and a run's relative gap to it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

OPTIMUM, RECORD, BEST_FOUND = "optimum", "record", "best found"


def deviation(value: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """Return ``(value - reference) / reference``: 0 if they are equal, and infinite if only the reference is 0.

    >>> deviation([110, 0, 5], [100, 0, 0]).tolist()
    [0.1, 0.0, inf]
    """
    value, reference = np.asarray(value, dtype=float), np.asarray(reference, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(value == reference, 0.0, (value - reference) / reference)


class Reference(NamedTuple):
    """The best value and bound known for an instance. The default stands for no knowledge yet.

    `kind` is ``optimum`` where the campaign's runs have proved the value, ``record`` where it is a published one,
    and else ``best found``.
    """

    value: float = np.inf
    lower_bound: float = 0.0
    kind: str = BEST_FOUND

    def with_run(self, value: float, lower_bound: float) -> "Reference":
        """Return the reference as improved by one run's checked value and lower bound.

        >>> Reference(100, 90, "record").with_run(99, 80)
        Reference(value=99, lower_bound=90, kind='best found')
        """
        best = min(self.value, value)
        # A published bound above a checked value is wrong, and is dropped.
        bound = max(lower_bound, self.lower_bound if self.lower_bound <= best else 0.0)
        if lower_bound >= best or (value < self.value and bound >= value):
            return Reference(best, best, OPTIMUM)
        return Reference(best, bound, BEST_FOUND if value < self.value else self.kind)
