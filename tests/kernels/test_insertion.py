"""The vector insertion gives the plain timing's value: in every tier, at every width, and at the edge of overflow."""

import numpy as np
import pytest

from batchplant.kernels.tables import Tier
from batchplant.kernels.tuning import GreedyTuning
from batchplant.plant import Plant
from batchplant.problems.line.problem import LineProblem
from tests.support.plants import TIERS_AND_OBJECTIVES, plant_of_tier, shuffled

COUNTS = 2, 3, 15, 16, 17, 31, 32, 33, 63, 64, 65


class Descent:
    """The iterated greedy kernel, taken one move at a time."""

    def __init__(self, problem, dtype, seed):
        self.problem, self.kernels, self.seed = problem, problem.kernels_in(dtype), seed
        self.greedy, self.ceiling = self.kernels.greedy, self.kernels.line.ceiling
        self.work = self.kernels.variant.zeros(self.greedy.insertion.work_size(self.kernels.line))

    def value(self, sequence):
        return min(self.ceiling, self.problem.cost(sequence) + self.problem.offset)

    def values_of_moving(self, sequence, origin):
        rest = np.delete(sequence, origin)
        return [self.value(np.insert(rest, position, sequence[origin])) for position in range(len(sequence))]

    def step(self, sequence, turn):
        """Return the sequence after one move, and the value that the kernel claims for it."""
        kernels, sequences = self.greedy, (sequence.copy(), sequence.copy(), sequence.copy())
        run = np.zeros(kernels.RUN_SIZE, np.int64)
        entries = [kernels.PHASE, kernels.LENGTH, kernels.TURN, kernels.STALLED, kernels.BEST_VALUE]
        run[entries] = kernels.DESCENDING, len(sequence), turn, -1000, 2**62
        random, tuning = np.array([self.seed + 1]), GreedyTuning(removed=1, patience=0, heat=0.0)
        kernels.iterate(self.kernels.line, sequences, run, self.work, random, tuning, 1.0, 1, 1)
        return sequences[2], min(self.ceiling, int(run[kernels.BEST_VALUE]))

    def check(self, turn):
        """Compare a step with timing every candidate, and return the candidates' values."""
        plant, insertion, lanes = self.problem.plant, self.greedy.insertion, self.kernels.variant.lanes
        sequence = plant.indices(shuffled(plant, self.seed + turn))
        moved, claimed = self.step(sequence, turn)
        assert sorted(moved) == sorted(sequence)
        assert claimed == self.value(moved)
        if self.problem.summed:
            values = self.values_of_moving(sequence, turn * 10007 % len(sequence))
            assert claimed == min(values)
            return values
        rows, seen = self.work[: insertion.STATES * lanes].reshape(-1, lanes).astype(int), {}
        for lane in range(lanes):
            gone, position = rows[insertion.GONE, lane], rows[insertion.POSITION, lane]
            values = seen[gone] = seen.get(gone) or self.values_of_moving(sequence, gone)
            assert min(self.ceiling, rows[insertion.UNMOVED, lane]) == values[gone]
            assert min(self.ceiling, rows[insertion.VALUE, lane]) == min(np.delete(values, gone))
            assert values[position] == min(np.delete(values, gone)) or rows[insertion.VALUE, lane] >= self.ceiling
        assert claimed == min(map(min, seen.values()))
        return [value for values in seen.values() for value in values]


def cases():
    for case in TIERS_AND_OBJECTIVES:
        tier, objective = case.values
        widths = ["uint16"] * (objective in ("makespan", "max-tardiness")) + ["int32", "int64"]
        for dtype in widths:
            sampled = (tier, dtype) == (Tier.GENERAL, widths[0])
            marks = [pytest.mark.generic] * (sampled and "tardiness" in objective)
            marks += [pytest.mark.exhaustive] * (dtype != widths[0])
            yield pytest.param(tier, objective, dtype, id=f"{case.id}-{dtype}", marks=marks)


@pytest.mark.parametrize(("tier", "objective", "dtype"), list(cases()))
def test_moves_equal_retiming_for_counts_around_the_lanes(tier, objective, dtype):
    for seed, count in enumerate(COUNTS):
        problem = LineProblem(plant_of_tier(tier, objective, seed, count, 10**9 if dtype == "int64" else 1), objective)
        Descent(problem, dtype, seed).check(turn=seed % 3)


@pytest.mark.uncompiled
@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
def test_moves_equal_retiming_on_a_small_plant(tier, objective):
    problem = LineProblem(plant_of_tier(tier, objective, 50, 4), objective)
    Descent(problem, problem.kernels.variant.dtype, 0).check(turn=0)


@pytest.mark.uncompiled
def test_a_sum_is_cut_off_early_without_losing_the_best_position():
    Descent(LineProblem(plant_of_tier(Tier.PLAIN, "flowtime", 0, 20), "flowtime"), "int32", 0).check(turn=1)


@pytest.mark.parametrize("turn", [0, 70, 139])
def test_on_a_large_plant_a_sums_move_is_the_best_of_the_near_positions(turn):
    plant = Plant.from_times(np.random.default_rng(0).integers(1, 4, (1000, 200)))
    descent, sequence = Descent(LineProblem(plant, "flowtime"), "int32", 0), plant.indices(plant.batch_names)
    moved, claimed = descent.step(sequence, turn)
    origin = turn * 10007 % 1000
    near = (np.insert(np.delete(sequence, origin), k, origin) for k in range(max(0, origin - 20), origin + 20))
    assert claimed == descent.value(moved) <= min(map(descent.value, near))


@pytest.mark.parametrize("tier", [pytest.param(tier, marks=[pytest.mark.generic] * (tier == 3)) for tier in Tier])
def test_sixteen_bits_are_exact_below_their_ceiling_and_never_wrap(tier):
    straddling = 0
    for seed in range(12):
        small = plant_of_tier(tier, "makespan", seed, 17)
        step = 2**16 // LineProblem(small, "makespan").cost(small.indices(shuffled(small, seed)))
        descent = Descent(LineProblem(plant_of_tier(tier, "makespan", seed, 17, step), "makespan"), "uint16", seed)
        values = descent.check(turn=0)
        straddling += min(values) < descent.ceiling == max(values)
    assert straddling >= 6


@pytest.mark.exhaustive
@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
def test_thirty_two_bits_are_exact_on_the_largest_times_that_get_them(tier, objective):
    def problem(step):
        return LineProblem(plant_of_tier(tier, objective, 1, 9, step), objective)

    fits, too_large = 1, 2**31
    while too_large - fits > 1 + fits // 1000:
        middle = int((fits * too_large) ** 0.5 + 1)
        fits, too_large = (
            (middle, too_large) if problem(middle).wide_kernels.variant.dtype == "int32" else (fits, middle)
        )
    for step, dtype in (fits, "int32"), (too_large, "int64"):
        values = Descent(problem(step), dtype, 0).check(turn=0)
        if objective == "late-batches":  # a count stays small, however large the times that decide it
            assert step > 2**16
            assert min(values) < max(values)
        else:
            assert max(values) > 2**20
