"""Beam search on plants of stages: its lanes keep the one timing, and a wide pass finds what enumeration finds."""

import itertools
import random

import numpy as np
import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.heuristics.stages import beam_pass
from batchplant.heuristics.stages.beam import StageBeam
from batchplant.heuristics.stages.beam_pass import StagePass
from batchplant.heuristics.stages.guides import Guides
from batchplant.heuristics.stages.rules import offer_rules
from batchplant.problems.stages.old_plan import OldPlan
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from tests.support import seeds
from tests.support.plants import shuffled
from tests.support.staged_plants import staged_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")
MIXED = {"parallel": 2, "unrelated": True, "setups": 25, "families": 4, "mixed_storage": True, "due_dates": True}


def started(plant, objective, arrays=None, workers=1):
    search = StagedSearch(StagedProblem(plant, objective, arrays), Budget(), workers=workers)
    offer_rules(search)
    return search


def one_pass(search, width, slots=64, choices=1):
    """Return the pass, and the cost that the placing of single batches gives to its sequence and units."""
    guides, placer, offered = Guides(search), search.problem.placer, []
    guide, arrays = guides.guide(guides.first_vector), StagePass(search, width, slots, search.workers)
    search.cost = np.inf
    search.offer_batches = lambda batches, _, units: offered.append(placer.place(placer.begun_first(batches), units))
    assert arrays.run(guide._replace(choices=choices), width)
    return arrays, offered[0].cost


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.uncompiled), *seeds(300, always=60)[1:]])
def test_the_lanes_time_each_rule_as_single_batches_are_timed(seed):
    plant, objective, arrays = staged_plant(seed, batches=5 + seed % 30), bp.OBJECTIVES[seed % 6], None
    if seed % 4 == 3:
        old = bp.evaluate(plant, shuffled(plant, seed)).schedule
        arrays = OldPlan(plant, old, round(random.Random(seed).uniform(0, np.nanmin(old.fill, axis=1).max()))).arrays
    search = started(plant, objective, arrays)
    if search.problem.ticks.begun_count == plant.batch_count:
        search = started(plant, objective)
    found, cost = one_pass(search, 1 + seed % 7, slots=16, choices=1 + seed % 2)
    assert found.cost == cost
    assert sorted([*search.problem.placer.begun, *found.batches]) == list(range(plant.batch_count))


@pytest.mark.exhaustive
def test_times_with_many_digits_get_long_floats_where_there_is_downtime():
    plant = bp.experiments.generate(20, 3, 1, shifts=True, **MIXED)
    products = [p.replace(processing=[time + 1e-6 * n for time in p.processing]) for n, p in enumerate(plant.products)]
    search = started(plant.replace(products=products), "makespan")
    assert beam_pass._real_type(search) == np.float64
    found, cost = one_pass(search, 5)
    assert found.cost == cost


@pytest.mark.parametrize("objective", bp.OBJECTIVES)
def test_a_pass_comes_close_to_the_best_order_of_one_unit(objective):
    """The pass has room for every set of batches, but keeps the order of each that its estimate ranks first."""
    rng = random.Random(objective)
    products = [
        {"name": f"P{n}", "processing": [rng.randint(1, 20)], "due": rng.randint(5, 40), "weight": n + 1}
        for n in range(6)
    ]
    plant = bp.Plant(units=["U"], products=products)

    def value(order):
        ends = itertools.accumulate(product["processing"][0] for product in order)
        done = [(product["weight"], end, end - product["due"]) for product, end in zip(order, ends, strict=True)]
        return {
            "flowtime": sum(end for _, end, _ in done),
            "weighted-flowtime": sum(weight * end for weight, end, _ in done),
            "tardiness": sum(weight * max(0, late) for weight, _, late in done),
            "late-batches": sum(weight for weight, _, late in done if late > 0),
            "max-tardiness": max(0, *(late for _, _, late in done)),
            "makespan": done[-1][1],
        }[objective]

    result = bp.solve(plant.replace(order="free"), "beam", objective, iterations=40, workers=1)
    optimum = min(map(value, itertools.permutations(products)))
    assert optimum <= result.value <= 1.02 * optimum


def test_workers_that_share_a_pass_find_what_one_finds():
    plant = bp.experiments.generate(24, 3, 2, **MIXED)
    alone, shared = (one_pass(started(plant, "weighted-flowtime", workers=workers), 300)[0] for workers in (1, 3))
    assert (shared.cost, shared.batches.tolist()) == (alone.cost, alone.batches.tolist())


def test_iterations_repeat_a_run_that_beats_the_rules():
    plant = bp.experiments.generate(40, 3, 1, **MIXED)
    first, second = (bp.solve(plant, "beam", iterations=50, workers=1, seed=3) for _ in range(2))
    assert first.found_by == "beam"
    assert np.array_equal(first.schedule.fill, second.schedule.fill, equal_nan=True)


def test_a_dead_end_teaches_it_to_begin_with_what_cannot_follow():
    """White cannot follow Black, as that wash is longer than a day's shifts. Black is the more urgent."""
    products = [
        {"name": name, "processing": [1], "batches": 8, "due": due} for name, due in (("Black", 8), ("White", 90))
    ]
    shifts = {"plan_start": "2027-01-04 06:00", "working_hours": "Mon-Fri 06:00-22:00"}
    plant = bp.Plant(units=["U"], products=products, setups=[{"from": "Black", "to": "White", "time": 20}], **shifts)
    search = StagedSearch(StagedProblem(plant, "tardiness"), Budget())
    StageBeam(search).count_out(200)
    assert (search.found_by, search.cost) == ("beam", 36)  # each Black is 1 to 8 late
