"""The constructive rules against the papers, hand calculations and public values."""

import csv

import numpy as np
import pytest

import batchplant as bp
from batchplant.heuristics import closed_form_makespan, pseudo_times
from tests.support import DATA, needs_data
from tests.support.plants import TIERS_AND_OBJECTIVES, mixed_plant, plant_of_tier, shuffled
from tests.support.reference import enumerated_optima, reference_schedule, reference_value


@pytest.mark.parametrize(
    ("name", "method", "order", "makespan"),
    [
        ("kim-cho-2.1", "johnson", "425631", 56),
        ("kim-cho-2.2", "johnson", "4321", 101),
        ("kim-cho-2.3", "kim-cho", "231", 50),
    ],
)
def test_the_papers_sequences(name, method, order, makespan):
    result = bp.solve(bp.read_plant(name), method)
    assert (result.sequence, result.value) == (list(order), makespan)


def test_table_6_and_that_its_sequence_is_optimal():
    plant = bp.read_plant("kim-cho-2.3")
    assert pseudo_times(plant).T.tolist() == [[11, 15, 17], [8, 18, 15]]
    assert enumerated_optima(plant)["makespan"] == bp.solve(plant).lower_bound == 50


@pytest.mark.parametrize(
    ("method", "order"),
    [
        ("ra", "BADC"),  # weighted sums: B 19, 25; A 26, 38; C 39, 29; D 34, 34
        ("palmer", "ABDC"),  # slopes: B 6, A 12, C -10, D 0
        ("gupta", "BADC"),  # least adjacent sums: B 7 and A 7 lead, in input order; D 11 and C 10 follow
        ("cds", "BADC"),  # first and last unit: 1 and 4, 3 and 9, 7 and 2, 6 and 6; two units give the same order
    ],
)
def test_sorting_rules_worked_by_hand(method, order):
    plant = bp.Plant.from_times([[1, 6, 4], [3, 4, 9], [7, 8, 2], [6, 5, 6]], products="BACD")
    assert bp.solve(plant, method).sequence == list(order)


def test_ra_can_count_transfers():
    products = [{"name": "A", "processing": [1, 2], "transfer": [9, 0, 0]}, {"name": "B", "processing": [2, 3]}]
    plant = bp.Plant(units=["R", "D"], products=products)
    assert [bp.solve(plant, "ra", transfers=transfers).sequence for transfers in (False, True)] == [
        ["A", "B"],
        ["B", "A"],
    ]


def test_johnson_keeps_ties_in_input_order_and_needs_two_units():
    assert bp.solve(bp.Plant.from_times([[5, 2], [1, 4], [2, 2], [1, 3]]), "johnson").sequence == list("2413")
    with pytest.raises(bp.InputError, match="needs two units"):
        bp.solve(bp.read_plant("ta001"), "johnson")


def without_limits(plant):
    return plant.replace(storage=(), setups=(), products=[product.replace(release=0) for product in plant.products])


@pytest.mark.parametrize("seed", range(25))
def test_on_two_units_kim_and_chos_rule_and_closed_form_are_exact(seed):
    plant = without_limits(mixed_plant(seed, units=2))
    sequence = shuffled(plant, seed)
    assert closed_form_makespan(plant, sequence) == pytest.approx(reference_value(plant, sequence, "makespan"))
    assert bp.solve(plant, "kim-cho").value == pytest.approx(enumerated_optima(plant)["makespan"])


@pytest.mark.parametrize("seed", range(25))
def test_on_more_units_the_closed_form_is_a_lower_bound(seed):
    plant = without_limits(mixed_plant(seed, units=4))
    sequence = shuffled(plant, seed)
    assert closed_form_makespan(plant, sequence) <= reference_value(plant, sequence, "makespan") + 1e-9


@pytest.mark.uncompiled
@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
def test_extensive_search_takes_the_best_adjacent_swap_while_it_improves(tier, objective):
    plant = plant_of_tier(tier, objective, 3, 7)
    path = [bp.solve(plant, "ra", objective).sequence]
    while True:
        now = path[-1]
        swaps = [[*now[:k], now[k + 1], now[k], *now[k + 2 :]] for k in range(len(now) - 1)]
        if (best := min([now, *swaps], key=lambda sequence: reference_value(plant, sequence, objective))) is now:
            break
        path.append(best)
    assert bp.solve(plant, "raes", objective).sequence == path[-1]
    assert bp.solve(plant, "raes", objective, steps=1).sequence == path[:2][-1]


@pytest.mark.parametrize(("tier", "objective"), TIERS_AND_OBJECTIVES)
def test_neh_equals_its_definition(tier, objective):
    for seed, count in enumerate((1, 6, 19)):
        plant = plant_of_tier(tier, objective, seed, count)
        built = []
        for name in sorted(plant.batch_names, key=lambda name: -time_alone(plant, name)):
            candidates = [[*built[:k], name, *built[k:]] for k in range(len(built) + 1)]
            built = min(candidates, key=lambda sequence: reference_value(plant, sequence, objective))
        assert bp.solve(plant, "neh", objective).sequence == built


def time_alone(plant, name):
    schedule = reference_schedule(plant, [name])
    return schedule.makespan - schedule.fill[0, 0]


@pytest.mark.parametrize("method", ["neh", "cds", "raes", "kim-cho-es"])
def test_a_rule_says_when_it_was_cut_short(method):
    with pytest.warns(bp.InputWarning, match="was stopped before its end"):
        bp.solve(bp.read_plant("ta001"), method, time_limit=0)


@needs_data
def test_neh_equals_the_public_values_on_all_of_taillards_instances():
    with (DATA / "best_known" / "taillard_neh.csv").open() as file:
        public = {row["instance"]: int(row["neh"]) for row in csv.DictReader(file)}
    assert len(public) == 120
    assert {name: bp.solve(bp.read_plant(name), "neh").value for name in public} == public


@pytest.mark.parametrize("method", ["ra", "kim-cho", "palmer", "cds", "gupta"])
def test_decimals_do_not_break_ties_differently(method):
    times = np.random.default_rng(0).integers(1, 5, (40, 4))
    whole, tenths = (bp.solve(bp.Plant.from_times(times * factor), method) for factor in (1, 0.1))
    assert whole.sequence == tenths.sequence
