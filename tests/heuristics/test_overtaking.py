"""Under a free order annealing lets batches overtake, whatever the storage, and ends at the optimum of `cp`."""

from pathlib import Path

import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.heuristics.stages.plan_walk import PlanWalk
from batchplant.heuristics.stages.rules import offer_rules
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from tests.support.staged_plants import staged_plant

FREE_FIS = Path(__file__).parents[1] / "solving" / "faults" / "free-fis.json"
EFFORT = {"iterations": 60_000, "workers": 1}
# One batch is slow in the middle and the other at the ends, so the best plan has each pass the other.
CROSSING = [[4, 1, 1, 4], [1, 4, 4, 1]]


def crossing(storage, **fields):
    plant = bp.Plant.from_times(CROSSING, products="AB", order="free")
    gaps = [{"after": unit} | storage for unit in plant.units[:-1]]
    for gap in gaps if storage["policy"] == "tanks" else ():
        gap["tanks"] = [{"name": f"{gap['after']}{name}", "products": [name], "cleaning": 1} for name in "AB"]
    return bp.Plant.from_dict(plant.to_dict() | {"storage": gaps} | fields)


def bypass(storage):
    """Without storage a batch can only pass another that is on a unit of its own."""
    times = {"A": {"U1": 1, "U2": 9, "U4": 1}, "B": {"U1": 4, "U3": 1, "U4": 4}}
    products = [{"name": name, "processing": own} for name, own in times.items()]
    plant = bp.Plant.from_dict({"units": ["U1", "U2", "U3", "U4"], "products": products, "order": "free"})
    return plant.with_storage(storage)


def test_a_batch_overtakes_in_a_tank():
    assert bp.solve(bp.read_plant(FREE_FIS), "annealing", **EFFORT).value == 12


@pytest.mark.parametrize(
    "plant",
    [
        bypass("nis"),
        bypass("zw"),
        crossing({"policy": "UIS"}),
        crossing({"policy": "FIS", "count": 1}),
        crossing({"policy": "tanks"}),
        crossing({"policy": "FIS", "count": 1}, downtime=[{"from": 12, "to": 20}]),
    ],
    ids=["nis", "zw", "uis", "fis", "tanks", "downtime"],
)
def test_annealing_reaches_an_optimum_that_needs_overtaking(plant):
    free, common = (bp.solve(plant.replace(order=order), "cp", time_limit=60) for order in ("free", "common"))
    assert (free.status, common.status) == ("optimal", "optimal")
    assert bp.solve(plant, "annealing", **EFFORT).value == free.value < common.value


def test_a_batch_that_has_begun_is_overtaken_in_a_new_plan():
    plant = crossing({"policy": "FIS", "count": 1})
    old = bp.evaluate(plant, ["B", "A"])
    assert (old.value, bp.replan(plant, old, 2, "annealing", **EFFORT).value) == (14, 12)


@pytest.mark.parametrize("seed", range(36))
def test_the_walk_values_its_plans_as_the_search_does_and_they_keep_every_rule(seed):
    plant = staged_plant(seed, batches=5).replace(order="free")
    search = StagedSearch(problem := StagedProblem(plant, bp.OBJECTIVES[seed % 6]), Budget())
    offer_rules(search)
    walk = PlanWalk(search, search.random_state(0))
    for done in 0.0, 0.5, 1.0:
        walk.advance(done, 60)
        assert walk.best_cost == problem.cost(walk.best()) <= search.cost
        assert not bp.check(plant, problem.schedule(walk.best()))
