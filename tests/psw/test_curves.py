"""Each of the paper's statements on Fig. 7, for a process whose capital dominates Ψ, and the whole plant's cost."""

import signal

import numpy as np
import pytest

from batchplant import psw
from batchplant.common.errors import InputError
from batchplant.io import read_network
from batchplant.psw import curve_display
from tests.psw.networks import SYRUP, changed, cheapest_vertex, one_storage, random_network, rework_plant

ALPHAS = np.arange(2, 21) / 20


@pytest.fixture(scope="module")
def curves():
    """Return batch, cycle, cost and storage, each indexed by type (1, 2), η (5, 10, 20) and α."""
    process = {"name": "I1", "feeds": {"a": 1}, "products": {"b": 1}, "setup_cost": 100, "capital_cost": 50}
    network = psw.Network(
        storages=[{"name": name, "holding_cost": 0.4, "capital_cost": 0.1} for name in "ab"],
        processes=[process | {"feed_fraction": 0.2, "discharge_fraction": 0.2}],
    )
    frame = psw.sensitivity(network, "I1", rate=10_000)
    return frame[["batch_size", "cycle_time", "cost", "storage_size"]].to_numpy().T.reshape(4, 2, 3, len(ALPHAS))


def spread(values, axis):
    return (values.max(axis) / values.min(axis)).max(-1)


def test_all_curves_meet_at_the_deterministic_model(curves):
    batch = np.sqrt(100 * 10_000 / (50 + 0.3 * 1.6))
    for values, expected in zip(curves, (batch, batch / 10_000, 2e6 / batch, 1.6 * batch), strict=True):
        assert values[..., -1] == pytest.approx(expected)


def test_cycle_rises_and_cost_falls_with_availability(curves):
    assert (np.diff(curves[1]) > 0).all()
    assert (np.diff(curves[2]) < 0).all()


def test_type_2_has_the_larger_batch_cycle_and_cost(curves):
    assert (curves[:3, 1, :, :-1] > curves[:3, 0, :, :-1]).all()


def test_type_2_has_the_smaller_storage_except_near_full_availability_with_a_small_long_cycle(curves):
    smaller = curves[3, 1, :, :-1] < curves[3, 0, :, :-1]
    assert smaller[:, ALPHAS[:-1] <= 0.6].all()
    assert not smaller[0, -1]


def test_longer_long_cycle_shrinks_batch_and_cycle_and_raises_cost_and_storage(curves):
    assert (np.diff(curves[:2, ..., :-1], axis=2) < 0).all()
    assert (np.diff(curves[2:, ..., :-1], axis=2) > 0).all()


def test_batch_of_type_1_barely_moves(curves):
    type_1, type_2 = spread(curves[0], -1)
    assert type_1 < 1.2 < 3 < type_2


def test_storage_of_type_2_peaks_near_an_availability_of_three_tenths(curves):
    assert ALPHAS[curves[3, 1, 1:].argmax(axis=1)] == pytest.approx([0.3, 0.3])


def test_long_cycle_matters_less_than_availability_and_most_for_storage(curves):
    by_long_cycle = spread(curves, 2)
    assert (by_long_cycle[:3] < spread(curves, 3)[:3]).all()
    assert by_long_cycle[:3].max() < 1.2 < 3 < by_long_cycle[3].min()


@pytest.mark.parametrize(
    ("name", "failure", "alpha", "eta", "batch", "cycle"),
    [
        ("reactor", "batch", 0.9, 10, 1079.5838, 0.048581),
        ("local supplier", "time", 0.99, 10, 777.8275, 0.034652),
        ("market", "time", 0.9, 8, 400, 0.018),
    ],
)
def test_curves_pass_through_the_known_design(name, failure, alpha, eta, batch, cycle):
    frame = psw.sensitivity(rework_plant(), name, availabilities=[alpha], long_cycles=[eta]).set_index("failure")
    assert tuple(frame.loc[failure, ["batch_size", "cycle_time"]]) == pytest.approx((batch, cycle), abs=5e-5)


def test_unbuilt_activity_takes_over_its_storage_or_needs_a_rate():
    assert psw.sensitivity(rework_plant(), "rework", availabilities=[1]).attrs["output"] == pytest.approx(20_000 / 9)
    with pytest.raises(InputError, match="Give a rate"):
        psw.sensitivity(one_storage(demand={"rate": 0}), "buy")
    with pytest.raises(InputError, match="rate is -1"):
        psw.sensitivity(random_network(0), "burn", rate=-1)


def test_point_with_no_optimum_is_left_out():
    network = one_storage({"transfer_fraction": 1, "availability": 0.9, "long_cycle_batches": 5})
    assert psw.sensitivity(network, "buy", long_cycles=[5])["availability"].max() == 0.95


def test_plant_cost_counts_the_spoilt_raw_material():
    network = read_network(SYRUP)
    frame = psw.sensitivity(network, "cooker", availabilities=[0.9, 0.95], long_cycles=[20])
    expected = [
        cheapest_vertex(changed(network, "cooker", availability=alpha, **keys))
        for keys in ({"failure": "time", "wastes": {}}, {})
        for alpha in (0.9, 0.95)
    ]
    assert list(frame["plant_cost"]) == pytest.approx(expected, rel=1e-9)
    assert list(frame["plant_cost_change"]) == pytest.approx([cost - expected[3] for cost in expected], abs=0.01)
    assert (expected[2] - expected[3], frame["cost"][2] - frame["cost"][3]) == pytest.approx((315_849, 15_730), abs=1)


def test_a_row_shows_the_long_cycle_that_its_plant_cost_used():
    """Nine good batches in ten need a long cycle of 10. Lost time needs no whole number, and 0.93 is rounded."""
    network = rework_plant()
    frame = psw.sensitivity(network, "reactor", availabilities=[0.9, 0.93], long_cycles=[5])
    assert list(frame["long_cycle_batches"]) == [5] * 4
    assert list(frame["plant_long_cycle_batches"]) == [5, 5, 10, 5]
    assert frame["plant_cost"][2] == pytest.approx(cheapest_vertex(network))
    shown = curve_display.table(frame)
    assert [row[shown.header.index("designed with")] for row in shown.rows] == [5, 5, 10, 5]
    assert "designed with" not in curve_display.table(frame.drop(columns="plant_long_cycle_batches")).header


def test_plant_cost_lets_a_rival_take_over_and_starts_from_the_optimum():
    network = rework_plant()
    in_bulk = psw.design(network, rates={"bulk supplier": 22222.2, "reactor": 22222.2, "incinerator": 2222.2})
    frame = psw.sensitivity(in_bulk, "local supplier", availabilities=[0.1], long_cycles=[10])
    expected = cheapest_vertex(changed(network, "local supplier", availability=0.1))
    assert expected == pytest.approx(in_bulk.total_cost)
    assert frame["plant_cost_change"][0] == pytest.approx(expected - cheapest_vertex(network))


def test_ctrl_c_keeps_the_nearest_rows_and_marks_the_rest():
    frame = psw.sensitivity(rework_plant(), "reactor", progress=lambda *_: signal.raise_signal(signal.SIGINT))
    designed = frame[frame["plant_status"] != "not designed"]
    assert (frame.attrs["interrupted"], list(designed["availability"])) == (True, [0.9, 0.9])
    assert frame["plant_cost"].count() == 2
