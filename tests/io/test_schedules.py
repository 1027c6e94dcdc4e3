"""Exports are read back for the checker, also after a person has edited them."""

import csv
import io
import json
import random

import numpy as np
import openpyxl
import pytest

from batchplant.common.errors import InputError
from batchplant.io import TankMismatch, read_plant, read_result, read_schedule, write_result
from batchplant.plant import Plant, Progress, Result, check
from tests.support.plants import mixed_plant
from tests.support.reference import reference_schedule

HA = read_plant("ha-2003")
NAMES = [
    "<b>x</b>",
    "=1+1",
    "[red]",
    "$a$",
    "1,2",
    "'=x",
    "-5",
    "@a",
    "007",
    "7",
    " a",
    "a",
    '"q"',
    "two\r\nlines",
    "수지",
    "_x0041_",
]


def result_of(plant, seed=0):
    sequence = list(plant.batch_names)
    if seed:
        random.Random(seed).shuffle(sequence)
    schedule = reference_schedule(plant, sequence)
    trace = (Progress(0.25, schedule.makespan, 0.1, "neh"),)
    return Result(schedule, "=mine", "makespan", schedule.makespan, 0.01 / 3, 1.5, 2**62 + 1, "neh", trace=trace)


@pytest.fixture
def exported(tmp_path):
    """Export a result as CSV, pass its rows through `edit`, and save them with another separator."""

    def export(result, edit, separator=";"):
        write_result(result, path := tmp_path / "schedule.csv")
        rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))
        rows = edit(rows) or rows
        with path.open("w", newline="", encoding="utf-16") as stream:
            writer = csv.DictWriter(stream, list(rows[0]), delimiter=separator)
            writer.writeheader()
            writer.writerows(rows)
        return path

    return export


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@pytest.mark.parametrize("seed", range(1, 9))
def test_an_export_keeps_every_digit(seed, suffix, tmp_path):
    plant = mixed_plant(seed, step=[1 / 3, 0.001, 1e6 / 7, 1.125][seed % 4])
    result = result_of(plant, seed)
    write_result(result, path := tmp_path / f"result{suffix}")
    schedule = read_schedule(path, plant)
    assert schedule.to_rows() == result.schedule.to_rows()
    assert check(plant, schedule) == []
    if suffix != ".csv":
        assert read_result(path, plant).to_dict() == result.to_dict()


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_awkward_names_come_back_as_typed(suffix, tmp_path):
    plant = Plant.from_times(np.ones((len(NAMES), len(NAMES))), "fis:1", products=NAMES, units=NAMES)
    write_result(result_of(plant), path := tmp_path / f"result{suffix}")
    assert list(read_schedule(path, plant).sequence) == NAMES


def test_text_stays_text_for_a_spreadsheet(tmp_path):
    result = result_of(Plant.from_times([[1]] * 5, products=["=1+1", "+a", "-b", "@c", "007"]))
    write_result(result, tmp_path / "r.csv")
    write_result(result, tmp_path / "r.xlsx")
    with (tmp_path / "r.csv").open() as rows:
        assert [row["product"] for row in csv.DictReader(rows)] == ["'=1+1", "'+a", "'-b", "'@c", "007"]
    cells = openpyxl.load_workbook(tmp_path / "r.xlsx")["schedule"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in result.sequence]


@pytest.mark.parametrize(
    "deleted", ["", "tank", "position", "position tank start end empty", "fill end leave", "fill start empty"]
)
@pytest.mark.parametrize("seed", range(1, 7))
def test_sorting_and_deleting_optional_columns_changes_nothing(seed, deleted, exported):
    plant = mixed_plant(seed, batches=6, step=0.25)

    def edit(rows):
        random.Random(seed).shuffle(rows)
        return [
            {k.upper(): v.replace(".", ",") for k, v in reversed(row.items()) if k not in deleted.split()}
            | {"Remark": "ok"}
            for row in rows
        ]

    result = result_of(plant, seed)
    assert read_schedule(exported(result, edit, ";\t,"[seed % 3]), plant).to_rows() == result.schedule.to_rows()


@pytest.mark.filterwarnings("ignore:--storage")
def test_start_and_end_are_enough_where_the_policy_fixes_the_rest(exported):
    def edit(rows):
        return [{key: row[key] for key in ("product", "unit", "start", "end")} for row in rows]

    plant = HA.with_storage("uis,nis,zw,nis,uis")
    result = result_of(plant)
    assert read_schedule(exported(result, edit), plant).to_rows() == result.schedule.to_rows()
    with pytest.raises(InputError, match=r"leaves 'U2'.*Add the column 'leave'"):
        read_schedule(exported(result_of(HA), edit), HA)


def test_names_that_a_spreadsheet_changed_are_found(saved, heard):
    plant = Plant.from_times([[2], [3]], products=["007", "Wax"], units=["Mixer"]).replace(time_unit="min")
    rows = [
        ["Plan"],
        ["Job", "Unit", "Start time (h)", "leav"],
        [7, "MIXER ", 0],
        ["wax", "mixer", "2 min"],
        ["Total", None, 2],
    ]
    schedule, warnings = heard(saved({"Notes": [["none"]], "Plan": rows}), plant, reader=read_schedule)
    assert (schedule.sequence, schedule.makespan) == (("007", "Wax"), 5)
    assert "Did you mean 'leave'" in warnings
    assert "row 5 is no batch" in warnings


def test_edits_that_break_a_rule_reach_the_checker(exported):
    late = read_schedule(exported(result_of(HA), lambda rows: rows[0].update(end="4")), HA)
    assert "processing" in {violation.rule for violation in check(HA, late)}
    short = read_schedule(exported(result_of(HA), lambda rows: [row for row in rows if row["product"] != "2"]), HA)
    assert [(violation.rule, violation.product) for violation in check(HA, short)] == [("batches", "2")]


@pytest.mark.parametrize(("row", "message"), [(1, "line 3, column 9: .*'S2' after U2.*'S1'"), (0, "no tank")])
def test_another_tank_than_the_rules_give_does_not_pass(row, message, exported):
    with pytest.raises(TankMismatch, match=message) as refusal:
        read_schedule(exported(result_of(HA), lambda rows: rows[row].update(tank="S2")), HA)
    assert refusal.value.schedule.makespan == 109


def test_a_cleared_tank_is_pointed_out(exported, heard):
    assert "'S1'" in heard(exported(result_of(HA), lambda rows: rows[1].update(tank="")), HA, reader=read_schedule)[1]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: rows[:-1], "batch of '4' has no row for the unit 'U6'"),
        (lambda rows: rows + rows[:1], "line 26: position 1 has '1' on 'U1', but line 2"),
        (lambda rows: rows[1].update(product="2"), "Give each position one product"),
        (lambda rows: rows[1].update(product="9"), "line 3, column 2: the plant has no product '9'"),
        (lambda rows: rows[1].update(unit=""), "line 3, column 3: it is empty"),
        (lambda rows: rows[1].update(fill="soon"), "line 3, column 4: 'soon'"),
        (lambda rows: rows[1].update(fill="1:30"), "is a duration"),
        (lambda rows: [row | {"Fill": 1} for row in rows], "'fill' is a duplicate"),
        (lambda rows: [{"product": "1", "unit": "U1", "leave": 1}], "no column 'fill', 'start' or 'end'"),
        (lambda rows: [{"product": "", "unit": ""}], "no rows"),
        (lambda rows: [{"a": 1, "b": 2}], "no row has the headings"),
    ],
)
def test_a_table_that_is_no_schedule_is_refused(edit, message, exported):
    with pytest.raises(InputError, match=message):
        read_schedule(exported(result_of(HA), edit), HA)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data.update(format=2), "newer"),
        (lambda data: data.update(schedule=3), "no list of rows"),
        (lambda data: data["schedule"][2].update(fil=1), "Did you mean 'fill'"),
        (lambda data: data["schedule"][2].update(fill=[1]), "entry 3, fill: '.1.' is not a number"),
        (lambda data: data["schedule"][2].update(fill=0), "no result of this plant"),
        (lambda data: data.update(value=100), "makespan is 109"),
        (lambda data: data.update(lower_bound=110), "the bound 110"),
        (lambda data: data.pop("objective"), "objective is missing"),
    ],
)
def test_a_result_that_was_tampered_with_is_refused(edit, message, saved):
    edit(data := result_of(HA).to_dict())
    with pytest.raises(InputError, match=message):
        read_result(saved(json.dumps(data), "result.json"), HA)


def test_an_edited_sequence_does_not_pass_for_the_schedules(saved, heard):
    data = result_of(HA).to_dict() | {"sequence": [4, 3, 2, 1]}
    assert "'sequence' differs" in heard(saved(json.dumps(data), "r.json"), HA, reader=read_schedule)[1]


def test_a_schedule_alone_is_no_result(saved):
    for content in "product,unit,fill\n", {"schedule": []}:
        with pytest.raises(InputError, match="Use read_schedule"):
            read_result(saved(content), HA)
