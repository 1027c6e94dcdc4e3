"""Stage bounds: never above an optimum, and exact where a stage alone decides."""

import numpy as np
import pytest

import batchplant as bp
from batchplant.bounds.stages.groups import stage_bound
from batchplant.common.budget import Budget
from batchplant.exact.cp import solve_cp
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima
from tests.support.staged_plants import examples, staged_plant


def bound(plant, objective="makespan"):
    problem = StagedProblem(plant, objective)
    return problem.in_plant_units(stage_bound(problem))


def reactors(*products, units=2, **keys):
    names = [f"R{number + 1}" for number in range(units)]
    named = [{"name": "ABCDEF"[number], **product} for number, product in enumerate(products)]
    return bp.Plant(units=names, stages=[{"name": "R", "units": names}], products=named, **keys)


@pytest.mark.parametrize("case", examples("small-plants") + examples("small-plants-downtime"))
def test_no_published_optimum_is_below_its_bound(case):
    assert bound(bp.Plant.from_dict(case["plant"]), case["objective"]) <= case["optimum"]


@pytest.mark.parametrize("seed", range(40))
def test_no_sequence_of_a_line_is_below_its_bound(seed):
    plant = mixed_plant(seed, most_batches=5)
    for objective, optimum in enumerated_optima(plant).items():
        assert bound(plant, objective) <= optimum + 1e-9


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(8, 100))])
def test_no_schedule_of_a_plant_of_stages_is_below_its_bound(seed):
    plant = staged_plant(500 + seed, most_batches=4)
    for objective in bp.OBJECTIVES:
        search = StagedSearch(StagedProblem(plant, objective), Budget())
        solve_cp(search)
        assert stage_bound(search.problem) <= search.cost


@pytest.mark.parametrize(
    ("objective", "optimum"),
    # Six batches of 4 h on two units end at 4, 4, 8, 8, 12 and 12. Each is due at 5 and weighs 3.
    [("makespan", 12), ("max-tardiness", 7), ("late-batches", 12), ("flowtime", 48), ("weighted-flowtime", 144)],
)
def test_work_is_shared_over_the_units(objective, optimum):
    plant = reactors({"processing": {"R": 4}, "batches": 6, "due": 5, "weight": 3})
    assert 0.75 * optimum <= bound(plant, objective) <= optimum


def test_heavy_short_batches_go_first():
    # Smith's rule: 3 · 1 + 2 · (1 + 4) + 1 · (1 + 4 + 6).
    products = [{"processing": {"R": time}, "weight": weight} for time, weight in [(6, 1), (4, 2), (1, 3)]]
    assert bound(reactors(*products, units=1), "weighted-flowtime") == 24


def test_the_kth_batch_to_finish_meets_the_kth_due_date():
    products = [{"processing": {"R": 4}, "due": due, "weight": 2} for due in (4, 5, 20)]
    assert bound(reactors(*products, units=1), "tardiness") == 2 * 3


def test_products_confined_to_one_unit_share_only_that():
    assert bound(reactors({"processing": {"R1": 5}, "batches": 4}, {"processing": {"R": 1}})) == 20


def test_a_slow_unit_counts_for_less():
    assert bound(reactors({"processing": {"R1": 1, "R2": 2}, "batches": 30})) == 20


def test_each_product_but_the_first_needs_a_set_up():
    setups = [{"from": a, "to": b, "time": 3} for a in "ABC" for b in "ABC" if a != b]
    assert bound(reactors(*[{"processing": {"R": 1}, "batches": 2}] * 3, units=1, setups=setups)) == 6 + 2 * 3


def test_downtime_is_no_time_for_work():
    nights = [{"from": 8, "to": 24, "every": 24}]
    assert bound(reactors({"processing": {"R": 4}, "batches": 12}, downtime=nights)) == 2 * 24 + 8


def test_heads_and_tails_count_on_the_largest_plant():
    plant = bp.Plant.from_times(np.tile([1, 5, 2], (10_000, 1)))
    assert bound(plant) == 1 + 5 * 10_000 + 2
