"""The timing of plants with stages, on cases worked out on paper, and the checker that guards it."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import batchplant as bp
from batchplant.plant.schedule import EVENTS
from batchplant.problems.stages.problem import StagedProblem
from tests.support import seeds
from tests.support.plants import mixed_plant, shuffled
from tests.support.reference import reference_schedule
from tests.support.staged_plants import staged_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")
STAGES = [{"name": "Mixing", "units": ["Mixer"]}, {"name": "Reaction", "units": ["R1", "R2"]}]


def reactors(batches=3, **keys):
    resin = {"name": "Resin", "processing": {"Mixing": 2, "Reaction": 6, "R2": 7}, "batches": batches}
    return bp.Plant(**{"units": ["Mixer", "R1", "R2"], "stages": STAGES, "products": [resin]} | keys)


def visits(result):
    return [(row["unit"], row["fill"], row["leave"]) for row in result.schedule.to_rows()]


def test_each_batch_takes_the_unit_that_finishes_it_soonest():
    assert visits(bp.evaluate(reactors().with_storage("nis"), ["Resin"] * 3)) == [
        *[("Mixer", 0, 2), ("R1", 2, 8)],
        *[("Mixer", 2, 4), ("R2", 4, 11)],
        *[("Mixer", 4, 8), ("R1", 8, 14)],
    ]


def test_a_skipped_stage_keeps_the_transfer_and_the_storage_of_the_stage_that_was_left():
    product = {"name": "A", "processing": [1, "-", 1], "transfer": [0, 2, 50, 0]}
    storage = [{"after": "U1", "policy": "UIS", "min_wait": 3}, {"after": "U2", "policy": "UIS", "min_wait": 70}]
    result = bp.evaluate(bp.Plant(units=["U1", "U2", "U3"], products=[product], storage=storage), ["A"])
    assert visits(result) == [("U1", 0, 1), ("U3", 4, 7)]
    assert np.isnan(result.schedule.fill[0, 1])


def test_neither_a_stay_nor_a_changeover_is_paused_for_downtime():
    plant = bp.Plant(
        units=["U"],
        products=[{"name": "A", "processing": [6], "batches": 2}],
        setups=[{"from": "A", "to": "A", "time": 3}],
        downtime=[{"from": 8, "to": 12, "every": 12}],
    )
    # The set-up misses 6 to 8 and runs from 12 to 15. The batch then misses 15 to 20.
    assert visits(bp.evaluate(plant, ["A", "A"])) == [("U", 0, 6), ("U", 24, 30)]


@pytest.mark.parametrize("seed", range(30))
def test_on_a_line_it_agrees_with_the_reference_timing(seed):
    plant = mixed_plant(seed)
    problem, sequence = StagedProblem(plant, "makespan"), shuffled(plant, seed)
    schedule = problem.schedule(problem.placer.plan(problem.batches_of(plant.indices(sequence))))
    expected = reference_schedule(plant, sequence)
    assert np.allclose([schedule.fill, schedule.leave], [expected.fill, expected.leave])


@pytest.mark.parametrize("seed", seeds(200, always=40))
def test_the_checker_accepts_the_earliest_times_and_no_earlier_visit(seed):
    plant = staged_plant(seed, downtime=False)
    plant = plant.replace(
        storage=[entry for entry in plant.storage if not (entry.count or entry.tanks)], order="common"
    )
    schedule = bp.evaluate(plant, shuffled(plant, seed)).schedule
    for visit in map(tuple, np.argwhere(~np.isnan(schedule.fill))):
        sooner = {event: getattr(schedule, event).copy() for event in EVENTS}
        for times in sooner.values():
            times[visit] -= 0.01
        assert bp.check(plant, replace(schedule, **sooner)), visit


@pytest.mark.parametrize("seed", seeds(60, always=10))
def test_every_method_that_takes_stages_gives_a_checked_schedule_and_a_true_bound(seed):
    plant, objective = staged_plant(seed).replace(order="free"), bp.OBJECTIVES[seed % 6]
    methods = [name for name, method in bp.METHODS.items() if method.run_staged and name != "johnson"]
    results = [bp.solve(plant, method, objective, iterations=200, workers=1) for method in methods]
    assert max(result.lower_bound for result in results) <= min(result.value for result in results)


@pytest.mark.parametrize(
    ("checked", "rule"),
    [
        ({"downtime": [{"units": ["R2"], "from": 10, "to": 12}]}, "downtime"),
        ({"downtime": [{"units": ["Reaction"], "from": -11, "to": -10.5, "every": 24}]}, "downtime"),
        ({"storage": [{"after": "Mixing", "policy": "UIS", "min_wait": 1}]}, "min_wait"),
        ({"products": [{"name": "Resin", "processing": [2, 6, "-"], "batches": 3}]}, "route"),
        ({"setups": [{"from": "Resin", "to": "Resin", "time": [0, 1, 0]}]}, "set-up"),
    ],
)
def test_the_checker_names_the_new_rules(checked, rule):
    schedule = bp.evaluate(reactors(), ["Resin"] * 3).schedule
    assert {broken.rule for broken in bp.check(reactors(**checked), schedule)} == {rule}


def test_only_a_free_order_lets_a_batch_overtake():
    plant, fill = bp.Plant.from_times([[1, 1], [1, 1]]), np.array([[0, 3], [1, 2]])
    schedule = bp.Schedule(plant, "12", fill, fill, fill + 1, fill + 1, fill + 1)
    assert [broken.rule for broken in bp.check(plant, schedule)] == ["unit is free"]
    assert bp.check(plant.replace(order="free"), schedule) == []


def test_a_method_that_needs_a_line_names_one_that_works():
    with pytest.raises(bp.InputError, match=r"bnb needs a line, and this plant has parallel units.*auto"):
        bp.solve(reactors(), "bnb")


def test_a_users_own_schedule_is_checked_and_keeps_its_times():
    def idle_first(plant, by):
        schedule = bp.evaluate(plant, plant.batch_names).schedule
        return replace(schedule, **{event: getattr(schedule, event) + by for event in EVENTS})

    assert bp.solve(reactors(), idle_first, by=5).value == 19
    with pytest.raises(bp.InputError, match=r"idle_first returned a schedule that cannot be run.*'release'"):
        bp.solve(reactors(), idle_first, by=-1)


def test_an_old_start_loses_its_cancelled_batches_and_gains_the_new():
    result = bp.solve(bp.read_plant("kim-cho-2.2"), "annealing", start=[4, 3, "gone", 2], iterations=0)
    assert (result.sequence, result.found_by) == (["4", "3", "2", "1"], "start")
    assert [warning.rpartition(": ")[2] for warning in result.warnings] == ["gone.", "1."]


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"stages": [*STAGES, {"name": "More", "units": ["R2"]}]}, "'R2' is in 'Reaction' and 'More'"),
        ({"stages": STAGES[:1]}, "'R1' is in no stage"),
        ({"stages": [STAGES[0], {"name": "R1", "units": ["R1", "R2"]}]}, "both a stage and a unit"),
        ({"products": [{"name": "A", "processing": ["-", None, "-"]}]}, "'A' may use no unit"),
        ({"products": [{"name": "A", "processing": {"Reactoin": 1}}]}, "Did you mean 'Reaction'"),
        ({"products": [{"name": "A", "processing": [1, 1, 1], "transfer": [0] * 4}]}, "one out of each stage"),
        ({"products": [{"name": "A", "processing": [1, 1, 1], "due": "2027-01-06"}]}, "--plan-start"),
        ({"products": [{"name": "A", "processing": [1, 1, 1], "due": "01/02/2027"}]}, "Write a date as"),
        ({"storage": [{"after": "Mixing", "policy": "UIS", "min_wait": 2, "max_wait": 1}]}, "must wait 2"),
        ({"downtime": [{"from": 5, "to": 5}]}, "not after it begins"),
        ({"downtime": [{"from": 0, "to": 9, "every": 8}]}, "Raise every"),
        ({"working_hours": "Mon-Fri 6-22"}, "--plan-start"),
        ({"working_hours": "Mon-Fry 6-22", "plan_start": "2027-01-04"}, "cannot be read"),
        ({"working_hours": "Mon-Fri 6-12", "plan_start": "2027-01-04", "time_unit": "shifts"}, "Use s, min, h or d"),
        (
            {"working_hours": {"Reaction": "8-13"}, "plan_start": "2027-01-04"},
            "'Resin' needs 6 h in one piece on R1, R2",
        ),
    ],
)
def test_bad_input_is_refused_by_name(keys, told):
    with pytest.raises(bp.InputError, match=told):
        bp.solve(reactors(**keys), "palmer")


@pytest.mark.parametrize(
    ("due", "hours"),
    [
        ("2027-01-06 14:00", 56),
        ("2027-01-06", 66),
        (date(2027, 1, 6), 66),
        (datetime(2027, 1, 6), 42),
        (pd.Timestamp("2027-01-06 14:30"), 56.5),
        (np.datetime64("2027-01-06T14:00"), 56),
        (timedelta(days=2), 48),
        (np.timedelta64(90, "m"), 1.5),
        ("2027-01-03 06:00", -24),
    ],
)
def test_a_due_date_becomes_hours_from_the_start_and_is_stored_whole(due, hours):
    product = {"name": "A", "processing": [timedelta(minutes=30)], "due": due}
    plant = bp.Plant(units=["U"], products=[product], plan_start="2027-01-04 06:00")
    assert (plant.products[0].due, plant.time_unit) == (hours, "h")
    assert bp.Plant.from_dict(plant.to_dict()) == plant
    result = bp.evaluate(plant, ["A"], "tardiness")
    assert (result.value, result.schedule.to_rows()[0]["end_at"]) == (max(0, 0.5 - hours), "2027-01-04 06:30")


@pytest.mark.parametrize(
    ("hours", "fills"),
    [
        ("Mon-Fri 06:00-22:00", ["08 12:00", "11 06:00", "11 14:00"]),
        ("weekdays 6am to 10pm; Sat 8-16", ["08 12:00", "09 08:00", "11 06:00"]),
        ("Mon-Fri 22:00-06:00", ["08 22:00", "11 22:00", "12 22:00"]),
        ("Mon 06:00 - Sat 06:00", ["08 12:00", "08 20:00", "11 06:00"]),
        ("Mon, Fri 06:00-14:00, 14:00-22:00", ["08 12:00", "11 06:00", "11 14:00"]),
        ({"all": "Sun", "U": "24/7"}, ["08 12:00", "08 20:00", "09 04:00"]),
    ],
)
def test_working_hours_are_read_as_a_planner_says_them(hours, fills):
    """The plan starts on Friday the 8th at noon."""
    product = {"name": "A", "processing": [8], "batches": 3}
    plant = bp.Plant(units=["U"], products=[product], plan_start="2027-01-08 12:00", working_hours=hours)
    assert [row["fill_at"][8:] for row in bp.evaluate(plant, ["A"] * 3).schedule.to_rows()] == fills
