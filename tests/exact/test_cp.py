"""The CP-SAT model against enumeration, the search and the checker, and how it keeps to its budget."""

import math
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.exact.cp import can_model, fewest_moves, solve_cp
from batchplant.exact.cp.scope import pooled_stages
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from tests.support.giants import plant_with_giant, verdict
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima
from tests.support.staged_plants import examples, staged_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")


def bare_search(plant, objective="makespan", arrays=None):
    """A search with no plan and no bound, so that any proof is the model's own."""
    return StagedSearch(StagedProblem(plant, objective, arrays), Budget())


def hard_plant(batches=10):
    times = np.random.default_rng(1).integers(1, 99, (batches, 12))
    return bp.Plant.from_times(times).replace(order="free")


def two_reactors(times, **keys):
    products = [{"name": f"P{number}", "processing": {"R": time}} for number, time in enumerate(times)]
    return bp.Plant(units=["R1", "R2"], stages=[{"name": "R", "units": ["R1", "R2"]}], products=products, **keys)


@pytest.mark.parametrize("seed", range(12))
def test_on_a_line_it_proves_what_enumeration_finds(seed):
    plant = mixed_plant(seed, most_batches=5)
    for objective, optimum in enumerated_optima(plant).items():
        result = bp.solve(plant, "cp", objective, workers=1)
        assert (result.value, result.status) == (pytest.approx(optimum, abs=1e-9), "optimal")


@pytest.mark.parametrize("seed", [*range(24), *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(24, 200))])
def test_the_model_alone_agrees_with_the_hinted_one_and_no_sequence_beats_it(seed):
    plant, objective = staged_plant(seed), bp.OBJECTIVES[seed % 6]
    result, search = bp.solve(plant, "cp", objective, workers=1), bare_search(plant, objective)
    solve_cp(search)
    assert (result.status, search.proved) == ("optimal", True)
    assert search.problem.in_plant_units(search.cost) == result.value
    assert bp.check(plant, search.problem.schedule(search.best)) == []
    rng = np.random.default_rng(seed)
    assert not any(search.offer_batches(rng.permutation(plant.batch_count), "a sequence") for _ in range(20))


@pytest.mark.parametrize("seed", range(12))
def test_the_search_never_beats_a_proof(seed):
    plant, objective = staged_plant(100 + seed, batches=5), bp.OBJECTIVES[seed % 6]
    proved = bp.solve(plant, "cp", objective, workers=1)
    searched = bp.solve(plant, "annealing", objective, iterations=2000, workers=1)
    assert searched.lower_bound <= proved.lower_bound == proved.value <= searched.value


@pytest.mark.parametrize("case", examples("small-plants-downtime")[:6])
def test_without_a_start_it_proves_the_published_optimum(case):
    search = bare_search(bp.Plant.from_dict(case["plant"]), case["objective"])
    solve_cp(search)
    assert search.problem.in_plant_units(search.bound) == search.problem.in_plant_units(search.cost) == case["optimum"]


@pytest.mark.parametrize("seed", range(6))
def test_times_on_no_common_step_keep_a_true_bound(seed):
    plant, objective = mixed_plant(seed, 4, units=3, step=1), bp.OBJECTIVES[seed]
    noisy = [p.replace(processing=[time + math.sqrt(2 + time) for time in p.processing]) for p in plant.products]
    plant = plant.replace(products=noisy)
    result, optimum = bp.solve(plant, "cp", objective, workers=1), enumerated_optima(plant)[objective]
    assert result.lower_bound <= optimum * (1 + 1e-9)
    assert result.value == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(12, 100))])
def test_a_giant_number_gives_no_false_proof(seed):
    plant = plant_with_giant(seed)
    for objective, optimum in enumerated_optima(plant, exact=True).items():
        assert verdict(bp.solve(plant, "cp", objective, workers=1, iterations=500), optimum) != "false"


@pytest.mark.parametrize("seed", range(12))
def test_a_plant_of_stages_keeps_its_optimum_with_tiny_changes_and_a_giant_date(seed):
    plant, objective = staged_plant(200 + seed, 4, downtime=False, step=1), ("makespan", "flowtime")[seed % 2]
    optimum = bp.solve(plant, "cp", objective, workers=1).value
    noisy = [p.replace(processing=[t and t - 1e-7 * math.sqrt(t) for t in p.processing]) for p in plant.products]
    result = bp.solve(plant.replace(products=noisy), "cp", objective, workers=1, iterations=2000)
    assert (result.value, result.lower_bound) == pytest.approx((optimum, optimum), abs=1e-4)
    late = [p.replace(release=p.release + 1e12) for p in plant.products]
    result = bp.solve(plant.replace(products=late), "cp", objective, workers=1)
    assert (result.value, result.status) == (optimum + 1e12 * (objective == "makespan"), "optimal")


def test_identical_units_are_only_counted_unless_a_visit_takes_no_time():
    assert pooled_stages(two_reactors([3, 3, 2, 2, 2]).stage_arrays).all()
    assert not pooled_stages(two_reactors([3, 3, 0]).stage_arrays).any()
    search = bare_search(two_reactors([3, 3, 2, 2, 2]))
    solve_cp(search)
    assert search.problem.schedule(search.best).completion.max() == 6


def test_a_far_release_under_repeating_downtime_needs_no_list_of_repeats():
    products = [{"name": "A", "processing": [5]}, {"name": "B", "processing": [5], "release": 24e8 + 12}]
    search = bare_search(bp.Plant(units=["U"], products=products, downtime=[{"from": 16, "to": 24, "every": 24}]))
    solve_cp(search)
    assert search.proved
    assert search.problem.in_plant_units(search.cost) == 24e8 + 24 + 5


def test_a_proof_that_no_schedule_exists_is_an_error_that_says_so():
    # Each batch fits before the units close for good, but not both.
    products = [{"name": "A", "processing": [6], "batches": 2}]
    plant = bp.Plant(units=["U"], products=products, downtime=[{"from": 10, "to": 29, "every": 20}])
    for method in "cp", "auto":
        with pytest.raises(bp.InputError, match="No schedule exists"):
            bp.solve(plant, method)


def test_a_model_past_the_limit_is_refused():
    with pytest.raises(bp.InputError, match="terms in a CP-SAT model are over the limit of 500,000"):
        bp.solve(bp.Plant.from_times(np.ones((400, 5))), "cp")


@pytest.fixture
def no_or_tools(monkeypatch):
    for name in ["ortools", *(name for name in sys.modules if name.startswith("ortools."))]:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.usefixtures("no_or_tools")
def test_without_or_tools_cp_says_how_to_get_it():
    assert not can_model(bare_search(two_reactors([3, 3, 2, 2, 2])).problem)
    with pytest.raises(bp.InputError, match=r"needs OR-Tools, which is not installed.*pip install"):
        bp.solve(two_reactors([3, 3, 2, 2, 2]), "cp")


@pytest.mark.usefixtures("no_or_tools")
def test_without_or_tools_auto_and_replan_do_without(monkeypatch):
    result = bp.solve(two_reactors([3, 3, 2, 2, 2]), iterations=2000, workers=1)
    assert result.value == 6
    assert bp.replan(two_reactors([3, 3, 2, 2, 2, 2]), result, now=0, iterations=2000, workers=1).value == 7


def test_iterations_repeat_a_run():
    first, second = (bp.solve(hard_plant(), "cp", "flowtime", iterations=30, workers=1, seed=3) for _ in range(2))
    assert (first.found_by, first.status) == ("cp", "feasible")
    assert np.array_equal(first.schedule.fill, second.schedule.fill)


def test_without_time_no_model_is_solved():
    search = bare_search(hard_plant())
    solve_cp(search, seconds=0)
    assert search.found_by is None


def test_ctrl_c_returns_the_best_so_far():
    pressed = []

    def press(progress):
        if progress.method == "cp" and not pressed:
            pressed.append(progress.value)
            signal.raise_signal(signal.SIGINT)

    result = bp.solve(hard_plant(), "cp", "flowtime", time_limit=math.inf, workers=2, progress=press)
    assert result.interrupted
    assert result.value <= pressed[0]


def test_an_error_in_the_callers_code_ends_the_solver():
    def fail(progress):
        if progress.method == "cp":
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        bp.solve(hard_plant(), "cp", "flowtime", time_limit=math.inf, workers=1, progress=fail)


def test_or_tools_is_imported_only_for_a_model():
    script = "import sys, batchplant.solving, batchplant.exact.cp; sys.exit('ortools' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("old_unit", "old_fill", "moves"),
    [
        ([1, 0, 0], [0, 4, 0], 0),  # optimal, with idle time that an earliest schedule would not have
        ([1, 0, 1], [0, 4, 6], 1),  # the last batch ends after the optimum of 6
        ([0, 0, -1], [0, 0, 0], 1),  # two on one unit at once, and a new batch
    ],
)
def test_fewest_moves_keeps_what_it_can_at_no_cost(old_unit, old_fill, moves):
    search = bare_search(two_reactors([6, 2, 1]))
    solve_cp(search)
    old_unit, old_fill = np.array(old_unit)[:, None], np.array(old_fill, float)[:, None]
    plan = fewest_moves(search, old_unit, old_fill, math.inf)
    has_moved = (plan.unit != old_unit) | (search.problem.events(plan)[0] != old_fill)
    assert (search.problem.cost(plan), (has_moved & (old_unit >= 0)).sum()) == (6, moves)


@pytest.mark.parametrize(("prepared_for", "makespan"), [(1, 8), (-1, 10)])
def test_a_set_up_begins_after_now_unless_it_was_under_way(prepared_for, makespan):
    products = [{"name": "A", "processing": [2]}, {"name": "B", "processing": [1]}]
    plant = bp.Plant(units=["U"], products=products, setups=[{"from": "A", "to": "B", "time": 5}])
    begun = {
        "begun_unit": [[0], [-1]],
        "begun_fill": [[0], [np.inf]],
        "begun_leave": [[2], [np.inf]],
        "now": [4.0],
        "prepared_for": [prepared_for],
    }
    search = bare_search(plant, arrays=replace(plant.stage_arrays, **{key: np.array(v) for key, v in begun.items()}))
    solve_cp(search)
    assert search.bound == search.cost == makespan
