"""No false proof, bound or refusal where one number dwarfs the rest."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from batchplant import psw
from batchplant.common.errors import InputError, InputWarning
from batchplant.models.concave import solver, vertices
from batchplant.models.highs.program import HighsOutcome, Program
from tests.psw.extremes import exact_optimum, extreme_network, verdict
from tests.psw.networks import cheapest_vertex, one_storage, random_network, rework_plant

pytestmark = pytest.mark.filterwarnings("ignore:Process .* add up to")


def with_purchases(network, *purchases):
    return network.replace(purchases=[*network.purchases, *purchases])


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("false-optimal", {}, 117_329),
        ("false-floor", {"time_limit": 0}, 791_654),
        ("segments", {"segments": 1}, 279_243),
        ("false-unlimited", {}, 3_388.6),
    ],
)
def test_penalty_price_gives_no_false_answer(name, options, optimum):
    data = json.loads((Path(__file__).parent / "faults" / f"psw-{name}.json").read_text())
    assert exact_optimum(data) == pytest.approx(optimum, rel=5e-6)
    assert verdict(data, **options) in ("proved", "unproved", "missed")
    assert verdict(data) == "proved"


@pytest.mark.parametrize("seed", range(120))
def test_extreme_network_against_exact_enumeration(seed):
    data = extreme_network(seed)
    assert verdict(data) in ("proved", "refused")
    options = [{"time_limit": 0}, {"segments": 1}, {"segments": 5}, {"method": "milp"}][seed % 4]
    assert not verdict(data, **options).startswith("false")


@pytest.mark.parametrize("seed", range(30))
def test_large_networks_way_is_as_safe(seed, monkeypatch):
    """They are too large to enumerate, so small ones are sent their way: HiGHS first, and its proofs checked."""
    for module in solver, vertices:
        monkeypatch.setattr(module, "TUNING", module.TUNING._replace(few_activities=0))
    assert verdict(extreme_network(1000 + seed)) in ("proved", "refused")


@pytest.mark.parametrize("fault", ["infeasible", "unbounded", "duals"])
def test_wrong_answers_of_highs_change_nothing(fault, monkeypatch):
    solve, random = Program.solve, np.random.default_rng(0)

    def faulty(self, *arguments, **options):
        outcome = solve(self, *arguments, **options)
        if fault != "duals":
            return HighsOutcome(fault, None, math.inf)
        duals = outcome.row_duals
        return outcome if duals is None else replace(outcome, row_duals=duals * random.uniform(0.5, 2, len(duals)))

    monkeypatch.setattr(Program, "solve", faulty)
    network = random_network(8)
    result, optimum = psw.design(network), cheapest_vertex(network)
    assert (result.total_cost, result.status) == (pytest.approx(optimum, rel=1e-6), "optimal")
    assert result.lower_bound <= optimum


@pytest.mark.parametrize("limits", [[1300], [433.3, 866.7]])
def test_penalty_is_not_paid_where_the_limits_just_meet_the_demand(limits):
    suppliers = [{"name": limit, "storage": "tank", "setup_cost": 8, "max_rate": limit} for limit in limits]
    result = psw.design(with_purchases(one_storage({"price": 1e15}), *suppliers))
    assert (result.rates["buy"], result.status) == (0, "optimal")
    assert result.total_cost == pytest.approx(sum(math.sqrt(2 * 8 * 0.225 * limit) for limit in limits))


def test_small_shortage_beside_a_huge_flow_is_infeasible():
    with pytest.raises(psw.InfeasibleError, match="'tank' is short by 5 "):
        psw.design(one_storage({"max_rate": 1e12}, {"rate": 1e12 + 5}))


@pytest.mark.parametrize(("there", "back"), [(0.1, 10), (2 / 3, 1.5)])
def test_rounding_in_a_free_loop_is_no_source_of_material(there, back):
    loop = [
        {"name": "there", "feeds": {"tank": 1}, "products": {"yard": there}, "setup_cost": 0},
        {"name": "back", "feeds": {"yard": 1}, "products": {"tank": back}, "setup_cost": 0},
    ]
    plain = one_storage({"price": 2})
    result = psw.design(plain.replace(storages=[*plain.storages, {"name": "yard", "holding_cost": 1}], processes=loop))
    assert (result.total_cost, result.status) == (pytest.approx(2600 + 68.41053), "optimal")


def test_small_unlimited_profit_beside_a_penalty_is_found():
    network = one_storage(demand={"rate": None, "min_rate": 0, "price": 1e-3})
    penalties = [{"name": index, "storage": "tank", "setup_cost": 1, "price": 1e15} for index in range(4)]
    with pytest.raises(InputError, match="running more of 'buy', 'sell' always"):
        psw.design(with_purchases(network, *penalties))


def test_checker_sees_a_small_fault_beside_a_huge_number():
    good = psw.design(one_storage({"price": 1}, {"rate": 1e12}))
    buy, sell = good.activities
    assert "does not balance" in psw.check_design(replace(good, activities=(replace(buy, rate=1e12 - 1), sell)))[0]
    assert "costs add up" in psw.check_design(replace(good, costs=good.costs + psw.Costs(setup=1)))[0]


def test_costs_that_cancel_beyond_precision_are_feasible_and_say_why():
    with pytest.warns(InputWarning, match="not proved optimal.*16 digits"):
        result = psw.design(one_storage({"price": 1e15}, {"price": 1e15}))
    assert result.status == "feasible"
    assert "16 digits" in result.to_dict()["warnings"][0]


def test_milp_bound_is_not_taken_at_a_scale_that_highs_cannot_resolve():
    with pytest.warns(InputWarning, match="Leave out the segments"):
        result = psw.design(random_network(8, (1e9, 1e-2)), segments=2)
    assert result.status == "feasible"


@pytest.mark.parametrize("seed", [30745, 30814])
def test_milp_whose_bound_is_not_taken_may_contradict_itself(seed):
    """HiGHS's bound is above its own solution on these, which is no disproof of ours."""
    assert verdict(extreme_network(seed), segments=3) in ("proved", "unproved", "missed")


@pytest.mark.parametrize("strict", [True, False])
def test_bound_above_a_design_is_a_disproof(strict, monkeypatch):
    monkeypatch.setenv("BATCHPLANT_STRICT", str(int(strict)))
    monkeypatch.setattr(solver.ChordRelaxation, "bounds", lambda _, incumbent, __: [incumbent.value * (1 + 1e-9)])
    with pytest.raises(RuntimeError) if strict else pytest.warns(InputWarning) as caught:
        result = psw.design(rework_plant())
    if strict:
        assert "was dropped" in str(caught.value)
    else:
        assert (result.status, "was dropped" in result.warnings[0]) == ("feasible", True)
        assert result.lower_bound < cheapest_vertex(rework_plant())


def test_warnings_of_the_reader_stay_with_the_design():
    assert psw.design(one_storage().with_warnings(["Sheet 'old' was not read."])).to_dict()["warnings"] == [
        "Sheet 'old' was not read."
    ]


def test_users_own_highs_works_with_other_threads_after_a_design():
    """In a new process, since the first solve there decides the threads of HiGHS's scheduler."""
    script = """
import highspy
import batchplant as bp

for threads, options in (3, {}), (2, {"segments": 4}), (5, {}):
    assert bp.design(bp.read_network("rework-plant"), **options).total_cost > 0
    own = highspy.Highs()
    own.setOptionValue("threads", threads)
    own.minimize(own.addVariable(lb=2))
    assert own.getModelStatus() == highspy.HighsModelStatus.kOptimal, threads
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
