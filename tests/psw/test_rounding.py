"""Any measured share of good batches is accepted, and the sizes hold when the failures are rounded."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from batchplant import psw
from batchplant.io import read_network
from batchplant.psw import batches
from tests.psw.networks import SYRUP, changed, rework_plant


def worst_strays(alpha, eta, fraction):
    """Return how far the good batches get ahead of their mean and behind it, over every order of the failures."""
    ahead = behind = 0
    for cycle in range(alpha.denominator):
        before, after = (math.floor(alpha * eta * count + Fraction(1, 2)) for count in (cycle, cycle + 1))
        for places in itertools.combinations(range(eta), after - before):
            for batch in range(eta):
                mean = alpha * (cycle * eta + batch)
                behind = max(behind, mean - before - sum(place < batch for place in places))
                ahead = max(ahead, before + sum(place <= batch for place in places) - mean - alpha * fraction)
    return ahead, behind


@pytest.mark.parametrize(("alpha", "eta"), [("0.93", 10), ("0.97", 4), ("0.51", 6), ("0.07", 5), ("0.8", 1)])
def test_envelope_holds_every_order_of_the_rounded_failures_with_under_half_a_batch_to_spare(alpha, eta):
    reactor = changed(rework_plant(), "reactor", availability=float(alpha), long_cycle_batches=eta).activity("reactor")
    good = Fraction(alpha)
    for flow, share in zip(reactor.flows[1:], (good, 1 - good), strict=True):
        ahead, behind = worst_strays(share, eta, Fraction(1, 5))
        assert flow.envelope.share == pytest.approx(share)
        assert -1e-12 <= flow.envelope.lead - ahead < 0.5
        assert -1e-12 <= flow.envelope.lag - behind < 0.5


def test_measured_availability_keeps_its_rates_and_the_design_says_how_it_rounds():
    result = psw.design(changed(read_network(SYRUP), "cooker", availability=0.93))
    assert result.rates["cooker"] == pytest.approx(5000 / 0.97 / 0.93)
    assert "spoils 1.4 of 20 batches on average. That is rounded to 1 or 2" in result.notes[0]
    assert (result.status, result.warnings) == ("optimal", ())


def test_simulated_long_cycles_have_rounded_failures_that_keep_the_mean():
    result = psw.design(changed(read_network(SYRUP), "cooker", availability=0.93))
    cooker = result.network.activity("cooker")
    played = batches.play(cooker, result.activities[3], "exact", (3, 200), np.random.default_rng(0))
    # The running totals 1.4, 2.8, 4.2, 5.6 and 7 round to 1, 3, 4, 6 and 7.
    assert (~played.good).reshape(3, 10, 20).sum(axis=2).tolist() == [[1, 2, 1, 2, 1] * 2] * 3


@pytest.mark.parametrize(("alpha", "eta"), [(0.93, 20), (0.9371, 3), (0.999, 10), (0.618, 1)])
def test_sizes_hold_in_simulation(alpha, eta):
    network = changed(read_network(SYRUP), "cooker", availability=alpha, long_cycle_batches=eta)
    for each in psw.simulate(network, runs=20, horizon=10).storages:
        assert each.failures == "independent" or (each.stockout_share, each.overflow_share) == (0, 0)


def test_sizes_with_no_allowance_for_rounding_fail_in_simulation(monkeypatch):
    monkeypatch.setattr(psw.envelopes, "allowing_for_rounding", lambda envelope: envelope)
    network = changed(rework_plant(), "reactor", availability=0.9371, long_cycle_batches=3)
    steady = changed(network, "market", availability=1, order_interval=0)
    product = psw.simulate(steady, runs=20, horizon=10).storages[1]
    assert (product.failures, product.stockout_share) == ("exact", 1)
