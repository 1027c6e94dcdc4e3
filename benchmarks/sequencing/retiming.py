"""A baseline: textbook iterated greedy that times every candidate from its first batch, in compiled code."""

import time

import numba
import numpy as np

import batchplant as bp
from batchplant.heuristics.line.greedy import typical_step
from batchplant.kernels.compiler import declare
from batchplant.kernels.variants import undeclared
from batchplant.problems.line.problem import LineProblem


class Retiming:
    def __init__(self, plant: bp.Plant) -> None:
        self.problem = LineProblem(plant, "makespan")
        kernels = self.problem.scalar_kernels
        self.line, self.state, self.moves = kernels.line, kernels.variant.zeros(kernels.line.slots), 0
        if kernels.variant not in _KERNELS:
            _KERNELS[kernels.variant] = _compile(kernels.step, kernels.sequences.move)
        self.reinsert = _KERNELS[kernels.variant]
        self.reinsert(self.line, np.zeros(1, np.int32), 0, self.state)

    def place(self, sequence: np.ndarray, origin: int) -> int:
        self.moves += len(sequence)
        return self.reinsert(self.line, sequence, origin, self.state)

    def run(self, seconds: float) -> tuple[float, float]:
        """Return the best makespan, and the moves per second."""
        random, began, ticks = np.random.default_rng(0), time.perf_counter(), self.problem.ticks
        trial, count = ticks.expand(np.argsort(-ticks.passage, kind="stable")), ticks.batch_count
        current, best, kept, temperature = trial, np.inf, 0, 0.04 * typical_step(self.problem)
        current_value = np.inf
        while time.perf_counter() < began + seconds:
            for length in range(kept + 1, count + 1):
                value = self.place(trial[:length], length - 1)
            before = np.inf
            while value < before:
                before = value
                for product in random.permutation(count):
                    if time.perf_counter() < began + seconds:
                        value = self.place(trial, int(np.argmax(trial == product)))
            best = min(best, value)
            if value <= current_value - temperature * np.log(random.random()):
                current, current_value = trial, value
            out, kept = random.choice(count, 4, replace=False), count - 4
            trial = np.concatenate([np.delete(current, out), current[out]])
        return self.problem.in_plant_units(best), self.moves / (time.perf_counter() - began)


_KERNELS = {}


def _compile(step, move):
    declare(undeclared)

    @numba.njit(_nrt=False)
    def reinsert(line, sequence, origin, state):
        move(sequence, origin, 0)
        best, best_position = line.ceiling, 0
        for position in range(len(sequence)):
            move(sequence, max(0, position - 1), position)
            step.copy_state(line, step.empty_state(line, 0), (state, 0))
            previous = line.products
            for product in sequence:
                setup = step.setup_between(line, 0, previous, product)
                step.advance(line, 0, (state, 0), step.recipe(line, 0, product), setup, (state, 0), None)
                previous = product
            if state[line.slots - 1] < best:
                best, best_position = state[line.slots - 1], position
        move(sequence, len(sequence) - 1, best_position)
        return best

    return reinsert
