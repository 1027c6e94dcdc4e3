"""One number that dwarfs the rest gives no false proof, and costs no quality."""

import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.exact.line.heads import exact_optimum
from batchplant.plant.objectives import as_objective
from batchplant.problems.line.problem import LineProblem
from tests.support.giants import plant_with_giant, verdict
from tests.support.plants import shuffled
from tests.support.reference import enumerated_optima, reference_value

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")
DATA = Path(__file__).parent / "data"


@pytest.mark.parametrize(
    ("name", "method", "optimum"), [("heavy-weight.toml", "auto", 1.1), ("epoch-float-weights.json", "bnb", 51.5)]
)
def test_a_heavy_weight_and_epoch_dates_reach_the_enumerated_optimum(name, method, optimum):
    result = bp.solve(bp.read_plant(DATA / name), method, "tardiness")
    assert (round(result.value, 1), result.status) == (optimum, "optimal")


def test_no_claim_is_false_against_exact_enumeration():
    verdicts = Counter()
    for seed in range(300):
        plant, objective = plant_with_giant(seed), bp.OBJECTIVES[seed % len(bp.OBJECTIVES)]
        optimum = enumerated_optima(plant, exact=True)[objective]
        verdicts[verdict(bp.solve(plant, objective=objective, workers=1), optimum)] += 1
        assert verdict(bp.evaluate(plant, shuffled(plant, seed), objective), optimum) != "false", seed
    assert verdicts == {"proved": 300}


@pytest.mark.parametrize("hundredths", [3, 27, 48, 52, 77, 98])
def test_a_giant_date_is_not_taken_for_a_simple_fraction_with_the_same_float(hundredths):
    release = Fraction(35_997_999_460_321) + Fraction(hundredths, 100)
    products = [{"name": "A", "processing": [0.4]}, {"name": "B", "processing": [0.3], "release": float(release)}]
    result = bp.solve(bp.Plant.from_dict({"units": ["U1"], "products": products}))
    assert result.lower_bound == result.value == float(release + Fraction(3, 10))


@pytest.mark.parametrize("seed", range(10))
def test_the_search_in_exact_arithmetic_equals_enumeration(seed):
    plant = plant_with_giant(seed)
    for objective, optimum in enumerated_optima(plant, exact=True).items():
        sequence, value = exact_optimum(plant.arrays, as_objective(objective), Budget())
        names = [plant.product_names[product] for product in sequence]
        assert value == optimum == reference_value(plant, names, objective, exact=True)


def test_forbidden_changeovers_cost_a_larger_plant_neither_its_proof_nor_a_digit():
    """Any set-up longer than the whole plan forbids a pair equally well."""
    rng, line = random.Random(0), bp.Plant.from_times(np.random.default_rng(0).integers(1, 99, (14, 3)) / 10)
    pairs = {(rng.choice(line.product_names), rng.choice(line.product_names)) for _ in range(40)}
    modest, giant = (
        bp.solve(line.replace(setups=[{"from": a, "to": b, "time": time} for a, b in pairs]), time_limit=120)
        for time in (1000, 1e15)
    )
    assert (giant.value, giant.status) == (modest.value, "optimal")


def test_a_giant_weight_keeps_the_light_ones_apart():
    rng = np.random.default_rng(1)
    products = [
        {"name": n, "processing": rng.integers(1, 99, 3).tolist(), "due": 300, "weight": 1 + n % 3} for n in range(40)
    ]
    plant = bp.Plant(units=["A", "B", "C"], products=[products[0] | {"weight": 1e15, "due": 0}, *products[1:]])
    problem, sequence = LineProblem(plant, "tardiness"), shuffled(plant, 0)
    cost = problem.cost(plant.indices(sequence))
    assert problem.scale.value(cost) == reference_value(plant, sequence, "tardiness", exact=True)


def test_numbers_that_fit_no_integer_give_feasible_and_say_why():
    rng = np.random.default_rng(2)
    times = rng.uniform(1, 9, (20, 2)) * np.where(np.arange(20) < 3, 1e14, 1)[:, None]
    result = bp.solve(bp.Plant.from_times(times), time_limit=120)
    assert (result.status, result.proved_by) == ("feasible", None)
    assert "numbers rounded" in result.warnings[0]
    assert result.to_dict()["warnings"] == list(result.warnings)


def test_the_checker_forgives_no_whole_step_at_a_late_date():
    plant = bp.Plant(units=["U"], products=[{"name": name, "processing": [5], "release": 1e14} for name in "AB"])
    fill = 1e14 + np.array([[0], [4]])
    broken = bp.check(plant, bp.Schedule(plant, "AB", fill, fill, fill + 5, fill + 5, fill + 5))
    assert [violation.rule for violation in broken] == ["unit is free"]


def test_a_disproved_bound_is_dropped_with_a_warning_for_users(fresh_search, monkeypatch):
    monkeypatch.delenv("BATCHPLANT_STRICT")
    search = fresh_search(bp.read_plant("kim-cho-2.2"))
    search.raise_bound(90, "honest")
    search.raise_bound(110, "wrong")
    with pytest.warns(bp.InputWarning, match="from wrong was above"):
        search.offer([3, 2, 1, 0], "johnson")
    search.raise_bound(101, "wrong")
    assert (search.cost, search.bound, search.bound_by, search.proved) == (101, 90, "honest", False)
