"""A workbook as a planner keeps it: orders, recipes, equipment, changeovers, shifts and maintenance."""

from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import to_excel

from batchplant import InputError, read_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
WEEK = Path(__file__).parents[2] / "examples" / "planner-week.xlsx"
SHEETS = {sheet.title: [list(row) for row in sheet.values] for sheet in openpyxl.load_workbook(WEEK)}


def retyped(change):
    return {name: [[change(cell) for cell in row] for row in rows] for name, rows in SHEETS.items()}


def dates_as(spelling):
    return retyped(lambda cell: f"{cell:{spelling}}" if isinstance(cell, datetime) else cell)


def test_the_week_is_read_whole_with_no_warning():
    plant = read_plant(WEEK)
    navy, varnish = plant.products[1:3]
    assert (plant.batch_count, plant.plan_start, plant.warnings) == (9, datetime(2027, 1, 4, 6), ())
    assert (navy.name, navy.family, navy.due, varnish.processing) == (
        "Navy gloss 4102",
        "Dark",
        32,
        (1.5, 9, 10, None, 2),
    )
    assert plant.stages[1].to_dict() == {"name": "Reaction", "units": ["Reactor 1", "Reactor 2"]}
    assert {(setup.from_, setup.to): setup.time for setup in plant.setups}["Dark", "Light"] == 2.5
    assert plant.working_hours == {"all": "Mon-Fri 06:00-22:00", "Filler": "Mon-Fri 08:00-18:00"}
    assert plant.downtime[0].to_dict() == {"units": ["Reactor 1"], "from": 48, "to": 56}


SAME = {
    "dates as text": dates_as("%Y-%m-%d %H:%M"),
    "dotted dates": dates_as("%d.%m.%Y %H:%M"),
    "worded dates": dates_as("%a %d %b %Y %I:%M %p"),
    "dates without their format": retyped(lambda cell: to_excel(cell) if isinstance(cell, datetime) else cell),
    "hours as text": retyped(lambda cell: f"{cell:%I %p}" if isinstance(cell, time) else cell),
    "hours as numbers": retyped(lambda cell: cell.hour if isinstance(cell, time) else cell),
    "decimal commas": retyped(lambda cell: str(cell).replace(".", ",") if isinstance(cell, int | float) else cell),
    "padding": retyped(lambda cell: f" {cell} " if isinstance(cell, str) else cell),
    "blanks for dashes": retyped(lambda cell: None if cell == "-" else cell),
    "other sheets first": {name.upper(): SHEETS[name] for name in reversed(SHEETS)},
    "a margin": {name: [[], *([None, *row] for row in rows)] for name, rows in SHEETS.items()},
    "sorted equipment": SHEETS | {"Equipment": [SHEETS["Equipment"][2], *sorted(SHEETS["Equipment"][3:])]},
    "a total": SHEETS | {"Orders": [*SHEETS["Orders"], ["Total", None, 9]]},
}


@pytest.mark.parametrize("sheets", SAME.values(), ids=SAME)
def test_each_saved_form_gives_the_same_plant(sheets, saved):
    assert read_plant(saved(sheets)) == read_plant(WEEK)


def swapped(old, new, sheet):
    return SHEETS | {sheet: [[new if cell == old else cell for cell in row] for row in SHEETS[sheet]]}


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (dates_as("%d/%m/%Y %H:%M"), "can have the day or the month first"),
        (SHEETS | {"Plant": []}, "sheet 'Orders', cell D4.*--plan-start \"2027-01-04 06:00\""),
        (swapped("Primer", "Primr", "Orders"), "cell B8: no recipe is 'Primr'. Did you mean 'Primer'"),
        (swapped("Reactor 1", "Reactor 3", "Maintenance"), "no unit or stage is 'Reactor 3'"),
        (swapped("Mon-Fri", "Mo-Fx", "Shifts"), "sheet 'Shifts', row 4.*cannot be read"),
        (swapped(time(22), "late", "Shifts"), "cell D4: 'late' is no time of day"),
        (SHEETS | {"Maintenance": [["From", "To"], [time(12), time(13)]]}, "cell A2.*has no day"),
        (SHEETS | {"Maintenance": [["From", "To"], [datetime(2027, 1, 6, 6)]]}, "row 2: to is missing"),
    ],
)
def test_each_slip_is_refused_with_its_cause(sheets, message, saved):
    with pytest.raises(InputError, match=message):
        read_plant(saved(sheets))


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        (swapped("Reactor 2", "Reactor II", "Equipment"), "No stage lists 'Reactor 2'"),
        (swapped("Due date", "Due at the dock", "Orders"), '--column "Due at the dock=due"'),
        (swapped("Notes", "Customer", "Orders"), "the column 'Customer' is left out"),
        (SHEETS | {"Maintenance": [["Seal on Wednesday"]]}, "'Maintenance' was not read. Downtime is read from"),
        (SHEETS | {"Equipment": []}, '--parallel "Reactor 1+Reactor 2"'),
    ],
)
def test_what_is_left_out_is_named(sheets, warning, saved):
    assert warning in "\n".join(read_plant(saved(sheets)).warnings)


WEDNESDAY = date(2027, 1, 6)


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("Holidays", [["Date", "Holiday"], [WEDNESDAY, "Epiphany"]], {"from": 42, "to": 66}),
        ("Shutdown", [["Start", "End"], [WEDNESDAY, date(2027, 1, 7)]], {"from": 42, "to": 90}),
        ("Stops", [["Date", "From", "To"], [WEDNESDAY, time(22), time(2)]], {"from": 64, "to": 68}),
        ("Down time", [["Start", "Duration (min)"], ["2027-01-06 08:00", 90]], {"from": 50, "to": 51.5}),
        ("Downtime", [["from", "to", "every"], [6, 6.5, "day"]], {"from": 6, "to": 6.5, "every": 24}),
        (
            "Breakdowns",
            [["Machine", "From", "Until"], ["Mill; Reaction", 1, 2]],
            {"units": ["Mill", "Reaction"], "from": 1, "to": 2},
        ),
    ],
)
def test_downtime_is_read_in_each_form(name, rows, expected, saved):
    assert read_plant(saved(SHEETS | {name: rows})).downtime[-1].to_dict() == expected


@pytest.mark.parametrize(
    "rows",
    [
        [["Working hours"], ["Mon-Tue 06:00-22:00"]],
        [["Shift", "Days", "Start", "End"], ["Early", "Mon, Tue", time(6), time(14)], ["Late", "Mon-Tue", 14, "10 pm"]],
        [["Day", "Hours"], ["Monday", "6-22"], ["Tuesday", "6:00 - 22:00"], ["Wednesday", "closed"]],
        [["Unit", "Mon", "Tue", "Wed"], ["All units", "06:00-22:00", "06:00-22:00", "-"]],
        [["From", "To", "Mon", "Tue", "Wed"], [time(6), time(22), "x", 1, 0]],
    ],
)
def test_working_hours_are_read_in_each_form(rows, saved):
    expected = read_plant(WEEK, working_hours="Mon-Tue 6-22")
    assert read_plant(saved(SHEETS | {"Shifts": rows})).all_downtime == expected.all_downtime


def test_orders_of_one_recipe_keep_its_set_ups_and_a_stage_gives_its_units_their_times(saved):
    sheets = {
        "Demand": [["Item", "Qty", "Due"], ["A", 2, 9], ["B", 1, None], ["A", 1, 30]],
        "Times": [["Product", "Mixer", "Reaction", "R2"], ["A", 1, 5, 6], ["B", 2, 4, "-"], ["C", 1, 1, 1]],
        "Stages": [["Stage", "Units"], ["Reaction", "R1, R2"]],
        "Setups": [["from", "to", "unit", "time"], ["A", "B", "Reaction", 2], ["C", "A", None, 1]],
    }
    plant = read_plant(saved(sheets))
    assert [(p.name, p.batches, p.due, p.processing) for p in plant.products] == [
        ("A", 2, 9, (1, 5, 6)),
        ("B", 1, None, (2, 4, None)),
        ("A (2)", 1, 30, (1, 5, 6)),
    ]
    assert [(setup.from_, setup.to, setup.time) for setup in plant.setups] == [
        ("A", "B", (0, 2, 2)),
        ("A (2)", "B", (0, 2, 2)),
    ]


def test_a_workbook_with_no_start_still_opens_beside_its_shifts(saved):
    plant = read_plant(
        saved({"Orders": [["Order", "Mixer", "due"], ["A", 1, 5], ["B", 2, 6]], "Shifts": SHEETS["Shifts"]})
    )
    assert (plant.is_line, plant.product_names) == (True, ("A", "B"))
    assert "working hours were not read" in "\n".join(plant.warnings)
