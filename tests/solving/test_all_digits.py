"""Times with all their digits, and other numbers too large for CP-SAT: no false bound, proof or refusal."""

import math
import re

import numpy as np
import pytest

import batchplant as bp
from batchplant.exact.cp import digits, methods, solver
from tests.support import giants
from tests.support.all_digits import SOUND, all_digits_plant, verdict
from tests.support.enumeration import Enumeration
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima
from tests.support.staged_plants import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")


@pytest.fixture
def models(monkeypatch):
    """Collect the models that reach CP-SAT, and fail if one has a number of 2**31 or more."""
    seen, run_solver = [], solver.run_solver

    def checked(safe, *arguments):
        # Leave out what means no limit, and the objective's constant, which the solver only adds to what it prints.
        text = re.sub(r"-?922337203685477580\d|(?<=\n  )offset: .*", "", str(safe.model.proto))
        assert max(map(int, re.findall(r"\d+", text))) < 2**31
        seen.append(safe)
        return run_solver(safe, *arguments)

    monkeypatch.setattr(solver, "run_solver", checked)
    return seen


def solve_against_enumeration(data, objective):
    result = bp.solve(bp.Plant.from_dict(data), "cp", objective, iterations=20_000, workers=1)
    optimum = Enumeration(data, objective).optimum()
    assert result.lower_bound <= optimum * (1 + 1e-11)
    return result, optimum


@pytest.mark.parametrize("method", ["auto", "cp"])
@pytest.mark.parametrize(("name", "optimum"), [("a", 6.62346), ("b", 8.76825), ("c", 11.22625)])
def test_plants_whose_presolve_overflowed_get_their_true_optimum(name, optimum, method):
    result = bp.solve(bp.read_plant(EXAMPLES / f"false-optimal-{name}.json"), method, iterations=200_000)
    assert (round(result.value, 5), result.status) == (optimum, "optimal")


# Release 5bc06d1 proves a false optimum for the last three.
@pytest.mark.parametrize("seed", [*range(48), 69, 511, 3306, 6138, 9750])
@pytest.mark.usefixtures("models")
def test_a_slice_of_the_hunt(seed):
    assert verdict(seed) in SOUND


@pytest.mark.parametrize("seed", range(12))
def test_the_enumeration_loses_nothing_by_leaving_branches(seed):
    data, objective = all_digits_plant(seed), bp.OBJECTIVES[seed % 6]
    data["products"] = [product | {"batches": 1} for product in data["products"][:3]]
    assert Enumeration(data, objective).optimum() == pytest.approx(Enumeration(data, objective, False).optimum())


@pytest.mark.parametrize("in_pairs", [0, 30])
@pytest.mark.parametrize("seed", range(100, 112))
@pytest.mark.usefixtures("models")
def test_the_coarse_model_of_a_larger_plant_gives_true_bounds(seed, in_pairs, monkeypatch):
    monkeypatch.setattr(methods, "_FEW_BATCHES", 0)
    monkeypatch.setattr(digits, "_MOST_BATCHES_IN_PAIRS", in_pairs)
    result, optimum = solve_against_enumeration(all_digits_plant(seed), bp.OBJECTIVES[seed % 6])
    assert result.lower_bound == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("objective", ["tardiness", "weighted-flowtime", "late-batches"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("models")
def test_weights_with_all_their_digits_keep_a_true_bound(seed, objective):
    data = all_digits_plant(seed)
    for number, product in enumerate(data["products"]):
        product["weight"] = math.sqrt(2 + number + seed)
    result, optimum = solve_against_enumeration(data, objective)
    assert result.value == pytest.approx(optimum, rel=1e-9)
    assert result.gap < 1e-4


@pytest.mark.parametrize("objective", ["makespan", "weighted-flowtime"])
def test_large_whole_numbers_are_proved_to_the_last_one(objective, models):
    times = np.random.default_rng(0).integers(10**11, 10**11 + 9, (5, 2)).tolist()
    products = [
        {"name": f"P{n}", "processing": {"A": a, "B": b}, "weight": 1 + n % 2} for n, (a, b) in enumerate(times)
    ]
    data = {"units": ["A", "B"], "stages": [{"name": "R", "units": ["A", "B"]}], "order": "free", "products": products}
    result, optimum = solve_against_enumeration(data, objective)
    assert result.value == result.lower_bound == optimum
    assert [model.is_exact for model in models] == [False, True]


@pytest.mark.parametrize(("seed", "objective"), [(7, "weighted-flowtime"), (100, "tardiness")])
@pytest.mark.usefixtures("models")
def test_a_giant_weight_keeps_its_proof(seed, objective):
    result = bp.solve(plant := giants.plant_with_giant(seed), "cp", objective, iterations=2000, workers=1)
    assert giants.verdict(result, enumerated_optima(plant, exact=True)[objective]) == "proved"


@pytest.mark.parametrize("seed", range(200, 212))
@pytest.mark.usefixtures("models")
def test_a_new_plan_of_an_unchanged_plant_finds_the_optimum_again(seed):
    """The past of an optimal plan can be kept at no cost, also if the plan's end is spoilt."""
    data, objective = all_digits_plant(seed), bp.OBJECTIVES[seed % 6]
    data.pop("downtime", None)
    best, optimum = solve_against_enumeration(data, objective)
    now = float(np.nanmax(best.schedule.fill)) / 2 + 1e-3
    shift = np.where(best.schedule.fill >= now, 50, 0)
    events = [getattr(best.schedule, event) + shift for event in ("fill", "start", "end", "leave", "empty")]
    spoilt = bp.Schedule(best.plant, best.schedule.sequence, *events)
    result = bp.replan(best.plant, spoilt, now, objective=objective, iterations=200_000, workers=1)
    assert (result.value, result.lower_bound) == pytest.approx((optimum, optimum), rel=1e-7)


def barely_too_long(**keys):
    """On the quick unit, a batch is too long for a shift by less than a tick, as the weights take half of the bits."""
    products = [
        {"name": name, "processing": {"Quick": 8 + 1e-9 * math.pi, "Slow": 9 + math.sqrt(n)}, "weight": math.sqrt(n)}
        for n, name in enumerate("AB", 2)
    ]
    return {
        "units": ["Quick", "Slow"],
        "stages": [{"name": "R", "units": ["Quick", "Slow"]}],
        "order": "free",
        "products": products,
        "downtime": [{"from": 8, "to": 24, "units": ["Quick"]} | keys],
    }


@pytest.mark.parametrize("method", ["auto", "cp", "annealing", "neh", "palmer", "raes"])
def test_a_plan_that_holds_only_for_rounded_times_is_passed_over(method):
    data = barely_too_long(every=24)
    result = bp.solve(bp.Plant.from_dict(data), method, "weighted-flowtime", iterations=200, workers=1)
    assert result.lower_bound <= Enumeration(data, "weighted-flowtime").optimum() <= result.value + 1e-9
    assert np.isnan(result.schedule.fill[:, 0]).all()


def test_a_given_sequence_is_placed_on_the_true_times_where_the_rounded_ones_mislead():
    result = bp.evaluate(bp.Plant.from_dict(barely_too_long(every=24)), ["A", "B"], "weighted-flowtime")
    assert result.schedule.completion.tolist() == pytest.approx([9 + math.sqrt(2), 18 + math.sqrt(2) + math.sqrt(3)])


def test_a_plan_that_is_cheap_only_for_rounded_times_is_no_optimum():
    result, optimum = solve_against_enumeration(barely_too_long(), "weighted-flowtime")
    assert result.status == "feasible"
    assert result.value == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(12))
def test_on_a_line_cp_reports_at_least_the_quick_bound(seed):
    plant, objective = mixed_plant(seed, 8, units=4), bp.OBJECTIVES[seed % 6]
    assert bp.solve(plant, "cp", objective, time_limit=0).lower_bound >= bp.lower_bound(plant, objective, time_limit=0)
