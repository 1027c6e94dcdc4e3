"""Batches played out one by one must bear out the sizes, and show where they fail."""

import signal
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from batchplant import psw
from batchplant.common.errors import InputError
from batchplant.io import read_network
from tests.psw.networks import changed, one_storage, random_network, rework_plant


def risks(simulation, failures):
    return {each.name: each for each in simulation.storages if each.failures == failures}


@pytest.mark.parametrize(
    "network", [rework_plant(), rework_plant(200_000), read_network("psw-fig6"), random_network(1), random_network(6)]
)
def test_exact_shares_of_failures_give_no_stockout_and_no_overflow(network):
    simulation = psw.simulate(network, runs=1000)
    assert simulation.runs == 1000
    for each in risks(simulation, "exact").values():
        assert (each.stockout_share, each.overflow_share, each.extra_room) == (0, 0, 0)
        assert each.size / 2 <= each.highest - each.lowest <= each.size * (1 + 1e-9)
    for path in simulation.paths:
        inside = (path.lower - 1e-6 <= path.stock) & (path.stock <= path.upper + 1e-6)
        assert inside.all() or path.failures == "independent"


def test_storage_that_is_much_too_small_or_too_empty_is_caught():
    result = psw.design(rework_plant())
    found = risks(psw.simulate(result, runs=200, sizes={"product": 1800}), "exact")
    assert (found["product"].overflow_share, found["raw"].overflow_share) == (1, 0)
    emptied = replace(result, storages=tuple(replace(each, initial_stock=0) for each in result.storages))
    assert risks(psw.simulate(emptied, runs=200), "exact")["product"].stockout_share == 1


def test_order_quantity_plant_follows_its_saw_tooth():
    simulation = psw.simulate(one_storage(), runs=2)
    assert [(each.lowest, each.highest) for each in simulation.storages] == [pytest.approx((0, 304.04678))] * 2


def test_independent_spoilage_follows_the_binomial_law():
    """With nothing taken out, the waste storage overflows just when more than 12 of 100 batches spoil."""
    result = psw.design(rework_plant())
    _, _, reactor, _, burn, _ = result.activities
    idle = replace(result, activities=tuple(replace(a, start=99) if a is burn else a for a in result.activities))
    size = result.storages[2].initial_stock + 12.5 * reactor.batch_size
    simulation = psw.simulate(idle, runs=2000, horizon=100 * reactor.cycle_time, sizes={"off-spec": size})
    assert risks(simulation, "independent")["off-spec"].overflow_share == pytest.approx(
        binom.sf(12, 100, 0.1), abs=0.03
    )
    assert risks(simulation, "exact")["off-spec"].overflow_share == 0


def test_reactor_that_spoils_independently_empties_the_product_storage_in_a_quarter_of_years():
    """A separate simulation of this plant under a regular demand gave 27% of 1,000 runs."""
    result = psw.design(rework_plant())
    regular = replace(
        result,
        network=changed(result.network, "market", availability=1),
        activities=(*result.activities[:-1], replace(result.activities[-1], cycle_time=0.02)),
    )
    assert risks(psw.simulate(regular), "independent")["product"].stockout_share == pytest.approx(0.27, abs=0.04)


@pytest.mark.parametrize("eta", [4, 10**12])
def test_lost_time_keeps_the_mean_rate(eta):
    """Stock wanders, but does not drift: 4,000 batches leave it within a few times √4000 of where it began."""
    result = psw.design(one_storage({"availability": 0.5, "long_cycle_batches": eta}))
    batch = result.activities[0].batch_size
    for each in psw.simulate(result, runs=5, horizon=4000 * batch / 1300).storages:
        assert batch < each.highest - each.lowest < 600 * batch


def test_extra_stock_and_room_reach_the_service_level_in_new_runs():
    result = psw.design(rework_plant())
    advice = risks(psw.simulate(result, runs=2000, service_level=0.9), "independent")["product"]
    raw, product, waste = result.storages
    product = replace(product, initial_stock=product.initial_stock + advice.extra_stock)
    again = psw.simulate(
        replace(result, storages=(raw, product, waste)),
        runs=2000,
        seed=1,
        sizes={"product": product.size + advice.extra_room},
    )
    found = risks(again, "independent")["product"]
    assert advice.stockout_share > 0.2
    assert (found.stockout_share, found.overflow_share) == pytest.approx((0.1, 0.1), abs=0.03)


def test_seed_repeats_a_simulation():
    result = psw.design(rework_plant())
    first, same, other = (psw.simulate(result, runs=20, seed=seed).to_dict()["storages"] for seed in (3, 3, 4))
    assert first == same != other


def test_long_cycle_beyond_the_horizon_is_played_in_part():
    for eta in 1000, 10**10:
        result = psw.design(changed(rework_plant(), "reactor", long_cycle_batches=eta))
        simulation = psw.simulate(result, runs=5, horizon=200 * result.activities[2].cycle_time)
        assert np.sum([each.stockout_share for each in risks(simulation, "exact").values()]) == 0


def test_ctrl_c_keeps_the_finished_runs():
    simulation = psw.simulate(rework_plant(), progress=lambda *_: signal.raise_signal(signal.SIGINT))
    assert (simulation.interrupted, simulation.runs, len(simulation.to_frames()["storages"])) == (True, 1, 6)
    assert repr(simulation).startswith("1 runs")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "number of runs"),
        ({"runs": 10**9}, "fewer runs"),
        ({"seed": -1}, "seed"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 1e300}, "shorter horizon"),
        ({"service_level": 95}, "service level"),
        ({"sizes": {"tnk": 1}}, "Did you mean 'tank'"),
        ({"sizes": {"tank": -1}}, "size of 'tank'"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        psw.simulate(one_storage(), **options)
