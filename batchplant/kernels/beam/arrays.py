"""What the kernel of a pass is told, and what it works on.

A *head* is a sequence of some batches, and a *layer* the heads of one length. A head's *children* have one batch more.
The batches that may come next lie in *slots*, side by side in blocks of lanes. A slot is *open* in a head that has not
placed its batch. Once all heads have, it takes the next batch of the guide's order. So no head grows with the plant.
"""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.stages.placing import Thrift

# The rows of `StageGuide.terms` and `Layers.slot_terms`. LOAD is how far a batch is expected to advance the clock.
# It is expected to be late by ``max(clock, READY) - DUE``, and it costs WEIGHT for each tick that it ends after DATE.
LOAD, READY, DUE, DATE, WEIGHT, TERMS = range(6)
# The columns of `Tray.reals`, which a child's route follows. SPENT is what the guide has charged a head so far.
# `Layers.reals` has the first two.
CLOCK, SPENT, SCORE, COMPLETION, ROUTE = range(5)
# The columns of `Tray.wholes`. Heads with one KEY have the same batches, and the same last kinds on all units.
KEY, PARENT, SLOT = range(3)
# The columns of `StageGuide.pauses`, which are the downtimes of most units, such as nights.
PAUSE_FROM, PAUSE_TO, PAUSED_BEFORE = range(3)
# The entries of `Layers.counts`: the length and the number of the heads, the most to keep, the slots in use, and how
# many batches have had a slot.
DEPTH, HEADS, WIDTH, SLOTS_USED, LOADED = range(5)


class StageGuide(NamedTuple):
    """How children are ranked.

    The plant's *clock* is the weighted mean time at which its units become useful. Without dates, a head's score is its
    clock less the load that it has placed. With dates, it is its cost so far plus an estimate for the other batches,
    which run in the guide's `order` on one imaginary unit, from that clock on.
    Its times, and the dates in `terms`, leave out the `pauses`.
    """

    thrift: Thrift
    order: np.ndarray  # the batches to place
    terms: np.ndarray  # [row, batch]
    load_before: np.ndarray  # [position in `order`]
    weight_before: np.ndarray  # [position in `order`]
    share: np.ndarray  # [S], of each unit in the clock
    starved_for: np.ndarray  # [S], after the stage before is free, nothing can arrive for so long
    blocked_before: np.ndarray  # [S], a batch that is filled so long before the next stage is free will be blocked
    pauses: np.ndarray  # [row, PAUSE_FROM | PAUSE_TO | PAUSED_BEFORE], which end with one at infinity
    pause_share: float  # how much of those the clock leaves out
    first_clock: float
    lost_share: float  # how much of the time that a unit is bound to lose counts
    on_ending: float  # on the cost, in the last layers
    softness: float  # how uncertain an expected lateness is
    is_dated: bool
    choices: int = 1  # of units, for each child. All but the first follow the thrift's whim.


class Layers(NamedTuple):
    """The heads of one pass. Where the first index has two values, it alternates from one layer to the next."""

    counts: np.ndarray
    tail_slope: np.ndarray  # [1], what the batches that have no slot yet lose for each tick of delay
    states: np.ndarray  # [2, head, row]
    open: np.ndarray  # [2, head, block], with a bit for each lane
    reals: np.ndarray  # [head, CLOCK | SPENT]. A head that has been dropped has spent infinitely much.
    keys: np.ndarray  # [head]
    parents: np.ndarray  # [depth, head]
    batches: np.ndarray  # [depth, head]
    clocks: np.ndarray  # [depth, head]
    units: np.ndarray  # [depth, head, stage]
    slot_batch: np.ndarray  # [slot]
    slot_order: np.ndarray  # the slots in use, in the guide's order
    slot_terms: np.ndarray  # [row · slots]
    recipes: np.ndarray  # [block · row · lane]
    setups: np.ndarray  # [block · row · lane]
    codes: np.ndarray  # [M + P], random numbers for the keys


class Tray(NamedTuple):
    """One worker's best children of a layer, and its room to work in."""

    size: np.ndarray  # [1], how many it holds
    cut: np.ndarray  # [1], a score that no child need reach
    reals: np.ndarray  # [child, column]
    wholes: np.ndarray  # [child, column]
    scores: np.ndarray  # [child]
    by_key: np.ndarray  # a hash table of children
    any_units: np.ndarray  # [1, S], all ANY_UNIT
    lanes: np.ndarray  # [row · lane], the columns of `reals` for a block of children
    work: np.ndarray  # [row · lane]
    empty: np.ndarray  # [M], when the units of the head at hand are empty, by the guide's clock
    outlook: np.ndarray  # [2 · slots]
    random: np.ndarray
    timed: np.ndarray  # [1], how many children it has timed
