"""`auto` on plants that are not lines."""

from pathlib import Path

import numpy as np
import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.heuristics.stages import rules
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.solving import plain_line, stages
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima
from tests.support.staged_plants import examples, staged_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")


def line(batches, units, seed=0):
    return bp.Plant.from_times(np.random.default_rng(seed).integers(1, 99, (batches, units)))


@pytest.mark.parametrize("case", examples("small-plants") + examples("small-plants-downtime"))
def test_every_small_plant_is_proved_at_its_published_optimum(case):
    result = bp.solve(bp.Plant.from_dict(case["plant"]), objective=case["objective"], workers=1, time_limit=120)
    assert (result.value, result.status) == (case["optimum"], "optimal")


@pytest.mark.parametrize("plant", [staged_plant(3, batches=10), line(10, 3).replace(order="free")])
def test_ten_batches_need_no_compiled_search(plant, monkeypatch):
    for module, name in (stages, "anneal"), (plain_line, "load_timing"):
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("a kernel was needed"))
    assert bp.solve(plant, workers=1, time_limit=120).status == "optimal"


def test_a_large_plant_gives_all_its_time_to_the_search(monkeypatch):
    monkeypatch.setattr(stages, "solve_cp", lambda *_, **__: pytest.fail("a model was built"))
    result = bp.solve(staged_plant(1, batches=80, downtime=False), objective="flowtime", iterations=2000, workers=1)
    assert result.found_by in ("beam", "annealing")


def test_a_free_order_is_no_worse_than_the_common_one():
    plant = line(12, 6)
    common, free = bp.solve(plant, workers=1), bp.solve(plant.replace(order="free"), iterations=10_000, workers=1)
    assert common.status == "optimal"
    assert [point.value for point in free.trace if point.method == "common order"] == [common.value]
    assert free.value <= common.value


def test_overtaking_is_found_where_it_pays():
    # The textbook case: both common orders take 14, and changing the order midway takes 12.
    plant = bp.Plant.from_times([[4, 1, 1, 4], [1, 4, 4, 1]])
    assert (bp.solve(plant).value, bp.solve(plant.replace(order="free")).value) == (14, 12)


def test_iterations_repeat_a_run():
    plant = staged_plant(1, batches=14)
    first, second = (bp.solve(plant, objective="flowtime", iterations=3000, workers=1, seed=5) for _ in range(2))
    assert np.array_equal(first.schedule.fill, second.schedule.fill, equal_nan=True)


def test_if_no_rule_finds_a_plan_the_model_does(monkeypatch):
    monkeypatch.setattr(rules, "_route_around", lambda *_: None)
    # The unit is up for 10 h, and then for 1 h in every 20. Only B fits later, so A must go first.
    products = [
        {"name": "A", "processing": [9], "release": 1},
        {"name": "B", "processing": [1], "batches": 11},
    ]
    plant = bp.Plant(units=["U"], products=products, downtime=[{"from": 10, "to": 29, "every": 20}])
    result = bp.solve(plant, workers=1, time_limit=120)
    assert result.trace[0].method == "cp"
    assert (result.value, result.status) == (10 + 10 * 20, "optimal")


def test_a_far_downtime_costs_a_line_neither_its_sequence_nor_its_bound():
    plant = line(14, 4).with_storage("nis")
    plain = bp.solve(plant, workers=1, time_limit=120)
    result = bp.solve(plant.replace(downtime=[{"from": 100_000, "to": 100_001}]), workers=1, time_limit=600)
    assert plain.status == "optimal"
    assert (result.value, result.proved_by) == (plain.value, "plain line")


@pytest.mark.parametrize("seed", range(24))
def test_the_plain_lines_bound_holds_whatever_the_downtime(seed):
    plant, objective = mixed_plant(seed), bp.OBJECTIVES[seed % 6]
    plant = plant.replace(downtime=[{"units": [plant.units[-1]], "from": 4 + seed, "to": 9 + seed}])
    search = StagedSearch(StagedProblem(plant, objective), Budget())
    plain_line.PlainLine(search, None).work(0, 60)
    assert search.problem.in_plant_units(search.bound) == pytest.approx(enumerated_optima(mixed_plant(seed))[objective])
    assert search.bound <= search.cost


def test_a_short_try_of_the_model_proves_a_plant_that_no_bound_does():
    plant = bp.read_plant(Path(__file__).parent / "faults" / "provable.json")
    result = bp.solve(plant, objective="tardiness", workers=1, time_limit=60)
    assert (result.value, result.proved_by) == (25, "cp")
