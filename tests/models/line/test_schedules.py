"""A solved model gives its own schedule, which passes the checker and keeps the rules that the user added."""

import numpy as np
import pyomo.core as pyo
import pytest

from batchplant import Plant, check, models
from batchplant.models.highs import settling
from batchplant.models.highs.solver import Solver
from tests.support import seeds
from tests.support.plants import mixed_plant
from tests.support.reference import reference_value

TWO = Plant.from_times([[3, 1], [2, 4]], products="AB")


def test_a_shutdown_delays_the_schedule_and_no_time_is_later_than_need_be():
    model = models.flowshop_model(Plant.from_times([[3, 1], [2, 4], [1, 9]], products="ABC"), horizon=100)
    for position, name in enumerate("ABC", 1):
        model.assign[name, position].fix(1)
    model.shutdown = pyo.Constraint(expr=model.fill[3, "U2"] >= 20)
    solution = models.solve(model)
    assert solution.schedule.fill.tolist() == [[0, 3], [3, 5], [5, 20]]
    assert solution.schedule.leave.tolist() == [[3, 4], [5, 9], [6, 29]]
    assert (solution.schedule.sequence, solution.schedule.makespan, solution.value) == (tuple("ABC"), 29, 29)


@pytest.mark.parametrize("seed", seeds(100, always=12))
@pytest.mark.parametrize("noise", [0, 1e-7])
def test_the_times_pass_the_checker_whatever_the_solvers_error(seed, noise, monkeypatch):
    plant, rng = mixed_plant(seed, batches=4, step=[1, 0.1, 1 / 3][seed % 3]), np.random.default_rng(seed)
    pause = plant.arrays.horizon / 7
    model = models.flowshop_model(plant, ["makespan", "flowtime"][seed % 2], horizon=3 * plant.arrays.horizon)
    first, last = plant.units[0], plant.units[-1]
    model.pause = pyo.Constraint(expr=model.fill[3, first] >= model.leave[2, last] + pause)
    model.later = pyo.Constraint(expr=model.fill[1, first] + 2 * model.fill[2, first] >= pause)
    model.fill[4, last].fix(2.5 * plant.arrays.horizon)
    if noise:  # and the LP that would wash it out has no time
        loaded = Solver.loaded
        monkeypatch.setattr(Solver, "loaded", lambda own: [v + rng.uniform(-noise, noise) for v in loaded(own)])
        monkeypatch.setattr(settling, "_earliest", lambda _, values, *__: values)
    solution = models.solve(model)
    schedule = solution.schedule
    assert check(plant, schedule) == []
    assert schedule.fill[2, 0] - schedule.leave[1, -1] >= pause * (1 - 1e-12)
    assert schedule.fill[0, 0] + 2 * schedule.fill[1, 0] >= pause - 1e-9 - 30 * noise
    assert schedule.fill[3, -1] == 2.5 * plant.arrays.horizon
    assert pyo.value(model.objective) == pytest.approx(solution.value, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_tour_with_a_rule_of_the_users_gives_its_schedule(seed):
    rng = np.random.default_rng(seed)
    products = [
        {"name": name, "processing": rng.uniform(1, 9, 3).tolist(), "transfer": rng.uniform(0, 1, 4).tolist()}
        for name in "ABC"
    ]
    products[0]["batches"] = 2
    setups = [{"from": "B", "to": "A", "time": 2.5}]
    plant = Plant(units=["U1", "U2", "U3"], products=products, setups=setups).with_storage("zw")
    model = models.tour_model(plant)
    model.together = pyo.Constraint(expr=model.follows["B", "A"] == 1)
    solution = models.solve(model)
    assert "BA" in "".join(solution.schedule.sequence)
    assert check(plant, solution.schedule) == []
    expected = reference_value(plant, solution.sequence, "makespan")
    assert [solution.schedule.makespan, solution.value] == pytest.approx([expected] * 2)


def test_a_rule_that_the_user_took_out_is_not_put_back():
    model = models.flowshop_model(TWO)
    model.unit_is_free.deactivate()
    assert {broken.rule for broken in check(TWO, models.solve(model).schedule)} == {"unit is free"}


def test_a_date_that_dwarfs_the_times_costs_no_digit():
    model = models.flowshop_model(TWO)
    model.opens = pyo.Constraint(expr=model.fill[1, "U1"] >= 1.7e9 + 0.25)
    schedule = models.solve(model).schedule
    assert (check(TWO, schedule), schedule.makespan) == ([], 1.7e9 + 7.25)


def test_without_a_solution_there_is_no_schedule():
    assert models.solve(models.flowshop_model(TWO), time_limit=0).schedule is None
