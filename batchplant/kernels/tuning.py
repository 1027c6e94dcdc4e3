"""The tuning of the searches whose kernels read it."""

from typing import NamedTuple


class GreedyTuning(NamedTuple):
    """How iterated greedy shakes a sequence. `heuristics/line/greedy.py` has the values for each kind of line."""

    removed: int  # batches that an iteration takes out
    patience: int  # steps that a descent goes on after a pass with no gain
    heat: float  # the temperature, as a share of what one typical processing time does to the objective


class TourTuning(NamedTuple):
    """How the tour search descends and shakes."""

    neighbours: int = 12  # the cheapest successors of a batch, which a descent tries
    reach: int = 8  # how many of those a shake draws from
    shakes: int = 3  # random exchanges in an iteration
    heat: float = 0.08  # the temperature, as a share of the mean cost of the dearest neighbour
