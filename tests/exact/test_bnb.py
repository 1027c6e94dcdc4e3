"""Branch and bound and the bounds, against enumeration and public records."""

import math

import numpy as np
import pytest

import batchplant as bp
from batchplant.bounds.line.bottleneck import lower_bound
from batchplant.exact.line import paths
from batchplant.exact.line.bnb import branch_and_bound
from batchplant.exact.line.tuning import TUNING
from batchplant.kernels.tables import Tier
from batchplant.problems.line.problem import LineProblem
from tests.support import DATA, needs_data, seeds
from tests.support.plants import TIERS_AND_OBJECTIVES, mixed_plant, plant_of_tier
from tests.support.reference import enumerated_optima, reference_value

pytestmark = pytest.mark.filterwarnings("ignore:No product has a due date")
# A limit on nodes that is never reached. Any limit keeps the subset search out.
WHOLE_TREE = 10**12


def bound_and_value(search):
    return search.problem.in_plant_units(search.bound), search.problem.in_plant_units(search.cost)


@pytest.mark.parametrize("seed", seeds(300, always=40))
def test_bnb_and_auto_equal_enumeration_and_no_bound_exceeds_it(seed, fresh_search):
    plant = mixed_plant(seed, batches=8 if seed % 20 == 0 else None, most_batches=7)
    for objective, optimum in enumerated_optima(plant).items():
        for method in "bnb", "auto":
            result = bp.solve(plant, method, objective, workers=1 + seed % 2)
            assert (result.status, result.value) == ("optimal", pytest.approx(optimum, abs=1e-9))
            assert reference_value(plant, result.sequence, objective) == pytest.approx(optimum, abs=1e-9)
        search = fresh_search(plant, objective)
        assert search.problem.in_plant_units(lower_bound(search.problem)) <= optimum + 1e-9
        branch_and_bound(search, 1 + seed % 40)
        assert bound_and_value(search)[0] <= optimum + 1e-9


@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
def test_the_bound_holds_when_cut_short_at_every_node_count(tier, objective, fresh_search):
    plant = plant_of_tier(tier, objective, 5, 6)
    optimum = enumerated_optima(plant)[objective]
    for nodes in range(10_000):
        search = fresh_search(plant, objective)
        branch_and_bound(search, nodes)
        assert bound_and_value(search)[0] <= optimum
        if search.proved:
            break
    assert bound_and_value(search) == (optimum, optimum)


@pytest.mark.uncompiled
@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
def test_the_tree_alone_proves_the_optimum(tier, objective, fresh_search):
    plant = plant_of_tier(tier, objective, 6, 5)
    branch_and_bound(search := fresh_search(plant, objective), WHOLE_TREE)
    assert bound_and_value(search) == (enumerated_optima(plant)[objective],) * 2


@pytest.mark.parametrize("objective", [pytest.param("makespan", marks=pytest.mark.generic), "tardiness"])
@pytest.mark.parametrize("products", [31, 32, 33, 65])
def test_children_in_later_lanes_are_not_lost(products, objective, fresh_search):
    """Only four products take any time, and they come last. The others go first at no cost."""
    core = bp.Plant.from_times([[7, 3, 9], [2, 8, 4], [6, 6, 1], [3, 9, 5]], "nis,fis:1")
    core = core.replace(products=[product.replace(due=12) for product in core.products])
    idle = [{"name": f"idle {number}", "processing": [0, 0, 0]} for number in range(products - 4)]
    branch_and_bound(search := fresh_search(core.replace(products=[*idle, *core.products]), objective), 20_000)
    bound, value = bound_and_value(search)
    assert bound <= enumerated_optima(core)[objective] <= value


@pytest.mark.parametrize(
    ("step", "widths"), [(600, {"uint16", "int32"}), (10**7, {"int32", "int64"})], ids=["16 bits", "32 bits"]
)
def test_proofs_hold_on_either_side_of_a_widths_limit(step, widths, fresh_search):
    seen = set()
    for seed in range(30):
        plant = plant_of_tier(Tier.GENERAL, "makespan", seed, 5, step)
        branch_and_bound(search := fresh_search(plant), WHOLE_TREE)
        seen.add(search.problem.kernels.variant.dtype)
        assert bound_and_value(search) == (enumerated_optima(plant)["makespan"],) * 2
    assert seen == widths


def test_identical_batches_are_not_permuted(fresh_search):
    products = [
        {"name": "A", "processing": [3, 9, 2], "batches": 5},
        {"name": "B", "processing": [8, 1, 7], "batches": 5},
    ]
    plant = bp.Plant(units=["R", "F", "D"], products=products).with_storage("nis")
    tree = branch_and_bound(search := fresh_search(plant), WHOLE_TREE)
    assert bound_and_value(search) == (enumerated_optima(plant)["makespan"],) * 2
    assert tree.nodes < 10 * math.comb(10, 5)


def test_a_tree_deeper_than_memory_allows_ends_with_a_true_bound(fresh_search, monkeypatch):
    monkeypatch.setattr(paths, "TUNING", TUNING._replace(tree_bytes=5000))
    branch_and_bound(search := fresh_search(bp.read_plant("ta011")), WHOLE_TREE)
    assert 0 < search.bound < 1582 < search.cost


def test_tanks_too_many_for_a_state_are_relaxed_without_a_false_proof():
    times = np.tile([[1, 9], [9, 1]], (150, 1))
    plant = bp.Plant.from_times(times, "fis:130")
    result = bp.solve(plant, iterations=2, workers=1)
    assert result.value == reference_value(plant, result.sequence, "makespan")
    assert result.lower_bound <= reference_value(plant, plant.batch_names, "makespan") == 1501


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(("name", "optimum"), [("ta001", 1278), ("ta011", 1582), ("ta012", 1659), ("ta031", 2724)])
def test_taillards_optima_are_proved(name, optimum, workers):
    result = bp.solve(bp.read_plant(name), "bnb", time_limit=120, workers=workers)
    assert (result.value, result.status) == (optimum, "optimal")


@pytest.mark.parametrize(
    ("storage", "objective"), [("uis", "makespan"), ("nis", "makespan"), ("zw", "makespan"), ("uis", "flowtime")]
)
def test_no_bound_exceeds_a_record_of_taillards(storage, objective, fresh_search):
    for number in range(1, 121):
        plant = bp.read_plant(f"ta{number:03}", storage=storage)
        search, record = fresh_search(plant, objective), bp.best_known(plant, objective)
        branch_and_bound(search, 20)
        assert 0 < max(search.bound, lower_bound(search.problem)) <= record.value, plant.name


@needs_data
def test_no_bound_exceeds_another_public_record():
    plants = [bp.read_plant(path) for pattern in ("vrf/*.txt", "sdst/*.txt") for path in DATA.glob(pattern)]
    plants += bp.read_plants(DATA / "orlib" / "flowshop1.txt").values()
    scored = [(LineProblem(plant, "makespan"), record) for plant in plants if (record := bp.best_known(plant))]
    assert len(scored) > 170
    for problem, record in scored:
        assert problem.in_plant_units(lower_bound(problem)) <= record.value, record.instance
