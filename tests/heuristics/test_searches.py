"""Each search reaches the enumerated optimum of a small plant by itself, and repeats under a seed."""

import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.heuristics.line import annealing, beam, greedy, tour
from batchplant.heuristics.line.beam_pass import BeamPass
from batchplant.heuristics.line.guides import guides_for
from tests.support.plants import TIERS_AND_OBJECTIVES, mixed_plant, plant_of_tier
from tests.support.reference import enumerated_optima


def optimum(search):
    return pytest.approx(enumerated_optima(search.problem.plant)[search.problem.objective.name])


def value(search):
    return search.problem.in_plant_units(search.cost)


@pytest.mark.uncompiled
@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
@pytest.mark.parametrize(
    "method",
    [
        lambda search: annealing.anneal(search, 60, search.budget.iterations),
        lambda search: greedy.iterated_greedy(search, 3),
        lambda search: beam.beam_search(search, 24),
    ],
    ids=["annealing", "iterated-greedy", "beam"],
)
def test_a_search_finds_the_optimum_of_four_batches(method, tier, objective, fresh_search):
    search = fresh_search(plant_of_tier(tier, objective, 2, 4), objective, Budget(iterations=100))
    method(search)
    assert value(search) == optimum(search)


@pytest.mark.parametrize("seed", range(40))
def test_a_beam_that_drops_no_node_is_a_proof_and_a_narrow_one_claims_no_more_than_is_true(seed, fresh_search):
    plant = mixed_plant(seed)
    for objective, best in enumerated_optima(plant).items():
        for width in 1, 3, 720:
            search = fresh_search(plant, objective)
            guides = guides_for(search)
            one_pass = BeamPass(search, guides[seed % len(guides)], width, prune=seed % 2 == 0)
            while not one_pass.done:
                one_pass.step()
            assert search.problem.in_plant_units(search.bound) <= best + 1e-9
        assert search.proved
        assert value(search) == pytest.approx(best)


@pytest.mark.uncompiled
@pytest.mark.parametrize(("objective", "ends"), [("makespan", (2, 2)), ("flowtime", (3, 0))])
def test_a_rebuild_keeps_the_ends_and_proves_nothing(objective, ends, fresh_search):
    search = fresh_search(plant_of_tier(3, objective, 4, 7), objective)
    before, (front, back) = search.sequence.tolist(), ends
    rebuild = BeamPass(search, guides_for(search)[0], 24, False, ends)
    while not rebuild.done:
        rebuild.step()
    after = search.sequence.tolist()
    assert (after[:front], after[7 - back :]) == (before[:front], before[7 - back :])
    assert (rebuild.cost, search.bound) == (search.cost, 0)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.uncompiled] * (seed < 3)) for seed in range(20)]
)
def test_the_tour_search_finds_the_zero_wait_optimum_and_its_bound_holds(seed, fresh_search):
    plant = mixed_plant(seed, batches=6, units=4).with_storage("zw")
    search = fresh_search(plant.replace(products=[product.replace(release=0) for product in plant.products]))
    assert tour.is_tour(search.problem)
    arcs = tour.Arcs(search)
    tour.search_tours(search, [tour.TourSearch(search, arcs, 0)], 100, 60)
    assert arcs.bound <= search.cost
    assert value(search) == optimum(search)


@pytest.mark.parametrize("method", ["annealing", "iterated-greedy", "beam", "bnb", "auto"])
@pytest.mark.parametrize("plant", [bp.read_plant("ta051"), mixed_plant(7, 40, units=5)], ids=["plain", "mixed"])
def test_iterations_and_a_seed_repeat_a_run(plant, method):
    iterations = 5000 if method == "annealing" else 20
    first, second = (bp.solve(plant, method, iterations=iterations, seed=3, workers=1) for _ in range(2))
    assert (first.sequence, first.lower_bound) == (second.sequence, second.lower_bound)


@pytest.mark.parametrize("method", ["annealing", "iterated-greedy"])
def test_seeds_differ(method):
    first, second = (bp.solve(bp.read_plant("ta051"), method, iterations=500, seed=seed, workers=1) for seed in (0, 1))
    assert first.sequence != second.sequence


@pytest.mark.parametrize(("method", "iterations", "share"), [("iterated-greedy", 20_000, 0.01), ("beam", 1000, 0.02)])
def test_ta051_is_searched_to_near_its_record(method, iterations, share):
    assert bp.solve(bp.read_plant("ta051"), method, iterations=iterations, workers=1).value <= (1 + share) * 3846
