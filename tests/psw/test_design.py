"""Designs against known values and against the best of all vertices."""

import json
import signal
from dataclasses import replace

import pyomo.core as pyo
import pytest

from batchplant import psw
from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.io import read_network
from batchplant.models.highs.solver import Solver
from batchplant.psw import designing
from tests.psw.networks import changed, cheapest_vertex, one_storage, random_network, rework_plant

# By demand: the cost; rate, batch size and cycle of what is built; size and opening stock of each storage.
KNOWN = {
    20_000: (
        276_102.0877,
        {
            "local supplier": (22_222.22, 777.8275, 0.034652),
            "reactor": (22_222.22, 1079.5838, 0.048581),
            "incinerator": (2222.22, 577.3503, 0.259808),
            "market": (20_000, 400, 0.018),
        },
        [(1712.2768, 941.4498), (3702.5512, 2410.9257), (2549.2328, 1577.6074)],
    ),
    200_000: (
        2_445_628.7307,
        {
            "bulk supplier": (200_000, 5179.1056, 0.024601),
            "reactor": (222_222.22, 3413.9437, 0.015363),
            "rework": (22_222.22, 963.0868, 0.039005),
            "market": (200_000, 4000, 0.018),
        },
        [(13_951.5663, 6452.3348), (18_423.1381, 12_150.5888), (8031.3846, 4477.2919)],
    ),
}


def assert_is_the_optimum(result, optimum):
    assert result.total_cost == pytest.approx(optimum, rel=1e-6)
    assert result.lower_bound <= optimum + 1e-12 * abs(optimum)
    assert result.status == "optimal"


@pytest.mark.parametrize("demand", KNOWN)
def test_known_values_of_the_rework_plant(demand):
    cost, built, storages = KNOWN[demand]
    result = psw.design(rework_plant(demand))
    assert (round(result.total_cost, 4), result.status) == (cost, "optimal")
    assert {
        each.name: (round(each.rate, 2), round(each.batch_size, 4), round(each.cycle_time, 6))
        for each in result.activities
        if each.rate != 0
    } == built
    assert [(round(each.size, 4), round(each.initial_stock, 4)) for each in result.storages] == storages
    assert sum(each.cost for each in result.activities) == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(100))
def test_cost_is_the_best_of_all_vertices(seed):
    """At usual demands, and at tiny ones, huge ones or both together."""
    for demands in None, [(1e-2, 3e-2), (1e9, 4e8), (1e-2, 1e9), (1e9, 1e-2)][seed // 4 % 4]:
        network = random_network(seed, demands)
        assert_is_the_optimum(psw.design(network), cheapest_vertex(network))


def test_plant_of_figure_6_is_the_best_of_all_vertices():
    network = read_network("psw-fig6")
    assert_is_the_optimum(psw.design(network, method="milp"), cheapest_vertex(network))


@pytest.mark.parametrize("limit", [1e6, 1e12, 1e18])
def test_limit_far_above_any_rate_changes_nothing(limit):
    """Buying only to burn is allowed up to the limit, so the balances alone leave the ranges that wide."""
    data = changed(rework_plant(), "bulk supplier", max_rate=limit).to_dict()
    data["disposals"].append({"name": "dump", "storage": "raw", "setup_cost": 10, "max_rate": limit})
    assert_is_the_optimum(psw.design(psw.Network.from_dict(data)), cheapest_vertex(rework_plant()))


@pytest.mark.parametrize("setup_cost", [0, 5])
def test_loop_with_no_price_leaves_rates_unbounded_but_is_solved(setup_cost):
    data = rework_plant().to_dict()
    data["storages"].append({"name": "yard", "holding_cost": 1})
    for name, source, target in ("out", "raw", "yard"), ("back", "yard", "raw"):
        data["processes"].append(
            {"name": name, "feeds": {source: 1}, "products": {target: 1}, "setup_cost": setup_cost}
        )
    network = psw.Network.from_dict(data)
    assert_is_the_optimum(psw.design(network), cheapest_vertex(rework_plant()))
    assert psw.design(network, segments=3).lower_bound <= KNOWN[20_000][0]


@pytest.mark.parametrize(("price", "rate"), [(0.05, 0), (1, 1300)])
def test_priced_demand_is_served_only_where_it_pays(price, rate):
    result = psw.design(one_storage(demand={"rate": None, "max_rate": 1300, "price": price}))
    assert (result.rates["sell"], result.status) == (rate, "optimal")
    assert result.total_cost == pytest.approx(68.41053 - 1300 if rate else 0)


def test_no_setup_cost_is_a_continuous_flow():
    result = psw.design(one_storage({"setup_cost": 0, "price": 2}))
    assert (result.activities[0].batch_size, result.storages[0].size, result.total_cost) == (0, 0, 2600)


def test_more_segments_never_weaken_the_bound():
    network = random_network(8)
    optimum = cheapest_vertex(network)
    results = [psw.design(network, segments=count) for count in (1, 4, 64)]
    assert results[0].lower_bound < results[1].lower_bound < results[2].lower_bound <= optimum
    assert all(result.total_cost >= optimum * (1 - 1e-12) for result in results)


def test_model_takes_a_further_constraint():
    """Rework does not pay at this demand, so the model must not have been cut down to the optimum."""
    network = rework_plant()
    model = psw.flow_model(network, segments=4)
    model.no_burning = pyo.Constraint(expr=model.rate["incinerator"] == 0)
    outcome = Solver(model).solve(Budget())
    result = psw.design(network, rates={name: pyo.value(model.rate[name]) for name in model.activities})
    assert result.total_cost == pytest.approx(cheapest_vertex(changed(network, "incinerator", max_rate=0)))
    assert KNOWN[20_000][0] < outcome.value <= result.total_cost


@pytest.mark.parametrize("seed", range(12))
def test_the_models_own_solution_is_sized_with_all_its_noise(seed):
    network = random_network(seed)
    model = psw.flow_model(network, segments=4)
    Solver(model).solve(Budget())
    rates = {name: pyo.value(model.rate[name]) for name in model.activities}
    result = psw.design(network, rates=rates, time_limit=0)
    assert result.rates == pytest.approx(rates, rel=1e-6, abs=1e-6)
    assert [each.built for each in result.activities] == [rate > 1e-3 for rate in rates.values()]


def test_given_rates_are_sized_and_held_against_the_optimum():
    """They are rounded, as a person would type them."""
    result = psw.design(rework_plant(), rates={"bulk supplier": 22222.2, "reactor": 22222.2, "incinerator": 2222.2})
    assert result.total_cost == pytest.approx(cheapest_vertex(changed(rework_plant(), "local supplier", max_rate=0)))
    assert (result.lower_bound, result.status) == (pytest.approx(KNOWN[20_000][0]), "feasible")


BEST_RATES = {"local supplier": 200_000 / 9, "reactor": 200_000 / 9, "incinerator": 20_000 / 9}


@pytest.mark.parametrize("noise", [-8e-9, 8e-9, -9e-7, 9e-7, -1e-5])
@pytest.mark.parametrize("name", ["bulk supplier", "rework", "market"])
def test_a_solvers_noise_at_a_limit_is_taken_as_the_limit(name, noise):
    limit = 20_000 if name == "market" else 0
    result = psw.design(rework_plant(), rates=BEST_RATES | {name: limit + noise})
    assert result.rates[name] == limit
    assert (result.total_cost, result.status) == (pytest.approx(KNOWN[20_000][0]), "optimal")


@pytest.mark.parametrize("noise", [-8e-9, 8e-9])
def test_a_solvers_noise_is_dropped_at_an_upper_limit_and_in_a_storage_that_is_not_used(noise):
    assert psw.design(one_storage({"max_rate": 1300}), rates={"buy": 1300 + noise}).rates["buy"] == 1300
    idle = one_storage(demand={"rate": None, "max_rate": 50})
    assert psw.design(idle, rates={"buy": noise, "sell": -8e-9}).rates == {"buy": 0, "sell": 0}


@pytest.mark.parametrize("rates", [{"rework": -1e-3}, {"bulk supplier": -1}, {"market": 20_000.01}])
def test_a_rate_that_is_outside_its_range_by_more_than_noise_is_refused(rates):
    with pytest.raises(InputError, match=f"The rate of '{next(iter(rates))}' is"):
        psw.design(rework_plant(), rates=BEST_RATES | rates)


def test_neither_tiny_units_nor_a_huge_flow_elsewhere_turn_a_rate_into_noise():
    tiny = one_storage(demand={"rate": 1e-8})
    assert psw.design(tiny, rates={"buy": 1e-8}).rates["buy"] == 1e-8
    with pytest.raises(InputError, match="The rate of 'buy' is -8e-09"):
        psw.design(tiny, rates={"buy": -8e-9})
    lopsided = random_network(1, (1e12, 1e-7))
    rates = psw.design(lopsided).rates
    assert psw.design(lopsided, rates=rates).rates == pytest.approx(rates, rel=1e-9, abs=0)
    with pytest.raises(InputError, match="The rate of 'q1' is"):
        psw.design(lopsided, rates=rates | {"q1": -1e-3})


def test_given_rates_that_do_not_balance_are_named():
    with pytest.raises(psw.InfeasibleError, match="'tank' is short by 300"):
        psw.design(one_storage(), rates={"buy": 1000})


@pytest.mark.parametrize(
    ("network", "imbalances"),
    [
        (one_storage({"max_rate": 1000}), {"tank": -300}),
        (one_storage({"min_rate": 1500}), {"tank": 200}),
        (changed(changed(rework_plant(9000), "incinerator", max_rate=0), "rework", max_rate=400), {"off-spec": 600}),
        (changed(changed(random_network(1, (1e9, 1e-2)), "q1", max_rate=0), "q2", max_rate=0), {"q": -1e-2}),
    ],
)
def test_infeasible_network_names_its_storages_and_amounts(network, imbalances):
    with pytest.raises(psw.InfeasibleError, match=f"'{next(iter(imbalances))}' is") as caught:
        psw.design(network)
    assert caught.value.imbalances == pytest.approx(imbalances)


@pytest.mark.parametrize("build", [psw.design, psw.flow_model])
def test_unlimited_profit_names_its_activities(build):
    with pytest.raises(InputError, match=r"profit is unlimited.*'buy', 'sell'"):
        build(one_storage(demand={"rate": None, "min_rate": 0, "price": 1e-3}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"segments": 0}, "number of segments is 0"),
        ({"segments": 10**9}, "limit of 64,000 segments"),
        ({"method": "mlp"}, "Did you mean 'milp'"),
        ({"time_limit": -1}, "time limit"),
        ({"rates": {"by": 1}}, "Did you mean 'buy'"),
        ({"rates": {"sell": 1}}, "rate of 'sell' is 1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        psw.design(one_storage(), **options)


def test_name_of_a_file_is_not_taken_for_a_network():
    with pytest.raises(InputError, match="read_network"):
        psw.design("site.toml")


@pytest.mark.parametrize(
    "options", [{"time_limit": 0}, {"time_limit": 0, "segments": 4}, {"progress": lambda _: signal.raise_signal(2)}]
)
def test_stopped_search_gives_a_design_with_its_true_gap(options):
    network = random_network(8)
    result = psw.design(network, **options)
    assert result.lower_bound < cheapest_vertex(network) <= result.total_cost * (1 + 1e-12)
    assert (result.status, result.interrupted) == ("feasible", "progress" in options)
    assert "gap" in repr(result)


def test_checker_finds_each_kind_of_fault():
    good = psw.design(one_storage())
    buy, sell = good.activities
    for change, message in (
        ({"activities": (replace(buy, rate=1299), sell)}, "'tank' does not balance"),
        ({"activities": (buy, replace(sell, rate=1))}, "'sell' runs at 1"),
        ({"activities": (replace(buy, batch_size=200), sell)}, "costs add up"),
        ({"storages": (replace(good.storages[0], initial_stock=400),)}, "opens with 400"),
        ({"lower_bound": 69}, "bound 69"),
    ):
        assert message in " ".join(psw.check_design(replace(good, **change)))


def test_faulty_design_is_never_returned(monkeypatch):
    size = designing._size
    monkeypatch.setattr(designing, "_size", lambda network, _, hurry: size(network, [1200, 1300], hurry))
    with pytest.raises(RuntimeError, match="does not balance"):
        psw.design(one_storage())


def test_design_as_json_tables_and_html():
    result = psw.design(one_storage({"name": "<b>x</b>"}))
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document.keys() >= {"format", "total_cost", "lower_bound", "gap", "status"}
    assert list(document["activities"][0])[:7] == ["name", "kind", "rate", "batch_size", "cycle_time", "start", "cost"]
    assert list(result.to_frames()["storages"])[:4] == ["name", "size", "average_stock", "initial_stock"]
    assert "&lt;b&gt;x" in result._repr_html_()
