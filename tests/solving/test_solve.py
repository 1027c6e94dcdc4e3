"""`solve` as a user meets it: every method on every kind of plant, odd times, faults and Ctrl-C."""

import itertools
import math
import signal

import numpy as np
import pytest

import batchplant as bp
from batchplant.experiments import generate
from batchplant.problems.line.problem import LineProblem
from batchplant.solving import running
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima, reference_value

pytestmark = pytest.mark.filterwarnings("ignore:No product has a due date")
ANY_PLANT = [name for name in bp.METHODS if name != "johnson"]


@pytest.mark.parametrize("seed", range(8))
def test_every_method_gives_a_true_value_and_a_true_bound_under_every_objective(seed):
    plant = mixed_plant(seed, batches=1 if seed == 0 else None)
    for (objective, optimum), method in itertools.product(enumerated_optima(plant).items(), ANY_PLANT):
        result = bp.solve(plant, method, objective, iterations=20, workers=1)
        assert result.value == pytest.approx(reference_value(plant, result.sequence, objective), abs=1e-9)
        assert result.lower_bound <= optimum + 1e-9
        assert (result.status == "optimal") == (result.gap == 0) == (result.proved_by is not None)


@pytest.mark.parametrize("method", list(bp.METHODS))
def test_a_plant_with_no_times_at_all(method):
    result = bp.solve(bp.Plant.from_times(np.zeros((12, 2))), method, iterations=5)
    assert (result.value, result.gap, result.status) == (0, 0, "optimal")


@pytest.mark.parametrize("method", ["auto", "bnb", "milp"])
@pytest.mark.parametrize("step", [0.1, 1_000_000, 1 / 3, 1e-6])
def test_scaled_times_give_the_same_optimum_scaled(step, method):
    times = np.random.default_rng(4).integers(1, 30, (6, 4))
    optimum = enumerated_optima(bp.Plant.from_times(times, "nis,fis:1,zw"))["makespan"]
    result = bp.solve(bp.Plant.from_times(times * step, "nis,fis:1,zw"), method)
    assert (result.value, result.status) == (pytest.approx(optimum * step, rel=1e-12), "optimal")


@pytest.mark.parametrize("seed", range(15))
def test_times_on_no_common_step_are_timed_truly_and_keep_a_valid_bound(seed):
    plant = mixed_plant(seed, 5, units=3, step=1)
    noisy = [p.replace(processing=[time + math.sqrt(2 + time) for time in p.processing]) for p in plant.products]
    plant = plant.replace(products=noisy)
    assert not LineProblem(plant, "tardiness").is_exact
    for objective in "makespan", "tardiness":
        result, optimum = bp.solve(plant, objective=objective), enumerated_optima(plant)[objective]
        assert result.value == pytest.approx(reference_value(plant, result.sequence, objective), rel=1e-12)
        assert (result.value, result.status) == (pytest.approx(optimum, rel=1e-9), "optimal")


@pytest.mark.parametrize("objective", bp.OBJECTIVES)
@pytest.mark.parametrize("seed", range(6))
def test_autos_searches_agree_with_a_plain_proof(seed, objective):
    """Eleven batches are past the size at which auto goes straight to the tree."""
    plant = mixed_plant(seed, 11, units=3)
    shared, alone = (
        bp.solve(plant, "auto", objective, time_limit=120, workers=1 + seed % 2),
        bp.solve(plant, "bnb", objective, time_limit=120),
    )
    assert (shared.value, shared.status) == (alone.value, "optimal")


@pytest.mark.parametrize("method", ["auto", "beam", "iterated-greedy", "annealing", "bnb"])
@pytest.mark.parametrize("objective", bp.OBJECTIVES)
def test_a_timed_run_on_two_workers_keeps_a_monotone_trace(objective, method):
    plant = generate(40, 6, transfers=9, setups=20, tanks=True, due_dates=True)
    result = bp.solve(plant, method, objective, time_limit=0.15, workers=2)
    _, values, bounds, _ = zip(*result.trace, strict=True)
    assert (list(values), list(bounds)) == (sorted(values, reverse=True), sorted(bounds))
    assert (values[-1], bounds[-1]) == (reference_value(plant, result.sequence, objective), result.lower_bound)


def test_auto_says_what_found_the_sequence_and_what_proved_it():
    two_units = bp.solve(bp.Plant.from_times(np.random.default_rng(0).integers(1, 100, (300, 2))))
    assert (two_units.found_by, two_units.proved_by) == ("johnson", "bound")
    searched = bp.solve(bp.read_plant("ta011"), time_limit=120)
    assert (searched.value, searched.proved_by) == (1582, "bnb")
    for budget in {"time_limit": 120}, {"iterations": 1000}:
        zero_wait = bp.solve(bp.read_plant("ta031", storage="zw"), **budget)
        assert (zero_wait.value, zero_wait.proved_by) == (3160, "tour")


@pytest.mark.parametrize("method", ["annealing", "iterated-greedy", "beam", "bnb", "milp", "auto"])
def test_a_start_is_never_lost_even_with_no_time(method):
    plant = bp.read_plant("ta011")
    start = bp.solve(plant, "iterated-greedy", iterations=200, workers=1)
    result = bp.solve(plant, method, time_limit=0, start=start.sequence)
    assert (result.value, result.found_by) == (start.value, "start")


@pytest.mark.parametrize("method", ["annealing", "iterated-greedy", "beam", "bnb", "milp", "auto"])
def test_ctrl_c_returns_the_best_so_far(method):
    told = []

    def press_ctrl_c(progress):
        told.append(progress)
        if len(told) == 4:
            signal.raise_signal(signal.SIGINT)

    result = bp.solve(bp.read_plant("ta051"), method, time_limit=3600, workers=1, progress=press_ctrl_c)
    assert (result.interrupted, result.status, result.value) == (True, "feasible", told[-1].value)


def test_an_error_on_any_worker_ends_the_run_and_reaches_the_caller():
    def fail(progress):
        if progress.method == "iterated-greedy":
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        bp.solve(bp.read_plant("ta051"), "iterated-greedy", time_limit=3600, workers=2, progress=fail)


def test_a_users_function_is_timed_checked_and_bounded():
    def backwards(plant, skip=0):
        return plant.batch_names[::-1][skip:]

    result = bp.solve(bp.read_plant("kim-cho-2.2"), backwards)
    assert (result.method, result.value, result.status) == ("backwards", 101, "optimal")
    with pytest.raises(bp.InputError, match=r"backwards did not return a sequence.*'4' 0 times"):
        bp.solve(bp.read_plant("kim-cho-2.2"), backwards, skip=1)


@pytest.mark.parametrize("method", ["neh", "auto", lambda plant: plant.batch_names])
def test_no_result_gets_past_the_checker(method, monkeypatch):
    plant, schedule = bp.read_plant("ta001", storage="nis"), LineProblem.schedule
    unblocked = LineProblem(plant.with_storage("uis"), "makespan")
    monkeypatch.setattr(LineProblem, "schedule", lambda _, sequence: schedule(unblocked, sequence))
    with pytest.raises(RuntimeError, match="failed its check"):
        bp.solve(plant, method, iterations=1)


def test_a_bound_above_a_real_value_is_a_fault_and_not_a_proof(monkeypatch):
    monkeypatch.setattr(running, "apply_lower_bound", lambda search: search.raise_bound(10**6, "bound"))
    with pytest.raises(RuntimeError, match="above the value of a schedule"):
        bp.solve(bp.read_plant("ta001"), "ra")


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"plant": "ta001"}, "read_plant"),
        ({"method": "nhe"}, "Did you mean 'neh'"),
        ({"objective": "makespam"}, "Did you mean 'makespan'"),
        ({"method": "raes", "step": 1}, "Did you mean 'steps'"),
        ({"method": "raes", "steps": -1}, "number of steps"),
        ({"method": "ra", "transfers": "no"}, "true or false"),
        ({"method": "neh", "start": [1, 2, 3]}, "takes no start"),
        ({"method": "milp", "formulation": "weak"}, "textbook"),
        ({"timelimit": 1}, "no option 'timelimit'"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, told):
    with pytest.raises(bp.InputError, match=told):
        bp.solve(**{"plant": bp.read_plant("kim-cho-2.3")} | arguments)


def test_tardiness_with_no_due_date_gets_a_warning():
    with pytest.warns(bp.InputWarning, match="Add due dates"):
        assert bp.solve(bp.read_plant("ta001"), objective="tardiness").value == 0
