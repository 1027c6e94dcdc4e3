"""The timing kernel against the papers' tables and the reference timing."""

import math

import numpy as np
import pytest

import batchplant as bp
from batchplant.heuristics import makespan_table
from batchplant.plant.schedule import EVENTS
from tests.support.plants import mixed_plant, shuffled
from tests.support.reference import reference_schedule, reference_value


def table(name, order):
    return makespan_table(bp.evaluate(bp.read_plant(name), list(order)).schedule).to_numpy().tolist()


def test_table_3_of_kim_and_cho():
    assert table("kim-cho-2.2", "1234") == [
        [0, 25, 25, 25, 55, 55, 55, 74, 74, 74, 91, 91],
        [25, 35, 35, 55, 70, 70, 74, 95, 95, 95, 118, 118],
    ]


def test_table_5_of_kim_and_cho():
    assert table("kim-cho-2.3", "123") == [
        [5, 7, 10, 16, 20, 23, 26, 33, 37],
        [10, 11, 13, 23, 25, 32, 37, 40, 49],
        [13, 17, 18, 32, 35, 41, 50, 52, 53],
    ]


def test_table_7_of_kim_and_cho():
    assert table("kim-cho-2.3", "231") == [
        [6, 10, 13, 16, 23, 27, 32, 34, 37],
        [13, 15, 22, 27, 30, 39, 42, 43, 45],
        [22, 25, 31, 40, 42, 43, 45, 49, 50],
    ]


@pytest.mark.filterwarnings("ignore::batchplant.InputWarning")
def test_the_example_of_ha_and_others():
    result = bp.evaluate(bp.read_plant("ha-2003"), [1, 2, 3, 4])
    assert result.value == 109
    assert result.schedule.leave.tolist() == [
        [3, 14, 23, 35, 41, 50],
        [21, 25, 42, 46, 65, 74],
        [38, 46, 59, 64, 84, 96],
        [50, 57, 74, 82, 101, 106],
    ]
    assert result.schedule.end[3, 0] == 47  # what the paper prints in place of the 50


@pytest.mark.filterwarnings("ignore:No product has a due date")
@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.uncompiled] * (seed < 8)) for seed in range(150)]
)
def test_every_event_and_objective_equals_the_reference(seed):
    plant = mixed_plant(seed, most_batches=12, step=math.pi if seed % 10 == 9 else None)
    sequence = shuffled(plant, seed)
    expected = reference_schedule(plant, sequence)
    for objective in bp.OBJECTIVES:
        result = bp.evaluate(plant, sequence, objective)
        assert result.value == pytest.approx(reference_value(plant, sequence, objective), abs=1e-9)
        for event in EVENTS:
            np.testing.assert_allclose(getattr(result.schedule, event), getattr(expected, event), atol=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_less_storage_never_makes_a_batch_earlier(seed):
    plant = mixed_plant(seed, most_batches=12)
    policies = "uis", "fis:3", "fis:1", "nis", "zw"
    times = [bp.evaluate(plant.with_storage(policy), shuffled(plant, seed)).schedule.completion for policy in policies]
    assert (np.diff(times, axis=0) >= 0).all()


def test_decimals_stay_clean():
    schedule = bp.evaluate(bp.Plant.from_times([[0.1, 0.2], [0.2, 0.1]]), [1, 2]).schedule
    assert schedule.end.tolist() == [[0.1, 0.3], [0.3, 0.4]]


def test_tanks_are_named_in_turn_and_only_where_used():
    plant = bp.Plant.from_times([[1, 10]] * 4, storage="fis:2")
    frame = bp.evaluate(plant, [1, 2, 3, 4]).schedule.to_frame()
    assert frame[frame.unit == "U1"].tank.fillna("").tolist() == ["", "U1 tank #2", "U1 tank #1", "U1 tank #2"]
