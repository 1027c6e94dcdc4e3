"""The subset search on its own, against enumeration."""

import numpy as np
import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.exact.line import agenda, bnb, subsets
from batchplant.exact.line.subsets import SubsetSearch
from batchplant.exact.line.tuning import TUNING
from batchplant.experiments import generate
from batchplant.kernels.tables import Tier
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch
from tests.support import seeds
from tests.support.plants import TIERS_AND_OBJECTIVES, mixed_plant, plant_of_tier
from tests.support.reference import enumerated_optima

pytestmark = pytest.mark.filterwarnings("ignore:No product has a due date")


def search_subsets(search):
    """Run the subset search alone, and return the bound and the value at its end."""
    prover = SubsetSearch(search)

    def work(worker):
        while not prover.done:
            prover.step(worker)

    search.in_parallel(work)
    return search.problem.in_plant_units(search.bound), search.problem.in_plant_units(search.cost)


@pytest.mark.parametrize("seed", seeds(300, always=100))
def test_it_equals_enumeration(seed, fresh_search):
    plant = mixed_plant(seed, batches=8 if seed % 50 == 0 else None, most_batches=7)
    for objective, optimum in enumerated_optima(plant).items():
        search = fresh_search(plant, objective, workers=1 + seed % 2)
        assert search_subsets(search) == pytest.approx((optimum, optimum), abs=1e-9)


@pytest.mark.uncompiled
@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
def test_it_proves_the_optimum_on_every_tier(tier, objective, fresh_search):
    plant = plant_of_tier(tier, objective, 6, 5)
    assert search_subsets(fresh_search(plant, objective)) == (enumerated_optima(plant)[objective],) * 2


@pytest.mark.parametrize("objective", [pytest.param("makespan", marks=pytest.mark.generic), "tardiness"])
@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_the_tree_where_labels_fill_many_lanes(seed, objective, fresh_search):
    """Twenty units need more than one row of lanes too. Plants of 10 batches are beyond a quick enumeration."""
    plant = mixed_plant(seed, batches=10, units=20, step=1)
    bnb.branch_and_bound(by_tree := fresh_search(plant, objective), most_nodes=10**9)
    assert (by_tree.proved, by_tree.bound_by) == (True, "bnb")
    optimum = by_tree.problem.in_plant_units(by_tree.cost)
    assert search_subsets(fresh_search(plant, objective, workers=1 + seed % 3)) == (optimum, optimum)


@pytest.mark.parametrize(("step", "widths"), [(600, {"uint16", "int32"}), (10**7, {"int32", "int64"})])
@pytest.mark.exhaustive
def test_proofs_hold_on_either_side_of_a_widths_limit(step, widths, fresh_search):
    seen = set()
    for seed in range(30):
        plant = plant_of_tier(Tier.GENERAL, "makespan", seed, 5, step)
        search = fresh_search(plant)
        seen.add(search.problem.kernels.variant.dtype)
        assert search_subsets(search) == (enumerated_optima(plant)["makespan"],) * 2
    assert seen == widths


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_with_too_little_memory_the_bound_is_true_and_the_tree_ends_the_proof(objective, fresh_search, monkeypatch):
    plant = generate(3, 12, storage="fis:1", setups=9)
    plant = plant.replace(products=[product.replace(batches=3) for product in plant.products])
    optimum = enumerated_optima(plant)[objective]
    endings = set()
    for room in np.geomspace(5_000, 300_000, 25):
        monkeypatch.setattr(subsets, "TUNING", TUNING._replace(subset_bytes=int(room)))
        monkeypatch.setattr(agenda, "TUNING", TUNING._replace(most_labels=24))
        search = fresh_search(plant, objective)
        bound, value = search_subsets(search)
        assert bound <= optimum <= value
        endings.add("proof" if bound == value else "bound" if bound else "no table")
        bnb.branch_and_bound(search)
        assert (search.proved, search.problem.in_plant_units(search.cost)) == (True, optimum)
    assert endings == {"no table", "bound", "proof"}


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_labels_that_must_be_merged_give_no_false_proof(objective, fresh_search, monkeypatch):
    monkeypatch.setattr(agenda, "TUNING", TUNING._replace(most_labels=1))
    proofs = []
    for seed in range(20):
        plant = mixed_plant(seed, batches=6, units=15, step=1)
        bound, value = search_subsets(fresh_search(plant, objective))
        assert bound <= enumerated_optima(plant)[objective] <= value
        proofs.append(bound == value)
    assert not all(proofs)


def test_many_batches_of_few_products_are_proved():
    """On two units with unlimited storage, Johnson's rule says what the optimum is."""
    times = [[3, 9], [8, 2], [7, 6], [5, 6]]
    products = [{"name": f"P{row}", "processing": pair, "batches": 12} for row, pair in enumerate(times)]
    plant = bp.Plant(units=["R", "D"], products=products)
    search = LineSearch(LineProblem(plant, "makespan"), Budget())
    search.offer(search.sequence[::-1], "reversed")
    assert search_subsets(search) == (bp.solve(plant, "johnson").value,) * 2


@pytest.mark.parametrize(
    ("name", "storage", "objective", "optimum"),
    [("ta011", "nis", "makespan", 1698), ("ta011", "uis", "flowtime", 20911)],
)
def test_published_values_of_20_batches_are_proved_and_the_trace_says_how(name, storage, objective, optimum):
    result = bp.solve(bp.read_plant(name, storage=storage), objective=objective, time_limit=300, workers=2)
    assert (result.status, result.value, result.proved_by) == ("optimal", optimum, "subsets")
    assert "subsets" in {point.method for point in result.trace}


@pytest.mark.parametrize("budget", [{"iterations": 10}, {"time_limit": 0.01}], ids=["iterations", "too little time"])
def test_no_table_is_begun_that_the_budget_rules_out(budget, fresh_search, monkeypatch):
    monkeypatch.setattr(bnb, "TUNING", TUNING._replace(first_seconds=0, tree_share=0))
    monkeypatch.setattr(SubsetSearch, "step", lambda *_: pytest.fail("The subset search was begun."))
    prover = bnb.BranchAndBound(fresh_search(bp.read_plant("ta021", storage="nis"), budget=Budget(**budget)))
    prover.step(0)
    assert prover.nodes > 0
