"""Start times and opening stock, against cases worked out on paper and against simulation from time 0."""

import numpy as np
import pytest

from batchplant import psw
from tests.psw.networks import changed, one_storage, random_network, rework_plant

EOQ_COST = 68.41053


def starts(result):
    return {activity.name: activity.start for activity in result.activities if activity.built}


def assert_runs_from_time_0(result):
    exact = [each for each in psw.simulate(result, runs=20).storages if each.failures == "exact"]
    assert [(each.stockout_share, each.overflow_share) for each in exact] == [(0, 0)] * len(result.storages)


def test_opening_stock_delays_the_first_purchase():
    result = psw.design(one_storage(demand={"start": 0}, storage={"initial_stock": 130}))
    assert starts(result) == pytest.approx({"buy": 0.1, "sell": 0})
    assert (result.total_cost, result.status, result.notes) == (pytest.approx(EOQ_COST), "optimal", ())


def test_stock_above_the_size_needs_extra_room_which_is_paid_for():
    usual = psw.design(one_storage(storage={"capital_cost": 0.1}))
    result = psw.design(one_storage(storage={"capital_cost": 0.1, "initial_stock": 1000}))
    room = 1000 - usual.storages[0].size
    assert (result.storages[0].size, result.storages[0].extra_room) == pytest.approx((1000, room))
    assert result.total_cost == pytest.approx(usual.total_cost + 0.1 * room)
    assert (result.lower_bound, result.status) == (pytest.approx(usual.total_cost), "feasible")


def test_stock_that_nothing_uses_is_surplus():
    data = one_storage().to_dict()
    data["storages"].append({"name": "shed", "holding_cost": 2, "capital_cost": 1, "initial_stock": 10})
    result = psw.design(psw.Network.from_dict(data))
    assert (result.storages[1].surplus, result.total_cost) == pytest.approx((10, EOQ_COST + 30))


def test_late_demand_is_met_from_empty_storages():
    result = psw.design(changed(rework_plant(), "market", start=0.5))
    assert [each.initial_stock for each in result.storages] == [0, 0, 0]
    # The known opening stock of the product is what has to be made before the market starts.
    assert starts(result)["reactor"] == pytest.approx(0.5 - 2410.9257 / 20_000)
    assert (result.total_cost, result.status) == (pytest.approx(276_102.0877), "optimal")
    assert_runs_from_time_0(result)


def test_demand_at_time_0_is_told_what_stock_to_add():
    result = psw.design(one_storage({"availability": 0.9, "long_cycle_batches": 10}, {"start": 0}))
    assert result.storages[0].added_stock == pytest.approx(result.activities[0].batch_size)  # (1 - α)η batches
    assert "Add" in result.notes[0]


def test_early_customer_does_not_live_on_a_late_one():
    """The long-run equation alone would let the first demand start before anything has been bought."""
    data = one_storage().to_dict()
    order = {"storage": "tank", "rate": 1000, "order_interval": 0.1}
    data["demands"] = [{"name": "early"} | order, {"name": "late", "start": 1.0} | order]
    result = psw.design(psw.Network.from_dict(data))
    assert result.storages[0].added_stock == 0
    assert_runs_from_time_0(result)


@pytest.mark.parametrize("seed", range(25))
def test_any_given_stock_and_starts_run_without_fault(seed):
    random, network = np.random.default_rng(seed), random_network(seed, (3e4, 1e4))
    for name in random.choice(["a", "middle", "p", "waste"], 2):
        network = changed(network, name, initial_stock=random.choice([0, 300, 9000]))
    if seed % 2:
        network = changed(network, "sell p", start=random.uniform(0, 0.4))
    result = psw.design(network)
    assert min(starts(result).values()) >= 0
    assert_runs_from_time_0(result)


def test_plant_that_builds_nothing_has_no_starts():
    result = psw.design(one_storage(demand={"rate": 0, "start": 1}))
    assert (result.total_cost, result.status, starts(result)) == (0, "optimal", {})
