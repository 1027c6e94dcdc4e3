"""The path bound is never above the optimum, and is as strong as the linear programs that it stands in for."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import batchplant as bp
from batchplant.bounds.line import bottleneck
from batchplant.bounds.line.by_pair import PairBound
from batchplant.bounds.line.by_position import PositionBound
from batchplant.bounds.line.path import PathBound
from batchplant.common.budget import Budget
from batchplant.experiments import generate
from batchplant.heuristics.line.beam import beam_search
from batchplant.kernels.flows import pairs, positions, shared
from batchplant.plant import Plant
from batchplant.problems.line.problem import LineProblem
from tests.support import seeds
from tests.support.bounds import FORMS, bounds_beside_optima, certified, position_program
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima, reference_value

TANK_LINE = {"transfers": 9, "setups": 49, "tanks": True}


@pytest.mark.parametrize("group", seeds(40, always=10))
def test_no_bound_is_above_the_enumerated_optimum(group):
    rows = [row for seed in range(25 * group, 25 * group + 25) for row in bounds_beside_optima(mixed_plant(seed))]
    assert [row for row in rows if row[2] > row[3] + 1e-9] == []
    assert sum(bound > 0.9 * optimum for _, _, bound, optimum in rows) > len(rows) / 3


@pytest.mark.parametrize("weights", [(0, 0, 2), (1e-9, math.pi, 1e7), (1, 1e12)])
def test_weights_of_nothing_and_of_very_different_sizes_give_true_bounds(weights):
    for seed in range(15):
        plant = mixed_plant(seed, batches=5)
        products = [p.replace(weight=weight) for p, weight in zip(plant.products, itertools.cycle(weights))]
        rows = bounds_beside_optima(plant.replace(products=products))
        assert [row for row in rows if row[2] > row[3] * (1 + 1e-12) + 1e-12] == []


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_costs_near_the_largest_integer_overflow_nothing(seed, objective):
    plant = mixed_plant(seed, batches=5, step=1)
    small, large = LineProblem(plant, objective), LineProblem(plant, objective)
    ticks = small.ticks
    factor = 2 ** (51 - math.frexp(ticks.horizon * (ticks.batches @ ticks.weight + 1 if small.summed else 1))[1])
    large.ticks = replace(ticks, **{name: getattr(ticks, name) * factor for name in ticks.DURATIONS + ticks.LIMITS})
    optimum = enumerated_optima(plant)[objective]
    for form in FORMS:
        assert 0.95 * max(certified(form, small)) - 2 <= max(certified(form, large)) / factor <= optimum + 1e-9


@pytest.mark.parametrize("objective", ["flowtime", "tardiness"])
def test_sums_reach_the_bound_of_the_position_program(objective, fresh_search):
    plant = generate(20, 5, seed=2, due_dates=True)
    plant = plant.replace(products=[product.replace(weight=1) for product in plant.products])
    search = fresh_search(plant, objective)
    PathBound(search).run()
    expected = position_program(plant.times, plant.arrays.due * (objective == "tardiness"))
    assert search.problem.in_plant_units(search.bound) >= 0.99 * expected > 0
    assert search.bound_by == "path-bound"


def test_zero_wait_reaches_the_assignment_bound():
    plant = generate(15, 4, seed=3, transfers=5, storage="zw")
    names = plant.product_names
    alone = [reference_value(plant, [name], "makespan") for name in names]
    delays = np.full((16, 16), 1e6)
    for before, after in np.argwhere(1 - np.eye(15)):
        delays[before, after] = reference_value(plant, [names[before], names[after]], "makespan") - alone[after]
    delays[15, :15], delays[:15, 15] = 0, alone
    expected = delays[linear_sum_assignment(delays)].sum()
    assert 0.995 * expected <= certified(PairBound, LineProblem(plant, "makespan"), [500])[0] <= expected


@pytest.mark.parametrize("form", FORMS)
def test_every_product_with_many_batches_needs_a_changeover(form):
    products = [{"name": name, "processing": [11], "batches": 4} for name in "ABC"]
    setups = [{"from": before, "to": after, "time": 50} for before in "ABC" for after in "ABC" if before != after]
    problem = LineProblem(Plant(units=["U"], products=products, setups=setups), "makespan")
    assert certified(form, problem, [500]) == [12 * 11 + 2 * 50]


@pytest.mark.parametrize(
    ("features", "objective"),
    [
        ({"storage": "nis"}, "makespan"),
        ({"setups": 99}, "makespan"),
        ({"setups": 49}, "flowtime"),
        (TANK_LINE, "makespan"),
        (TANK_LINE, "flowtime"),
        (TANK_LINE | {"due_dates": True}, "max-tardiness"),
        (TANK_LINE | {"due_dates": True}, "tardiness"),
        ({"storage": "nis", "due_dates": True}, "weighted-flowtime"),
    ],
)
def test_it_is_well_above_the_bound_from_one_or_two_units(features, objective, fresh_search):
    search = fresh_search(generate(30, 5, seed=1, **features), objective)
    before = bottleneck.lower_bound(search.problem)
    PathBound(search, 300).run()
    assert before * 1.03 < search.bound < search.cost


def test_each_kernel_is_compiled_for_one_signature_only():
    for seed in range(30):
        list(bounds_beside_optima(mixed_plant(seed, most_batches=3)))
    kernels = shared.climb, pairs.all_delays, pairs.choose_successors, positions.spread, positions.compare_arcs
    assert {len(kernel.compiled.signatures) for kernel in (*kernels, positions.look_ahead, positions.walk)} == {1}


def test_a_plant_too_large_for_the_time_limit_is_left_alone(fresh_search):
    plant = generate(300, 10, storage="nis")
    assert PathBound(fresh_search(plant, budget=Budget(0.01))).done
    assert not PathBound(fresh_search(plant, budget=Budget(10))).done
    assert not PositionBound.suits(LineProblem(generate(3000, 2), "flowtime"))


def test_it_steps_aside_for_a_count_of_late_batches(fresh_search):
    assert PathBound(fresh_search(generate(30, 5, storage="nis", due_dates=True), "late-batches")).done


def test_its_prices_lead_the_beam_to_better_sequences_under_blocking(fresh_search):
    totals = {False: 0, True: 0}
    for seed, priced in itertools.product(range(4), totals):
        search = fresh_search(generate(80, 5, seed, storage="nis"))
        beam_search(search, 64, PathBound(search, 60).rough_unit() if priced else None)
        totals[priced] += search.cost
    assert totals[True] < 0.998 * totals[False]


def test_auto_names_the_bound_and_repeats_it_on_iterations():
    plant = generate(40, 5, storage="nis")
    first, second = (bp.solve(plant, iterations=60, workers=1) for _ in range(2))
    assert first.lower_bound == second.lower_bound
    assert next(point.method for point in first.trace if point.lower_bound == first.lower_bound) == "path-bound"


@pytest.mark.parametrize("workers", [1, 2])
def test_lower_bound_is_true_and_stronger_than_that_of_any_result(workers):
    plant = bp.read_plant("ta032", storage="nis")
    quick, bound = (bp.lower_bound(plant, time_limit=limit, workers=workers) for limit in (0, 1))
    assert bp.evaluate(plant, plant.batch_names).lower_bound == quick < bound <= bp.best_known(plant).value


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_lower_bound_of_a_small_plant_is_its_optimum(objective):
    plant = mixed_plant(5, batches=5, step=1)
    assert bp.lower_bound(plant, objective) == pytest.approx(enumerated_optima(plant)[objective], abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"objective": "speed"}, "objective"), ({"time_limit": -1}, "time limit"), ({"workers": 0}, "workers")],
)
def test_lower_bound_refuses_bad_arguments(arguments, words):
    with pytest.raises(bp.InputError, match=words):
        bp.lower_bound(Plant.from_times([[1, 2], [2, 1]]), **arguments)
