"""The checker accepts exactly the schedules that obey the rules. The schedules here come from the reference timing."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import batchplant as bp
from batchplant.plant.schedule import EVENTS
from tests.support.plants import mixed_plant, shuffled
from tests.support.reference import reference_schedule


def shifted(schedule, events, place, by):
    changed = {event: getattr(schedule, event).copy() for event in events}
    for times in changed.values():
        times[place] += by
    return replace(schedule, **changed)


@pytest.mark.parametrize("seed", range(40))
def test_the_least_schedule_passes_and_nothing_in_it_can_be_earlier(seed):
    plant = mixed_plant(seed)
    schedule = reference_schedule(plant, shuffled(plant, seed))
    assert bp.check(plant, schedule) == []
    # Events that are tied by a duration move together too, or the durations alone would catch every change.
    groups = [*([event] for event in EVENTS), EVENTS[:3], EVENTS[3:], EVENTS]
    places = [*np.ndindex(schedule.fill.shape), *range(plant.batch_count)]
    for events, place in itertools.product(groups, places):
        assert bp.check(plant, shifted(schedule, events, place, -0.01)), (events, place)


def test_a_later_schedule_is_still_valid():
    plant = bp.read_plant("ha-2003")
    assert bp.check(plant, shifted(reference_schedule(plant, "1234"), EVENTS, slice(2, None), 7.5)) == []


def two_batches(storage=None, setups=(), **second):
    """With no storage entry, B is on R from 3 to 6, waits in storage from 5 to 13, and is on D from 13 to 25."""
    products = [{"name": name, "processing": [1, 10], "transfer": [1, 1, 1]} for name in "AB"]
    products[1] |= second
    entries = [{"after": "R"} | storage] if storage else []
    return bp.Plant(units=["R", "D"], products=products, storage=entries, setups=setups)


def one_tank(**keys):
    return {"policy": "tanks", "tanks": [{"name": "T", "products": ["A", "B"], **keys}]}


@pytest.mark.parametrize(
    ("timed", "checked", "rule", "unit"),
    [
        ({}, {"release": 4}, "release", "R"),
        ({}, {"processing": [1, 11]}, "processing", "D"),
        ({}, {"transfer": [2, 1, 1]}, "transfer in", "R"),
        ({}, {"transfer": [1, 1, 2]}, "transfer out", "D"),
        ({}, {"setups": [{"from": "A", "to": "B", "time": [0, 1]}]}, "set-up", "D"),
        ({}, {"storage": {"policy": "NIS"}}, "no storage", "R"),
        ({}, {"storage": {"policy": "UIS", "max_wait": {"B": 3}}}, "max_wait", "R"),
        ({"storage": {"policy": "NIS"}}, {"storage": {"policy": "ZW"}}, "zero wait", "R"),
        ({"storage": {"policy": "NIS"}}, {"storage": {"policy": "NIS", "max_hold": 1}}, "max_hold", "R"),
        ({"storage": one_tank()}, {"storage": one_tank(max_time=5)}, "max_time", "R"),
        ({"storage": one_tank()}, {"storage": one_tank(cleaning=5)}, "tank is free", "R"),
    ],
)
def test_a_broken_rule_is_named_with_its_batch_and_unit(timed, checked, rule, unit):
    (broken,) = bp.check(two_batches(**checked), reference_schedule(two_batches(**timed), "AB"))
    assert (broken.rule, broken.position, broken.product, broken.unit) == (rule, 2, "B", unit)
    assert str(broken).startswith(f"Batch 2 (B) on {unit} breaks the rule '{rule}'")


def test_too_few_tanks_are_caught():
    plant = bp.Plant.from_times([[1, 10]] * 3)
    broken = bp.check(plant.with_storage("fis:1"), reference_schedule(plant, "123"))
    assert [(violation.rule, violation.position) for violation in broken] == [("tank is free", 3)]


def test_other_batches_other_units_and_missing_times_are_caught():
    plant = two_batches()
    schedule = reference_schedule(plant, "AB")
    assert [(v.rule, v.product) for v in bp.check(plant, replace(schedule, sequence="AA"))] == [
        ("batches", "A"),
        ("batches", "B"),
    ]
    assert [v.rule for v in bp.check(plant.replace(units=["D", "R"]), schedule)] == ["units"]
    assert [v.rule for v in bp.check(plant, shifted(schedule, ["end"], (1, 1), np.nan))] == ["times"]
    with pytest.raises(bp.InputError, match="positions by units"):
        replace(schedule, sequence="A")


def test_a_tolerance_admits_rounded_times():
    plant = two_batches()
    rounded = shifted(reference_schedule(plant, "AB"), ["end"], (0, 0), 0.004)
    assert bp.check(plant, rounded)
    assert bp.check(plant, rounded, tolerance=0.005) == []
