"""The door to HiGHS: true statuses, stopping with the best so far, and none of the solver's silent failures."""

import _thread
import itertools
import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.core as pyo
import pytest

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, InputWarning
from batchplant.models.highs import program, watch
from batchplant.models.highs.program import Program
from batchplant.models.highs.solver import Solver


def knapsack(items, limits=3, seed=0):
    """Return a model with its weights and profits. With 200 items and 20 limits it takes hours."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (limits, items))
    profits = weights.sum(axis=0) + rng.integers(0, 300, items)
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(items), domain=pyo.Binary)

    def total(numbers):
        return sum(number * model.take[item] for item, number in enumerate(numbers.tolist()))

    model.fits = pyo.Constraint(range(limits), rule=lambda _, row: total(weights[row]) <= weights[row].sum() // 2)
    model.profit = pyo.Objective(expr=total(profits), sense=pyo.maximize)
    return model, weights, profits


def best_profit(weights, profits):
    choices = np.array(list(itertools.product([0, 1], repeat=len(profits))))
    return (choices @ profits)[(choices @ weights.T <= weights.sum(axis=1) // 2).all(axis=1)].max()


def wyndor():
    """Return Hillier and Lieberman's first LP: 36 at (2, 6), with shadow prices 0, 1.5 and 1."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    rows = [model.x <= 4, 2 * model.y <= 12, 3 * model.x + 2 * model.y <= 18]
    model.plants = pyo.Constraint(range(3), rule=lambda _, row: rows[row])
    model.profit = pyo.Objective(expr=3 * model.x + 5 * model.y, sense=pyo.maximize)
    return model


def test_progress_closes_in_on_the_optimum_from_both_sides(capfd):
    model, weights, profits = knapsack(12)
    best, heard, loaded = best_profit(weights, profits), [], []
    outcome = Solver(model).solve(
        Budget(),
        on_progress=lambda *news: heard.append(news),
        on_solution=lambda: loaded.append(pyo.value(model.profit)),
    )
    assert (outcome.status, outcome.value, outcome.bound) == ("optimal", pytest.approx(best), pytest.approx(best))
    assert loaded == sorted(loaded)
    assert loaded[-1] == pyo.value(model.profit) == best
    assert any(best + 1 < bound < math.inf for _, bound in heard)
    assert all((value or 0) - 1e-6 <= best <= bound + 1e-6 for value, bound in heard)
    assert capfd.readouterr() == ("", "")


def test_a_warm_start_is_the_first_solution_that_the_solver_has():
    model, _, profits = knapsack(30)
    model.take.set_values({item: int(item == 7) for item in range(30)})
    values = []
    Solver(model).solve(
        Budget(), warm_start=True, options={"mip_max_nodes": 1}, on_progress=lambda v, _: values.append(v)
    )
    assert values[0] == profits[7]


@pytest.mark.parametrize("how", ["stop", "ctrl-c", "leave it running"])
def test_stopping_an_endless_solve_keeps_its_best_solution(how, monkeypatch):
    if how == "leave it running":
        monkeypatch.setattr(watch, "_GRACE_SECONDS", 0)
    model, budget, asked = knapsack(200, 20)[0], Budget(), []

    def on_progress(value, bound):
        if value and math.isfinite(bound) and not asked:
            asked.append(value)
            (_thread.interrupt_main if how == "ctrl-c" else budget.stop)()

    solver = Solver(model)
    outcome = solver.solve(budget, on_progress=on_progress)
    assert (outcome.status, budget.interrupted) == ("stopped", how == "ctrl-c")
    assert asked[0] <= outcome.value == pytest.approx(pyo.value(model.profit))
    assert outcome.value < outcome.bound < math.inf
    assert solver.solve_with_choices_fixed(budget).status == "stopped"
    assert solver.solve(Budget(), relax=True).value >= outcome.bound - 1e-6


# HiGHS is deaf for a while, as in its presolve, and calls back just as the interpreter shuts down.
LEFT_RUNNING = """
import time
import numpy as np
from batchplant.common.budget import Budget
from batchplant.models.highs import program, watch

class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(1.5)

def deaf(*_, sleep=time.sleep):
    if not budget.expired:
        budget.stop()
        sleep(1)

watch._GRACE_SECONDS, watch.Watch._hear, budget, time.last = 0, deaf, Budget(), SlowToGo()
weights, knapsack = np.random.default_rng(0).integers(1, 1000, (3, 30)), program.Program()
knapsack.add_columns(np.zeros(30), 1, integer=True)
knapsack.add_rows(np.zeros(3), weights.sum(axis=1) // 2, [0, 30, 60], np.tile(range(30), 3), weights.ravel())
knapsack.set_costs(-weights.sum(axis=0))
print(knapsack.solve(budget).status)
"""


def test_a_solve_that_was_left_running_does_not_abort_the_process_at_exit():
    ended = subprocess.run([sys.executable, "-c", LEFT_RUNNING], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout) == (0, "stopped\n"), ended.stderr


def test_an_error_in_a_callback_reaches_the_caller_and_ends_the_solve():
    with pytest.raises(ZeroDivisionError):
        Solver(knapsack(200, 20)[0]).solve(Budget(), on_progress=lambda *_: 1 / 0)
    for thread in threading.enumerate():
        if thread.name == "HiGHS":
            thread.join(60)
            assert not thread.is_alive()


def test_limits_end_a_solve_without_a_claim_of_optimality():
    model = knapsack(200, 20)[0]
    nothing = Solver(model).solve(Budget(0))
    assert (nothing.status, nothing.value, nothing.bound) == ("stopped", None, math.inf)
    assert Solver(model).solve(Budget(0.2)).status == "stopped"


def test_threads_solve_side_by_side_whatever_their_thread_option():
    def solved(seed):
        model, weights, profits = knapsack(10, seed=seed)
        return Solver(model).solve(Budget(), options={"threads": 1 + seed % 2}).value - best_profit(weights, profits)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solved, range(4))) == pytest.approx([0] * 4, abs=1e-6)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_infeasible_and_unbounded_are_told_apart(domain):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=domain)
    model.apart = pyo.Constraint(expr=model.x[0] - model.x[1] >= 1)
    model.cost = pyo.Objective(expr=model.x[2] + model.x[1])
    assert Solver(model).solve(Budget()) == program.HighsOutcome("unbounded", None, -math.inf)
    model.together = pyo.Constraint(expr=model.x[0] - model.x[1] <= 0)
    assert Solver(model).solve(Budget()) == program.HighsOutcome("infeasible", None, math.inf)


def test_a_model_with_nothing_to_choose_is_still_judged():
    model = pyo.ConcreteModel()
    model.fixed = pyo.Var()
    model.fixed.fix(4)
    model.cost, model.limit = pyo.Objective(expr=model.fixed + 1), pyo.Constraint(expr=model.fixed <= 4)
    assert Solver(model).solve(Budget()) == program.HighsOutcome("optimal", 5, 5)
    model.fixed.fix(6)
    assert Solver(model).solve(Budget()).status == "infeasible"


@pytest.mark.parametrize("size", [1e-12, 1e16])
def test_a_row_of_extreme_coefficients_is_not_dropped(size):
    model = wyndor()
    model.limit = pyo.Constraint(expr=size * model.x + size * model.y <= 5 * size)
    assert Solver(model).solve(Budget()).value == pytest.approx(25)


@pytest.mark.parametrize("factor", [1, 2**-10])
def test_values_and_added_constraints_are_in_the_models_own_units(factor):
    model = wyndor()
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.y], model.scaling_factor[model.profit] = factor, 4 * factor
    solver = Solver(model)
    assert solver.solve(Budget()).value == pytest.approx(36)
    model.limit = pyo.Constraint(expr=model.x <= 1)
    solver.add_constraints([model.limit])
    assert (solver.solve(Budget()).value, model.y.value) == pytest.approx((33, 6))


def test_a_program_of_arrays_can_be_edited_and_outlast_its_first_iterations(monkeypatch):
    monkeypatch.setattr(program, "_SMALL_LP_ITERATIONS", 0)
    lp = Program()
    lp.add_columns([0, 0], math.inf)
    lp.add_rows([-math.inf] * 3, [4, 12, 18], [0, 1, 2], [0, 1, 0, 1], [1, 2, 3, 2])
    lp.set_costs([-3, -5])
    first = lp.solve(Budget(), duals=True, options={"presolve": "off"})
    assert (first.columns, first.row_duals) == (pytest.approx([2, 6]), pytest.approx([0, -1.5, -1]))
    lp.set_row_bounds(1, -math.inf, 6)
    assert lp.solve(Budget()).columns == pytest.approx([4, 3])
    with pytest.raises(InputError, match="coefficient of 1e"):
        lp.add_rows([0], [1], [0], [0], [1e15])
    with pytest.raises(InputError, match="objective"):
        lp.set_costs([math.nan, 1])


@pytest.mark.parametrize(
    ("addition", "options", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), {}, "extra is not linear"),
        (lambda m: pyo.Objective(expr=m.x), {}, "2 active objectives"),
        (lambda m: pyo.SOSConstraint(rule=lambda _: [m.x, m.y], sos=1), {}, "cannot take extra"),
        (lambda m: pyo.Var(), {"mip_rel_gab": 0}, "Did you mean 'mip_rel_gap'"),
        (lambda m: pyo.Var(), {"presolve": "maybe"}, "presolve cannot be 'maybe'"),
    ],
)
def test_what_highs_would_ignore_is_refused(addition, options, message):
    model = wyndor()
    model.extra = addition(model)
    with pytest.raises(InputError, match=message):
        Solver(model).solve(Budget(), options=options)


@pytest.mark.parametrize(("total", "status"), [(8, "unbounded"), (7, "infeasible")])
def test_a_milp_whose_relaxation_is_unbounded_is_judged_by_its_whole_numbers(total, status):
    """Threes and fives make 8, but not 7."""
    model = pyo.ConcreteModel()
    model.count, model.free = pyo.Var(range(2), domain=pyo.NonNegativeIntegers), pyo.Var()
    model.total = pyo.Constraint(expr=3 * model.count[0] + 5 * model.count[1] == total)
    model.cost = pyo.Objective(expr=model.free + model.count[0])
    assert Solver(model).solve(Budget(), options={"presolve": "off"}).status == status


def test_the_users_own_solves_may_choose_any_number_of_threads():
    def own_solve(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    for threads in 3, 2:
        assert Solver(wyndor()).solve(Budget()).value == pytest.approx(36)
        assert own_solve(threads) == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)


def test_a_bound_above_a_solution_is_dropped_and_never_clipped(monkeypatch):
    def contradicted():
        seen = watch.Watch(True, None, None, True)
        seen.value, seen.bound, seen.columns = 76, 81, np.zeros(1)
        seen.report()
        return seen.best

    with pytest.raises(RuntimeError, match="above the value"):
        contradicted()
    monkeypatch.delenv("BATCHPLANT_STRICT")
    with pytest.warns(InputWarning, match="above the value"):
        assert contradicted() == (76, -math.inf)
