"""Iterated greedy (Ruiz and Stützle, 2007): take a few batches out, put each back at its best position, and descend.

A descent moves single batches for as long as that helps. Here the sequence also descends while the batches are out.
The kernel keeps its place in `run`, so that it can be stopped after any step.
"""

from typing import TYPE_CHECKING

import numpy as np

from batchplant.kernels.tables import Line
from batchplant.kernels.tuning import GreedyTuning
from batchplant.kernels.variants import kernel

from . import SUMMED
from .sequences import accepts, copy, draw, move

if TYPE_CHECKING or SUMMED:
    from . import insertion_sum as insertion
else:
    from . import insertion_max as insertion

# The entries of `run`. The batches that are taken out wait in the trial sequence, behind its first LENGTH.
PHASE, LENGTH, STALLED, TURN, CURRENT_VALUE, BEST_VALUE, PEAK_VALUE, ITERATIONS, MOVES = range(9)
RUN_SIZE = 9
CONSTRUCTING, REBUILDING, DESCENDING = range(3)


@kernel
def iterate(
    line: Line,
    sequences: tuple[np.ndarray, np.ndarray, np.ndarray],
    run: np.ndarray,
    work: np.ndarray,
    random: np.ndarray,
    tuning: GreedyTuning,
    typical_step: float,
    most_iterations: int,
    steps: int,
) -> None:
    """Take `steps` steps, each an insertion or a move. Stop sooner after NEH or the last iteration."""
    trial, current, best = sequences
    batches = line.batches
    for _ in range(steps):
        length = run[LENGTH]
        if run[PHASE] != DESCENDING:
            length += 1
            pivot = -1 if run[PHASE] == CONSTRUCTING else draw(random, length)
            value = insertion.insert_last(line, trial, length, pivot, work)
            run[LENGTH], run[STALLED], run[PEAK_VALUE] = length, 0, max(run[PEAK_VALUE], value)
        elif run[ITERATIONS] >= most_iterations:
            return
        else:
            value, fell = insertion.improve(line, trial, length, run[TURN], work, random)
            run[TURN] += 1
            run[MOVES] += insertion.moves_per_step(line, length)
            run[STALLED] = 0 if fell else run[STALLED] + 1

        if length == batches and value < run[BEST_VALUE]:
            run[BEST_VALUE] = value
            copy(trial, best)
        if run[PHASE] != DESCENDING:
            if length == batches:
                constructed, run[PHASE] = run[PHASE] == CONSTRUCTING, DESCENDING
                if constructed:
                    return
        elif run[STALLED] >= insertion.steps_per_pass(line, length) + tuning.patience:
            if length < batches:
                run[PHASE] = REBUILDING
                continue
            run[ITERATIONS] += 1
            if accepts(random, value - run[CURRENT_VALUE], tuning.heat * typical_step):
                run[CURRENT_VALUE] = value
                copy(trial, current)
            else:
                copy(current, trial)
            for _ in range(min(tuning.removed, batches - 1)):
                move(trial, draw(random, length), length - 1)
                length -= 1
            run[LENGTH], run[STALLED] = length, 0
