"""The closed forms, against enumeration, numerical minimisation and published values."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

from batchplant import psw
from batchplant.common.errors import InputError
from tests.psw.networks import one_storage, random_network

CASES = [(x, good, eta) for x in (0, 0.3, 1) for good, eta in ((1, 1), (1, 2), (3, 4), (2, 5), (5, 6))]


def deviations(begins, moves, fraction, cycle, rate):
    """Return how far a flow of unit batches gets above and below its mean line. It turns only at these times."""
    before = np.cumsum(moves) - moves
    gaps = np.r_[before - rate * begins, before + moves - rate * (begins + fraction * cycle)]
    return gaps.max(), -gaps.min()


@pytest.mark.parametrize(("fraction", "good", "eta"), CASES)
def test_time_loss_envelope_holds_and_is_tight(fraction, good, eta):
    """Over every way to share three pieces of downtime among the gaps of a long cycle."""
    alpha = good / eta
    piece = (1 / alpha - 1) * eta * alpha / 3  # with B = D = 1, the cycle is α
    found = []
    for gaps in itertools.combinations_with_replacement(range(eta + 1), 3):
        begins = alpha * np.arange(eta) + piece * np.bincount(gaps, minlength=eta + 1).cumsum()[:eta]
        found.append(deviations(np.r_[begins, begins + eta], np.ones(2 * eta), fraction, alpha, 1))
    envelope = psw.time_loss_envelope(fraction, alpha, eta)
    assert np.max(found, axis=0) == pytest.approx([envelope.lead, envelope.lag], abs=1e-12)


@pytest.mark.parametrize(("fraction", "good", "eta"), CASES)
def test_spoilage_envelopes_hold_and_are_tight(fraction, good, eta):
    """Over every choice of the good batches in two long cycles."""
    alpha = good / eta
    cycles = [np.isin(np.arange(eta), chosen) * 1.0 for chosen in itertools.combinations(range(eta), good)]
    patterns = [np.r_[pair] for pair in itertools.product(cycles, repeat=2)]
    for envelope, moves in (
        (psw.feed_envelope(fraction), [np.ones(2 * eta)]),
        (psw.product_envelope(fraction, alpha, eta), patterns),
        (psw.waste_envelope(fraction, alpha, eta), [1 - pattern for pattern in patterns]),
    ):
        assert envelope.share == pytest.approx(moves[0].mean())
        found = [deviations(np.arange(2 * eta), each, fraction, 1, envelope.share) for each in moves]
        assert np.max(found, axis=0) == pytest.approx([envelope.lead, envelope.lag], abs=1e-12)


@pytest.mark.parametrize(
    ("fraction", "batch", "cost"), [(0, 304.04678, 68.41053), (1300 / 1700, 626.80849, 33.18398)], ids=["EOQ", "EPQ"]
)
def test_published_order_and_production_quantities(fraction, batch, cost):
    result = psw.design(one_storage({"transfer_fraction": fraction}))
    assert (result.activities[0].batch_size, result.total_cost) == pytest.approx((batch, cost), abs=5e-6)


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_lot_sizes_minimise_the_unreduced_cost(seed):
    """The cost is summed storage by storage, with no Ψ, and minimised over all batch sizes at once."""
    network = random_network(seed)
    result = psw.design(network)
    built = [pair for pair in zip(network.activities, result.activities, strict=True) if pair[1].built]
    free = [activity.name for activity, _ in built if getattr(activity, "setup_cost", 0)]

    def unreduced(logs):
        batches = {each.name: each.batch_size for _, each in built} | dict(zip(free, np.exp(logs), strict=True))
        cost, sizes = 0, dict.fromkeys((store.name for store in network.storages), 0)
        for activity, each in built:
            cost += (-1 if each.kind == "demand" else 1) * activity.price * each.rate
            if each.name in free:
                cost += (
                    activity.setup_cost * each.rate / batches[each.name] + activity.capital_cost * batches[each.name]
                )
            for flow in activity.flows:
                sizes[flow.storage] += (flow.envelope.lead + flow.envelope.lag) * batches[each.name]
        return cost + sum((s.holding_cost / 2 + s.capital_cost) * sizes[s.name] for s in network.storages)

    found = minimize(unreduced, np.full(len(free), 4.0), method="Powell", options={"xtol": 1e-9, "ftol": 1e-15})
    assert [each.batch_size for _, each in built if each.name in free] == pytest.approx(np.exp(found.x), rel=1e-4)
    assert result.total_cost == pytest.approx(found.fun, rel=1e-10)


@pytest.mark.parametrize(
    ("alpha", "eta", "raised"), [(0.9, 10, 10), (0.9, 5, 10), (0.75, 5, 8), (0.6666666667, 4, 6), (1, 7, 7)]
)
def test_long_cycle_is_raised_to_a_whole_number_of_good_batches(alpha, eta, raised):
    assert psw.whole_long_cycle(alpha, eta) == raised


def test_long_cycle_that_would_more_than_double_names_valid_pairs():
    with pytest.raises(InputError, match=r"\(0.9, 10\), \(1, 10\), \(0.93, 100\)"):
        psw.whole_long_cycle(0.93, 10)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: psw.time_loss_envelope(1.5), "fraction"),
        (lambda: psw.product_envelope(0, 0, 5), "availability"),
        (lambda: psw.waste_envelope(0, 0.5, 0), "long_cycle_batches"),
        (lambda: psw.batch_size(8, 10, 0), "aggregated_cost"),
        (lambda: psw.batch_size(8, -1, 1), "rate"),
        (lambda: psw.lot_cost(math.nan, 1, 1), "setup_cost"),
    ],
)
def test_formulas_refuse_what_has_no_meaning(call, named):
    with pytest.raises(InputError, match=named):
        call()
