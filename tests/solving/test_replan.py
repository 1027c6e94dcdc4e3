"""A new plan keeps the past, reaches the optima of a separate model, and moves no more than it must."""

import random
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import batchplant as bp
from batchplant.plant.replan_checker import check_kept
from batchplant.plant.schedule import EVENTS
from tests.support import seeds
from tests.support.plants import mixed_plant, shuffled
from tests.support.staged_plants import examples, staged_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")


def schedule_of(plant, rows):
    """Return rows as a schedule of the plant without the products that they lack."""
    sequence = [name for _, name in sorted({(row["position"], row["product"]) for row in rows})]
    events = np.full((5, len(sequence), len(plant.units)), np.nan)
    for row in rows:
        events[:, row["position"] - 1, plant.units.index(row["unit"])] = [row[event] for event in EVENTS]
    return bp.Schedule(plant, sequence, *events)


@pytest.mark.parametrize("case", examples("replans"))
def test_a_rush_order_is_planned_in_at_the_proved_optimum(case):
    plant = bp.Plant.from_dict(case["plant"])
    result = bp.replan(
        plant, schedule_of(plant, case["schedule"]), case["now"], "auto", case["objective"], time_limit=90
    )
    assert (result.value, result.status) == (case["optimum"], "optimal")
    assert [move.product for move in result.moves if move.change == "new"] == ["Rush"]


@pytest.mark.parametrize("seed", seeds(120, always=30))
def test_an_unchanged_plant_gets_no_worse_and_an_optimal_plan_does_not_move(seed):
    plant, objective = (staged_plant if seed % 4 else mixed_plant)(seed), bp.OBJECTIVES[seed % 6]
    best, any_plan = (
        bp.solve(plant, "cp", objective, time_limit=60),
        bp.evaluate(plant, shuffled(plant, seed), objective),
    )
    now = round(random.Random(seed).uniform(0, 1.1 * best.schedule.makespan), 1)
    again = bp.replan(plant, best, now, time_limit=60)
    assert (best.status, again.value, again.moves) == ("optimal", best.value, ())
    assert again.schedule.to_rows() == best.schedule.to_rows()
    for method in "auto", "neh":
        assert best.value <= bp.replan(plant, any_plan, now, method, time_limit=60).value <= any_plan.value


@pytest.mark.parametrize("method", ["auto", "annealing", "neh"])
@pytest.mark.parametrize("now", [1, 3, 4.5])
def test_under_a_common_order_a_later_batch_may_have_begun_first_on_a_parallel_unit(now, method):
    products = [{"name": "Late", "processing": [3, 3, 2, 2], "release": 4}, {"name": "Early", "processing": [2] * 4}]
    stages = [{"name": "Mixing", "units": ["M1", "M2"]}, {"name": "Drying", "units": ["D1", "D2"]}]
    plant = bp.Plant(units=["M1", "M2", "D1", "D2"], stages=stages, products=products, order="common")
    visits = (1, "Late", "M2", 4, 7), (1, "Late", "D2", 7, 9), (2, "Early", "M1", 0, 2), (2, "Early", "D1", 2, 4)
    rows = [
        dict(zip(("position", "product", "unit", *EVENTS), (*who, fill, fill, end, end, end), strict=True))
        for *who, fill, end in visits
    ]
    result = bp.replan(plant, schedule_of(plant, rows), now, method, time_limit=60)
    assert (result.value, result.moves) == (9, ())  # Late's release and its two stays
    if now < 4:  # Late has not begun, so without its units it can still follow Early on the others
        moved = plant.replace(products=[products[0] | {"processing": [3, "-", 2, "-"]}, products[1]])
        result = bp.replan(moved, schedule_of(plant, rows), now, method, time_limit=60)
        assert (result.value, result.sequence) == (9, ["Early", "Late"])


def two_units(storage="uis", products="ABC", **keys):
    times = {"A": [2, 5], "B": [2, 5], "C": [2, 1], "Rush": [1, 1]}
    entries = [{"name": name, "processing": times[name], "due": 8 if name == "Rush" else 99} for name in products]
    return bp.Plant(units=["Mixer", "Dryer"], products=entries, **keys).with_storage(storage)


def old_plan(storage="uis", **keys):
    """Under UIS the Mixer has A, B, C from 0, 2, 4, and the Dryer from 2, 7, 12."""
    return bp.evaluate(two_units(storage, **keys), list("ABC"))


def test_of_equally_good_plans_the_one_that_moves_least_is_taken():
    result = bp.replan(two_units(products="AC"), old_plan(), 1, objective="tardiness")
    assert result.moves == (bp.Move("B", None, "dropped"),)
    assert result.schedule.fill.tolist() == [[0, 2], [4, 12]]


def test_a_breakdown_moves_only_what_it_touches_and_the_summary_says_so():
    plant = two_units(downtime=[{"units": ["Dryer"], "from": 12, "to": 20}])
    result = bp.replan(plant, old_plan(), 3, objective="tardiness")
    assert [str(move) for move in result.moves] == [f"C (batch 3) is complete {result.moves[0].later_by:g} later"]
    assert result.moves[0].later_by >= 8
    assert result.to_dict()["moves"][0]["change"] == "moved"


@pytest.mark.parametrize(
    ("old", "plant", "now", "told"),
    [
        (old_plan, two_units(downtime=[{"units": ["Dryer"], "from": 5, "to": 9}]), 4, r"1 \(A\).*Dryer.*'downtime'"),
        (
            lambda: old_plan("zw"),
            two_units("zw", downtime=[{"units": ["Dryer"], "from": 2, "to": 9}]),
            1,
            r"1 \(A\).*Mixer.*'zero wait'",
        ),
        (old_plan, two_units("nis"), 5, r"2 \(B\).*Mixer.*'no storage'"),
        (old_plan, two_units(products="BC"), 1, r"1 \(A\) began before 1, but the plant no longer makes it"),
        (old_plan, two_units(), -1, "now is -1"),
        (old_plan, two_units(), "2027-01-04 06:00", "--plan-start"),
    ],
)
def test_what_cannot_be_finished_is_named_with_its_rule(old, plant, now, told):
    with pytest.raises(bp.InputError, match=told):
        bp.replan(plant, old(), now)


def test_now_may_be_a_date_and_an_old_plan_is_read_on_the_new_clock():
    old = old_plan(plan_start="2027-01-04 06:00")
    result = bp.replan(two_units(plan_start="2027-01-04 00:00"), old, datetime(2027, 1, 4, 9), objective="tardiness")
    assert (result.now, result.moves, result.schedule.fill[:, 0].tolist()) == (9, (), [6, 8, 10])


def test_the_check_of_a_new_plan_can_fail():
    plant = two_units(setups=[{"from": "A", "to": "C", "time": [2, 0]}])
    old, other = (bp.evaluate(plant, list(order)).schedule for order in ("ABC", "ACB"))
    assert check_kept(old, other, 2) == []
    assert "the past of Mixer" in str(check_kept(old, other, 3)[0])
    later = replace(old, **{event: getattr(old, event) + np.array([[0], [9], [9]]) for event in EVENTS})
    assert "set-up lies in the past" in str(check_kept(later, other, 3)[0])
