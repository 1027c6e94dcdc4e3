"""No false proof where one number dwarfs the rest, and the optimum all the same."""

import itertools
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from batchplant import models
from batchplant.common.errors import InputError, InputWarning
from batchplant.heuristics.line.tour import Arcs
from batchplant.io import read_plant
from batchplant.models.highs import careful
from batchplant.models.line.flowshop import solve_milp
from batchplant.models.line.tour import solve_tour
from batchplant.plant import Plant
from tests.models.line.extreme import KINDS, exact_values, extreme_case, judge_method, judge_model


@pytest.fixture
def forbidding():
    """Four products, and four changeovers of 1e9. The least flowtime is 76."""
    return read_plant(Path(__file__).with_name("forbidden-setup.json"))


@pytest.fixture
def no_exact_tree(monkeypatch):
    """Leave the proof to HiGHS, as on a plant that is too large for the tree."""
    monkeypatch.setattr(careful, "TUNING", careful.CarefulTuning(first_work=0, most_work=0))


@pytest.mark.parametrize("by_highs", [False, True])
def test_forbidden_changeovers_give_the_true_optimum(forbidding, by_highs, request):
    if by_highs:
        request.getfixturevalue("no_exact_tree")
    found = models.solve(model := models.flowshop_model(forbidding, "flowtime"))
    assert (found.status, found.value, found.bound, found.reason) == ("optimal", 76, 76, None)
    assert pyo.value(model.objective) == exact_values(forbidding, "flowtime")[found.sequence] == 76


@pytest.mark.parametrize(("judge", "seeds"), [(judge_model, range(100)), (judge_method, range(100, 140))])
def test_the_enumerated_optimum_is_proved(judge, seeds):
    assert [seed for seed in seeds if judge(seed) != "proved"] == []


@pytest.mark.usefixtures("no_exact_tree")
def test_the_capped_programs_alone_claim_nothing_false_and_prove_most():
    verdicts = Counter(map(judge_model, range(260, 300)))
    assert verdicts["false"] == 0
    assert verdicts["proved"] >= 25


def test_the_tour_method_and_its_assignment_bound_hold(fresh_search):
    for seed in range(KINDS.index("tour"), 240, len(KINDS)):
        plant = extreme_case(seed, batches=5)[1]
        optimum = float(min(exact_values(plant, "makespan").values()))
        solve_tour(search := fresh_search(plant))
        in_units = search.problem.in_plant_units
        assert in_units(search.bound) <= optimum
        if search.problem.is_exact:
            assert in_units(Arcs(search).bound) <= optimum
            assert optimum > 1e6 or (search.proved and in_units(search.cost) == optimum)


def test_what_cannot_be_proved_is_feasible_with_the_reason(no_exact_tree, fresh_search):
    plant = Plant.from_times(np.random.default_rng(0).integers(1, 10**12, (5, 3)))
    found = models.solve(models.flowshop_model(plant))
    assert found.status == "feasible"
    assert found.bound < min(exact_values(plant, "makespan").values()) <= found.value
    assert "cannot be trusted at that scale" in found.reason
    with pytest.warns(InputWarning, match="cannot be trusted at that scale"):
        solve_milp(search := fresh_search(plant))
    assert not search.proved


@pytest.mark.parametrize("big_m", [1e3, 1e9, 1e15])
def test_an_added_big_m_does_not_leak(big_m):
    """The second batch is done by 4, which it cannot be, or begins after a shutdown that ends at 20."""
    model = models.flowshop_model(Plant.from_times([[3], [2]], units=["U"]))
    model.after = pyo.Var(domain=pyo.Binary)
    model.before_it = pyo.Constraint(expr=model.completion[2] <= 4 + big_m * model.after)
    model.after_it = pyo.Constraint(expr=model.fill[2, "U"] >= 20 - big_m * (1 - model.after))
    found = models.solve(model)
    assert (found.status, found.value, model.after.value) == ("optimal", 22, 1)


def test_added_rules_and_objectives_hold_beside_forbidden_changeovers(forbidding):
    values = exact_values(forbidding, "flowtime")
    for first in forbidding.product_names:
        model = models.flowshop_model(forbidding, "flowtime")
        model.first = pyo.Constraint(expr=model.assign[first, 1] == 1)
        assert models.solve(model).value == min(value for order, value in values.items() if order[0] == first)

    # The first batch as late as a deadline allows: the earliest times are no answer to this.
    model = models.flowshop_model(forbidding)
    model.objective.deactivate()
    model.latest = pyo.Objective(expr=model.fill[1, "U1"], sense=pyo.maximize)
    assert models.solve(model).status == "unbounded"
    model.deadline = pyo.Constraint(expr=model.completion[4] <= 100)
    found = models.solve(model)
    assert (found.status, found.value) == ("optimal", 100 - min(exact_values(forbidding, "makespan").values()))
    model.too_soon = pyo.Constraint(expr=model.completion[4] <= 20)
    found = models.solve(model)
    assert (found.status, found.bound) == ("infeasible", -math.inf)


def test_a_far_horizon_costs_no_precision():
    plant = Plant.from_times(np.random.default_rng(3).integers(1, 20, (5, 3)))
    found = models.solve(models.flowshop_model(plant, "flowtime", horizon=1e13))
    assert (found.status, found.value) == ("optimal", min(exact_values(plant, "flowtime").values()))


def test_a_disjunction_is_refused_until_it_is_transformed(tmp_path):
    model = models.flowshop_model(Plant.from_times([[3], [4]], units=["U"]))
    start = model.fill[1, "U"]
    start.setub(50)
    model.shift = Disjunction(expr=[[start >= 18], [start >= 30]])
    for call in models.solve, lambda model: models.write_model(model, tmp_path / "line.lp"):
        with pytest.raises(InputError, match=r"shift.*gdp\.bigm"):
            call(model)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert models.solve(model).value == 25


def test_a_domain_with_steps_or_holes_is_refused():
    for domain, place in itertools.product([(0, 96, 8), (0.5, 9.5, 1), [0, 1, 5]], ["rule", "objective"]):
        model = models.flowshop_model(Plant.from_times([[3], [4]], units=["U"]))
        model.allowed = pyo.Set(initialize=domain) if isinstance(domain, list) else pyo.RangeSet(*domain)
        model.shift = pyo.Var(domain=model.allowed)
        if place == "rule":
            model.on_shift = pyo.Constraint(expr=model.fill[2, "U"] == model.shift)
        else:
            model.objective.expr += model.shift
        with pytest.raises(InputError, match="domain allowed of shift"):
            models.solve(model)


def test_a_time_limit_among_the_options_is_kept(forbidding):
    found = models.solve(models.flowshop_model(forbidding), options={"time_limit": 0})
    assert (found.status, found.reason) == ("stopped", "The time limit was reached.")
    with pytest.raises(InputError, match="is 5, but 9 in the options"):
        models.solve(models.flowshop_model(forbidding), time_limit=5, options={"time_limit": 9})
    with pytest.raises(InputError, match="Did you mean 'mip_rel_gap'"):
        models.solve(models.flowshop_model(forbidding), options={"mip_rel_gab": 0})


@pytest.mark.parametrize("seed", [1249, 9154, 11587])
def test_neither_the_solvers_leeway_nor_a_huge_date_beside_a_transfer_changes_the_value(seed):
    assert judge_model(seed) == "proved"
