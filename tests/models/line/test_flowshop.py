"""The position MILP against enumeration and the reference timing, as a public model and as a method."""

import random
import subprocess
import sys

import highspy
import numpy as np
import pyomo.core as pyo
import pytest
from pyomo.repn import generate_standard_repn

from batchplant import models
from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.io import read_plant
from batchplant.models.line.building import Proof
from batchplant.models.line.flowshop import solve_milp
from batchplant.models.line.formulation import FORMULATIONS, Formulation
from batchplant.plant import OBJECTIVES, Plant
from batchplant.plant.objectives import as_objective
from batchplant.solving import solve
from tests.support import seeds
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima, reference_value

QUICK = Proof(1).options(seed=0, nodes=None)


def random_line(products, units, seed=0):
    return Plant.from_times(np.random.default_rng(seed).integers(1, 100, (products, units)))


@pytest.mark.parametrize("seed", seeds(100, always=20))
def test_the_model_alone_finds_and_proves_the_enumerated_optimum(seed):
    """No start and no outside bound. Every fifth plant gets the textbook formulation too."""
    plant = mixed_plant(seed)
    for objective, optimum in enumerated_optima(plant).items():
        for formulation in FORMULATIONS[: 1 + (seed % 5 == 0)]:
            found = models.solve(models.flowshop_model(plant, objective, formulation), options=QUICK)
            assert (found.status, found.value) == ("optimal", pytest.approx(optimum, abs=1e-9))
            assert reference_value(plant, found.sequence, objective) == pytest.approx(optimum, abs=1e-9)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_fixed_sequence_gets_its_reference_timing_and_the_size_is_foreseen(formulation):
    """No big M and no added inequality may cut off, or flatter, even a bad sequence."""
    for seed in range(100, 160):
        plant, objective = mixed_plant(seed, most_batches=9), OBJECTIVES[seed % 4]
        sequence = random.Random(seed).sample(plant.batch_names, plant.batch_count)
        model = models.flowshop_model(plant, objective, formulation)
        rows = model.component_data_objects(pyo.Constraint)
        nonzeros = sum(len(generate_standard_repn(row.body).linear_vars) for row in rows)
        assert nonzeros <= Formulation(plant.arrays, as_objective(objective), formulation).nonzeros
        for position, name in enumerate(sequence, 1):
            model.assign[name, position].fix(1)
        assert models.solve(model).value == pytest.approx(reference_value(plant, sequence, objective), abs=1e-9)


@pytest.mark.parametrize("step", [1, 0.1, 1e6, 1e-7, 1e15])
def test_scaled_times_give_the_same_optimum_scaled(step, fresh_search):
    for seed, objective in zip((3, 5, 8, 13, 21, 34), OBJECTIVES, strict=True):
        optimum = enumerated_optima(mixed_plant(seed, batches=5, units=3, step=1))[objective]
        optimum *= 1 if objective == "late-batches" else step
        plant = scaled(mixed_plant(seed, batches=5, units=3, step=1).to_dict(), step)
        solve_milp(search := fresh_search(Plant.from_dict(plant), objective))
        found = models.solve(models.flowshop_model(Plant.from_dict(plant), objective), options=QUICK)
        assert search.proved
        assert found.status == "optimal"
        assert [search.problem.in_plant_units(search.cost), found.value] == pytest.approx([optimum] * 2, 1e-9, 0)


def scaled(entry, step):
    if isinstance(entry, dict):
        kept = "format", "batches", "weight", "count"
        return {key: value if key in kept else scaled(value, step) for key, value in entry.items()}
    if isinstance(entry, list):
        return [scaled(value, step) for value in entry]
    return entry * step if isinstance(entry, int | float) else entry


def test_on_a_grid_too_fine_to_prove_the_bound_is_valid_and_close(fresh_search):
    for seed in range(5):
        plant = Plant.from_times(np.random.default_rng(seed).random((5, 3)), storage="nis,uis")
        solve_milp(search := fresh_search(plant))
        optimum = enumerated_optima(plant)["makespan"]
        assert search.cost > 2**45
        assert optimum * (1 - 1e-6) < search.problem.in_plant_units(search.bound) <= optimum


def test_calendar_times_do_not_spoil_the_proof(fresh_search):
    plant = mixed_plant(7, batches=5, units=3, step=1)
    later = [p.replace(release=p.release + 2e9, due=(p.due or 9) + 2e9) for p in plant.products]
    for objective, optimum in enumerated_optima(plant := plant.replace(products=later)).items():
        solve_milp(search := fresh_search(plant, objective), "Textbook")
        assert (search.problem.in_plant_units(search.bound), search.proved) == (optimum, True)


def test_ta001_is_proved_at_taillards_optimum():
    result = solve(read_plant("ta001"), "milp", time_limit=600, workers=1)
    assert (result.value, result.status, result.trace[-1].method) == (1278, "optimal", "milp")


def test_times_of_very_different_sizes_do_not_push_the_bound_past_the_optimum(fresh_search):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        plant = Plant.from_times(
            rng.integers(1, 12, (5, 3)) * rng.integers(1, 10**7, (5, 3)) ** rng.integers(0, 2, (5, 3))
        )
        solve_milp(search := fresh_search(plant := plant.with_storage("zw,fis:1")))
        optimum = enumerated_optima(plant)["makespan"]
        assert optimum * (1 - 1e-6) < search.problem.in_plant_units(search.bound) <= optimum


def test_a_node_limit_gives_a_repeatable_result_and_a_valid_bound(fresh_search):
    plant = random_line(7, 6).with_storage("nis")
    runs = [fresh_search(plant, budget=Budget(iterations=nodes), seed=2**40) for nodes in (0, 3, 3)]
    for search in runs:
        solve_milp(search)
    assert 0 == runs[0].bound < runs[1].bound == runs[2].bound < enumerated_optima(plant)["makespan"]
    assert runs[1].sequence.tolist() == runs[2].sequence.tolist()


def test_the_budget_also_ends_the_building_of_a_model(fresh_search):
    search = fresh_search(random_line(450, 20))
    search.budget = Budget(0.05)
    solve_milp(search)
    assert (search.bound, search.found_by) == (0, "input order")


def test_a_model_over_the_limit_is_refused_before_it_is_built(fresh_search):
    plant = random_line(2000, 20)
    for build in lambda: models.flowshop_model(plant), lambda: solve_milp(fresh_search(plant)):
        with pytest.raises(InputError, match=r"5,000,000 nonzeros.*'auto'"):
            build()


def test_added_rules_and_a_longer_horizon_are_honoured():
    """B has no due date, so a shutdown that holds it back for long costs nothing."""
    products = [{"name": "A", "processing": [3], "due": 1}, {"name": "B", "processing": [2]}]
    model = models.flowshop_model(Plant(units=["mixer"], products=products), "tardiness", horizon=200)
    model.shutdown = pyo.Constraint(expr=model.fill[2, "mixer"] >= 100)
    found = models.solve(model, start=["B", "A"])
    assert (found.status, found.value, found.bound, found.sequence) == ("optimal", 2, 2, ("A", "B"))
    model.too_soon = pyo.Constraint(expr=model.completion[2] <= 50)
    found = models.solve(model)
    assert (found.status, found.value, found.sequence) == ("infeasible", None, None)


def test_a_start_is_kept_when_the_search_ends_at_once():
    plant = random_line(12, 8)
    start, model = plant.product_names[::-1], models.flowshop_model(plant)
    found = models.solve(model, start=start, options={"mip_max_nodes": 0})
    assert (found.status, found.sequence) == ("feasible", start)
    assert found.value == reference_value(plant, start, "makespan")
    assert models.solve(model, time_limit=0).status == "stopped"


def test_a_relaxed_model_gives_its_bound_and_no_sequence():
    model = models.flowshop_model(plant := random_line(6, 6))
    model.assign.domain = pyo.UnitInterval
    found = models.solve(model)
    assert found.sequence is None
    assert found.value < enumerated_optima(plant)["makespan"]


@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
def test_a_written_model_keeps_its_optimum_whatever_the_names(suffix, tmp_path, caplog):
    times = np.random.default_rng(1).integers(1, 30, (5, 3))
    plant = Plant.from_times(times, "nis", products=["a b", "a_b", "가", "나", "x" * 300], units=["1,2", "e+1", "'"])
    plant = plant.replace(products=[product.replace(release=5) for product in plant.products])
    models.write_model(models.flowshop_model(plant, "flowtime"), path := tmp_path / f"line{suffix}")
    assert "unit_is_free" in path.read_text(encoding="ascii")
    assert not caplog.records
    reader = highspy.Highs()
    reader.silent()
    reader.readModel(str(path.rename(path.with_suffix(suffix.lower()))))
    reader.run()
    assert reader.getObjectiveValue() == pytest.approx(enumerated_optima(plant)["flowtime"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plant: models.flowshop_model("ta001"), "Give a Plant"),
        (lambda plant: models.flowshop_model(plant, formulation="strnog"), "Did you mean 'strong'"),
        (lambda plant: models.flowshop_model(plant, "span"), "objective 'span'"),
        (lambda plant: models.flowshop_model(plant, horizon=-1), "horizon is -1"),
        (lambda plant: models.solve(plant), "from flowshop_model"),
        (lambda plant: models.solve(models.flowshop_model(plant), start=["1"]), "'2' 0 times"),
        (lambda plant: models.write_model(models.flowshop_model(plant), "line.txt"), r"Use \.lp or \.mps"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call(random_line(2, 2))


def test_the_package_offers_its_names_without_importing_pyomo():
    code = "import sys, batchplant.models as m; assert not hasattr(m, 'typo') and 'pyomo' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(callable(getattr(models, name)) for name in dir(models))
