"""Schedules with parallel units, skips and clock times: written, edited and read back. The times were set by hand."""

import csv
from dataclasses import replace
from datetime import datetime

import numpy as np
import openpyxl
import pytest

import batchplant as bp
from batchplant.cli.sequences import read_sequence
from batchplant.cli.sequencing import print_result
from batchplant.io import read_old_schedule
from batchplant.plant import Result
from batchplant.plant.result import Move

PLANT = bp.Plant(
    units=["Mixer", "R1", "R2", "Dryer"],
    stages=[{"name": n, "units": u} for n, u in [("Mix", ["Mixer"]), ("React", ["R1", "R2"]), ("Dry", ["Dryer"])]],
    plan_start="2027-01-04 06:00",
    products=[
        {"name": "Resin", "processing": [1, 4, 4, 2], "batches": 2, "due": "2027-01-04 14:00"},
        {"name": "Dye", "processing": [1, 3, "-", "-"]},
    ],
    setups=[{"from": "Resin", "to": "Dye", "time": [0, 1.5, 0, 0]}],
    downtime=[{"units": ["R1"], "from": 6, "to": 7}],
)
NO = np.nan
START = np.array([[0, 1, NO, 5], [1, NO, 2, 7], [2, 8.5, NO, NO]])
END = np.array([[1, 5, NO, 7], [2, NO, 6, 9], [3, 11.5, NO, NO]])
SCHEDULE = bp.Schedule(PLANT, ("Resin", "Resin", "Dye"), START, START, END, END, END)
MOVES = Move("Dye", 3, "moved", 2.5, ("R1", "a, b")), Move("Gel", None, "dropped")
RESULT = Result(SCHEDULE, "auto", "makespan", 11.5, 9, 0.1, 0, "auto", now=1.5, moves=MOVES)
NUMBERS = "fill start end leave empty"
CLOCK = "fill_at start_at end_at leave_at empty_at"


def is_same(schedule, shift=0):
    return schedule.sequence == SCHEDULE.sequence and all(
        np.array_equal(getattr(schedule, event) - shift, getattr(SCHEDULE, event), equal_nan=True)
        for event in NUMBERS.split()
    )


@pytest.fixture
def edited(tmp_path):
    """Write the schedule as CSV, with some rows changed and some columns deleted."""

    def write(changes=(), deleted="", spelling=None):
        rows = [row | dict(changes).get(index, {}) for index, row in enumerate(SCHEDULE.to_rows())]
        for row in rows if spelling else ():
            row |= {key: f"{datetime.fromisoformat(row[key]):{spelling}}" for key in CLOCK.split()}
        with (tmp_path / "plan.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, [key for key in rows[0] if key not in deleted.split()], extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows[::-1])
        return tmp_path / "plan.csv"

    return write


@pytest.mark.parametrize("kind", ["json", "xlsx", "csv"])
def test_a_replan_comes_back_whole(kind, tmp_path):
    bp.write_result(RESULT, path := tmp_path / f"plan.{kind}")
    assert is_same(bp.read_schedule(path, PLANT))
    if kind != "csv":
        assert bp.read_result(path, PLANT).to_dict() == RESULT.to_dict()


@pytest.mark.parametrize("deleted", [NUMBERS, CLOCK, f"position {CLOCK} fill end leave empty", f"{NUMBERS} fill_at"])
def test_numbers_or_clock_times_alone_are_enough(deleted, edited):
    assert is_same(bp.read_schedule(edited(deleted=deleted), PLANT))


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M:%S", "%a %Y-%m-%d %H:%M", "%b %d, %Y %I:%M %p"])
def test_clock_times_may_be_saved_in_another_spelling(spelling, edited):
    assert is_same(bp.read_schedule(edited(deleted=NUMBERS, spelling=spelling), PLANT))


def test_clock_times_alone_need_the_start(edited):
    with pytest.raises(bp.InputError, match="--plan-start"):
        bp.read_schedule(edited(deleted=NUMBERS), PLANT.replace(plan_start=None))


@pytest.mark.parametrize(("row", "unit", "rule"), [(4, "R1", "unit is free"), (7, "R2", "route")])
def test_a_batch_moved_to_another_unit_is_judged_there(row, unit, rule, edited):
    assert rule in {broken.rule for broken in bp.check(PLANT, bp.read_schedule(edited({row: {"unit": unit}}), PLANT))}


def last_visit(keys, begins, ends):
    return {7: dict(zip(keys.split(), [begins, begins, ends, ends, ends], strict=True))}


@pytest.mark.parametrize(
    ("edit", "makespan", "rules"),
    [
        (last_visit(CLOCK, "2027-01-04 16:00", "2027-01-04 19:00"), 13, set()),
        (last_visit(CLOCK, "2027-01-04 13:00", "2027-01-04 16:00"), 10, {"downtime"}),
        (last_visit(NUMBERS, 7, 10), 10, {"downtime"}),
    ],
)
def test_an_edit_to_either_kind_of_time_is_noticed(edit, makespan, rules, edited):
    with pytest.warns(bp.InputWarning, match="line 2, column 10: fill_at and fill disagree, as do 4 more"):
        schedule = bp.read_schedule(edited(edit), PLANT)
    assert (schedule.makespan, {broken.rule for broken in bp.check(PLANT, schedule)}) == (makespan, rules)


def test_a_stage_that_cannot_be_skipped_needs_a_row(saved):
    with pytest.raises(bp.InputError, match="'Dye' has no row for the stage 'React'"):
        bp.read_schedule(saved("product,unit,start\nDye,Mixer,0\n"), PLANT)


def test_without_positions_the_common_order_is_found_from_the_times(saved):
    plant = bp.Plant.from_times([[None, 2, 1], [1, None, 1]])
    schedule = bp.read_schedule(saved("product,unit,start\n1,U2,0\n1,U3,3\n2,U1,1\n2,U3,2\n"), plant)
    assert (schedule.sequence, bp.check(plant, schedule)) == (("2", "1"), [])


@pytest.mark.filterwarnings("ignore:.*only its sequence is used")
def test_an_old_schedule_keeps_its_batches_and_its_clock_times(edited):
    products = [PLANT.products[0].replace(batches=1), {"name": "Rush", "processing": [1, 1, 1, 1]}]
    new = PLANT.replace(products=products, setups=(), plan_start="2027-01-04 08:30")
    old = read_old_schedule(edited(), new)
    assert is_same(old, shift=-2.5)
    assert (old.plant.batch_names, old.plant.clock) == (("Resin", "Resin", "Dye"), new.clock)
    assert read_sequence(f"@{edited()}", new, is_old=True) == ["Resin", "Resin", "Dye"]
    assert read_sequence("Dye-Resin", new, is_old=True) == ["Dye", "Resin"]


def test_the_floor_gets_dates_lateness_and_changeovers(tmp_path):
    def at(hour, minute=0):
        return datetime(2027, 1, 4, hour, minute)

    bp.write_result(RESULT, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book["schedule"]["J2"].value == at(6)
    assert list(book["by batch"].values)[::2] == [
        ("position", "product", "begins", "complete", "due", "late by (h)", "React", "Dry"),
        (2, "Resin", at(7), at(15), at(14), 1, "R2", "Dryer"),
    ]
    # The changeover does not fit between the batch and the downtime, so it follows that.
    assert [row[1:] for row in book["by unit"].values if row[0] == "R1"] == [
        ("batch", 1, "Resin", at(7), at(11), 4),
        ("downtime", None, None, at(12), at(13), 1),
        ("changeover", None, "Resin to Dye", at(13), at(14, 30), 1.5),
        ("batch", 3, "Dye", at(14, 30), at(17, 30), 3),
    ]


def test_the_terminal_shows_clock_times_and_moves(capsys):
    print_result(replace(RESULT, moves=MOVES[1:]))
    printed = " ".join(capsys.readouterr().out.split())
    assert "3 Dye R1 Mon 04 Jan 14:30 Mon 04 Jan 17:30" in printed
    assert "Gel is dropped" in printed
