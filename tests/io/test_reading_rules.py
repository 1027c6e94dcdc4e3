"""The general rules of reading, each on other files than those that first broke it."""

import io
import logging
import zipfile
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import batchplant as bp
from batchplant import InputError, read_plant
from batchplant.cli import main
from batchplant.common import limits
from batchplant.common.errors import misspelt

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
WEEK = Path(__file__).parents[2] / "examples" / "planner-week.xlsx"
SHEETS = {sheet.title: [list(row) for row in sheet.values] for sheet in openpyxl.load_workbook(WEEK)}
START = "2027-01-04 06:00"
PRODUCTS = [["Product", "Mixer (h)", "Filler (h)"], ["Cream", 5, 3], ["Gel", 4, 6]]
MONDAY, TUESDAY = date(2027, 1, 4), date(2027, 1, 5)


def said(plant):
    return "\n".join(plant.warnings)


def with_column(heading, saved, **options):
    return read_plant(saved(f'Job,Mixer (h),"{heading}"\nA,4,2\nB,9,3\n'), **options)


LOOKS = [
    lambda name: name.replace(" ", "\n"),
    str.upper,
    str.lower,
    lambda name: name.replace(" ", "\xa0"),
    lambda name: name.replace(" ", "") + "\u200b",
]


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize(
    ("sheet", "row", "column"),
    [
        ("Orders", 3, 1),
        ("Recipes", 4, 1),
        ("Equipment", 4, 0),
        ("Equipment", 5, 1),
        ("Changeovers", 2, 2),
        ("Changeovers", 4, 0),
        ("Shifts", 4, 0),
        ("Maintenance", 3, 0),
    ],
)
def test_a_name_is_matched_whatever_its_looks(sheet, row, column, look, saved):
    rows = [list(cells) for cells in SHEETS[sheet]]
    rows[row][column] = look(rows[row][column])
    plant = read_plant(saved(SHEETS | {sheet: rows}))
    assert (plant, plant.warnings) == (read_plant(WEEK), ())


def test_names_are_matched_on_the_sheets_of_storage_and_in_the_long_form(saved):
    sheets = {
        "Times": [["product", "unit", "time"], ["Cream", "Mixer", 5], ["CREAM", "Big filler", 3], ["Gel", "mixer", 4]],
        "transfer": [["product", "charging", "MIXER", "big  filler"], ["cream", 1, 2, 3]],
        "tanks": [["after", "name", "products"], ["mixer", "T 1", "cream"], ["MIXER", "t1", "GEL"]],
    }
    plant = read_plant(saved(sheets))
    assert [(p.name, p.processing, p.transfer) for p in plant.products] == [
        ("Cream", (5, 3), (1, 2, 3)),
        ("Gel", (4, None), None),
    ]
    assert [(tank.name, tank.products) for tank in plant.storage[0].tanks] == [("T 1", ("Cream", "Gel"))]


def test_names_that_only_look_alike_stay_two_where_the_file_tells_them_apart(saved):
    times = [["Product", "Mixer", "Family"], ["a", 1, "x"], ["A", 2, "X"]]
    plant = read_plant(saved({"Times": times, "Setups": [[None, "x", "X"], ["x", 0, 1], ["X", 2, 0]]}))
    assert [(product.name, product.family) for product in plant.products] == [("a", "x"), ("A", "X")]


def test_names_in_our_own_workbook_are_never_read_as_headings(tmp_path):
    units = ["Ferment d", "Fill hl/h", "Promised", "Mixer setup", "Batch id", "Job", "notes", "Start", "Hours"]
    plant = bp.Plant(
        units=units,
        time_unit="min",
        stages=[{"name": "wet", "units": units[:4]}, {"name": "Wet", "units": units[4:]}],
        products=[{"name": name, "processing": range(1, 10), "family": name.upper()} for name in units],
        setups=[{"from": name, "to": name, "time": 2} for name in units],
    )
    bp.write_plant(plant, tmp_path / "plant.xlsx")
    assert read_plant(tmp_path / "plant.xlsx") == plant


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        *((heading, 48) for heading in ("Ferment d", "ferment_days", "Days in tank", "Ferment [days, approx.]")),
        *((heading, 2) for heading in ("Dry/h", "Dryer (h per batch)", "dryHours", "Dryer, hrs.", "Dryer (h/batch)")),
        ("Ageing (weeks)", 336),
        ("Ferment (D)", 48),
        ("Big dryer/min", 2 / 60),
        ("High speed mixer (night shift)", 2),
        ("Minutes on dryer", 2 / 60),
    ],
)
def test_a_stated_unit_counts(heading, hours, saved):
    plant = with_column(heading, saved, time_unit="h")
    assert (plant.times[0].tolist(), plant.warnings) == ([4, hours], ())


@pytest.mark.parametrize("heading", ["Cure (months)", "Cure (shifts)", "Due (working days)"])
def test_a_unit_of_no_fixed_length_is_not_converted(heading, saved):
    with pytest.raises(InputError, match="Use one unit"):
        with_column(heading, saved)


@pytest.mark.parametrize("title", ["Plan (week 12)", "Line 2 (day shift)", "Next 48 hours", "Plan for two weeks"])
def test_a_title_that_only_mentions_time_states_no_unit(title, saved):
    assert read_plant(saved(f"{title}\nJob,Mixer,Dryer\nA,4,2\n")).time_unit is None


def test_a_row_below_the_headings_counts_as_part_of_them(saved):
    plant = read_plant(saved("Job,Mixer,Filler,Due\n,h,kg/h,(days hence)\nA,30,1,2\nB,60,2,3\n"))
    assert (plant.units, plant.products[0].due) == (("Mixer",), 48)


def test_an_export_of_routings_is_known_by_its_one_column_of_times(saved):
    rows = "A,20,Drill,5,30\nA,10,Saw,5,20\nB,10,Saw,5,10\nB,20,Drill,5,15\n"
    plant = read_plant(saved("order_id,routing_step,work_center,setup_minutes,run_minutes\n" + rows))
    assert (plant.units, plant.time_unit, plant.times.tolist()) == (("Saw", "Drill"), "min", [[20, 30], [10, 15]])
    assert "'setup_minutes' is left out" in said(plant)


def test_a_column_of_equipment_alone_does_not_make_the_long_form(saved):
    plant = read_plant(saved("Product,Equipment,Mixer (h),Dryer\nA,steel,4,2\nB,glass,9,3\n"))
    assert plant.units == ("Mixer", "Dryer")


@pytest.mark.parametrize("heading", ["units per hour", "setup", "tool id"])
def test_the_long_form_takes_no_other_column_for_its_times(heading, saved):
    with pytest.raises(InputError, match="holds no processing times"):
        read_plant(saved(f"product,machine,{heading}\nA,Saw,3\nA,Drill,4\nB,Saw,5\nB,Drill,2\n"))


def test_a_matrix_of_ones_may_mark_the_allowed_pairs(saved):
    allowed = [[None, "Cream", "Gel"], ["Cream", 1, 0], ["Gel", 1, 1]]
    assert "pairs that are allowed" in said(read_plant(saved({"Products": PRODUCTS, "Transitions": allowed})))


def test_a_letter_that_tells_twins_apart_is_no_unit_of_time(saved):
    plant = read_plant(saved("Job,Tank c,Tank d\nA,4,2\n"))
    assert (plant.units, plant.time_unit) == (("Tank c", "Tank d"), None)
    assert "write (h) and (d)" in said(read_plant(saved("JOB,BREW H,FERMENT D\nA,4,2\n")))


@pytest.mark.parametrize(
    "heading",
    [
        *("Due in days", "Days until due", "Due (days after start)", "Promise date (days)", "Need by (d)"),
        *("Customer due [d]", "deadline_days", "Committed delivery (days)"),
    ],
)
def test_a_due_date_is_known_in_other_words(heading, saved):
    plant = with_column(heading, saved)
    assert (plant.units, plant.products[0].due, plant.warnings) == (("Mixer",), 48, ())


@pytest.mark.parametrize(
    "heading",
    [
        *("Fill (kg/h)", "Fill bottles/min", "Pump l per hour", "Line speed", "Filler rate", "t/h", "Dry (min/kg)"),
        *("Set-up (h)", "Changeover time", "setup_min", "Rüstzeit", "Order date", "created_at", "Ship week"),
        *("Recipe ID", "customer_no", "Route code", "Tank #"),
    ],
)
def test_rates_dates_set_ups_and_ids_are_left_out_until_the_option_says_otherwise(heading, saved):
    plant = with_column(heading, saved)
    assert plant.units == ("Mixer",)
    assert "--column" in said(plant)
    assert len(with_column(heading, saved, column=f"{heading}=unit (h)").units) == 2
    assert not with_column(heading, saved, column={heading: "ignore"}).warnings


@pytest.mark.parametrize("heading", ["Delivery time (h)", "Cleaning (h)", "Lead time (h)", "Time required (h)"])
def test_a_heading_that_may_be_a_unit_or_not_is_warned_of(heading, saved):
    assert "was read as a unit. If it is not, use --column" in said(with_column(heading, saved))


def test_the_option_settles_columns_on_any_sheet(saved, tmp_path):
    renamed = {"Due date": "Wanted", "Batches": "How many", "From": "Ab", "Stage": "Area"}
    path = saved({name: [[renamed.get(cell, cell) for cell in row] for row in rows] for name, rows in SHEETS.items()})
    flags = [part for old, new in renamed.items() for part in ("--column", f"{new.lower()}={old}")]
    assert main(["convert", str(path), str(tmp_path / "plant.json"), *flags]) == 0
    assert read_plant(tmp_path / "plant.json") == read_plant(WEEK)


def test_the_option_keeps_the_headings_unit_and_wins_over_a_rival(saved):
    path = saved("Job,Mixer (h),Due (h),Truck (days)\nA,4,7,2\n")
    assert read_plant(path, column="Truck=due").products[0].due == 48


@pytest.mark.parametrize(
    ("column", "message"),
    [("Truck", "Write it as"), ("Lorry=due", "no table has a heading 'Lorry'"), ("Truck=deu", "a use for 'deu'")],
)
def test_an_option_that_settles_nothing_is_refused(column, message, saved):
    with pytest.raises(InputError, match=message):
        with_column("Truck", saved, column=column)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Calendar", [["Date", "Holiday"], [MONDAY, None], [TUESDAY, "Epiphany"]]),
        ("Calendar", [["Date", "Working day"], [MONDAY, True], [TUESDAY, False]]),
        ("Works calendar", [["Day", "Type"], [MONDAY, "Working"], [TUESDAY, "Public holiday"]]),
        ("Holidays", [["Date", "is_holiday"], [MONDAY, 0], [TUESDAY, 1]]),
        ("Holidays", [["Date", "Closed?"], [MONDAY, None], [TUESDAY, "x"]]),
        ("Holidays", [["Date", "Observed"], [MONDAY, "No"], [TUESDAY, "Yes"]]),
        ("Shutdown", [["Date", "Working"], [MONDAY, "Y"], [TUESDAY, "N"]]),
    ],
)
def test_only_the_days_that_are_marked_as_closed_are_downtime(name, rows, saved):
    plant = read_plant(saved({"Products": PRODUCTS, name: rows}), plan_start=START)
    assert [(entry.from_, entry.to) for entry in plant.all_downtime] == [(18, 42)]


@pytest.mark.parametrize(
    "rows",
    [
        [["Date", "Event"], [MONDAY, "Audit"]],
        [["Date", "Hours"], [MONDAY, 8]],
        [["Date", "From", "To", "Working"], [MONDAY, time(6), time(14), "yes"]],
        [["Day", "Crew"], ["Monday", "Red"]],
    ],
)
def test_a_calendar_that_cannot_be_used_is_refused(rows, saved):
    with pytest.raises(InputError, match="sheet 'Calendar'"):
        read_plant(saved({"Products": PRODUCTS, "Calendar": rows}), plan_start=START)


def test_a_sheet_is_reported_as_read_only_if_its_cells_were_used(saved, caplog):
    sheets = {
        "Products": PRODUCTS,
        "Setups": [[None, "Gel"], ["Cream", 1]],
        "Storage": [["Shelf", "Owner"], ["A", "Kim"]],
        "Tanks": [["after", "name"]],
        "Shifts": SHEETS["Shifts"],
    }
    with caplog.at_level(logging.INFO, "batchplant"):
        plant = read_plant(saved(sheets))
    assert "from the sheets Products, Setups." in caplog.text
    assert "'Storage' was not read" in said(plant)
    assert "Tanks" not in said(plant)


@pytest.mark.parametrize(
    ("name", "rows", "dues", "warning"),
    [
        ("Due dates", [["Product", "Due (days)"], ["gel", 2], ["Cream", 1]], [24, 48], ""),
        ("Deadlines", [["Job", "Deadline"], ["Gel", 9]], [None, 9], ""),
        ("Sheet2", [["Item", "Due", "Weight"], ["Cream", 7, 1], ["Gel", 9, 2]], [7, 9], "was read for the products'"),
        ("Last week", [["Product", "Batches", "Due"], ["Cream", 2, 7], ["Gel", 1, 9]], [None, None], "was not read"),
        ("Week 2", [["Product", "Mixer", "Due"], ["Cream", 2, 7], ["Gel", 1, 9]], [None, None], "was not read"),
    ],
)
def test_fields_may_stand_on_a_sheet_of_their_own(name, rows, dues, warning, saved):
    plant = read_plant(saved({"Sheet1": PRODUCTS, name: rows}))
    assert [product.due for product in plant.products] == dues
    assert warning in said(plant) if warning else not plant.warnings


def test_a_schedule_takes_its_unit_from_a_title_and_names_its_other_columns(saved, heard):
    plant = read_plant(saved({"Products": PRODUCTS}))
    rows = "Times in minutes\nOrder no,Product,Machine,Start\n7,CREAM,mixer,0\n7,cream,Filler,360\n"
    schedule, warnings = heard(saved(rows), plant, reader=bp.read_schedule)
    assert (schedule.sequence, schedule.makespan) == (("Cream",), 9)
    assert "'Order no' is left out" in warnings


def test_a_bare_due_date_is_the_end_of_its_day_in_every_form(saved):
    frame = pd.DataFrame({"Job": ["A", "B"], "M1": [1, 2], "due": [datetime(2027, 1, 4), datetime(2027, 1, 4, 14)]})
    toml = 'units = ["M1"]\nproducts = [{name="A",processing=[1],due=2027-01-04}, {name="B",processing=[2],due=8}]'
    plants = [
        bp.Plant.from_times(frame, plan_start=START),
        read_plant(saved("Job,M1,due\nA,1,4.1.2027\nB,2,4.1.2027 14:00\n"), plan_start=START),
        read_plant(saved(toml, "plant.toml"), plan_start=START),
    ]
    assert [[product.due for product in plant.products] for plant in plants] == [[18, 8]] * 3


def test_dates_in_one_time_zone_are_clock_times_there(saved):
    path = saved("Job,M1 (h),due\nA,1,2027-01-04T12:00+09:00\nB,2,2027-01-05\n")
    for start in START, "2027-01-04T06:00+09:00":
        plant = read_plant(path, plan_start=start)
        assert (plant.plan_start, [product.due for product in plant.products]) == (datetime(2027, 1, 4, 6), [6, 42])
    with pytest.raises(InputError, match="differ in their time zone"):
        read_plant(path, plan_start="2027-01-04T06:00Z")


def test_a_workbook_may_count_its_days_from_1904(saved):
    sheets = {"Products": PRODUCTS, "Plant": [["Plan start", 44929.25]], "Holidays": [["Date"], [44930]]}
    book = openpyxl.load_workbook(path := saved(sheets))
    book.epoch = CALENDAR_MAC_1904
    book.save(path)
    plant = read_plant(path)
    assert (plant.plan_start, plant.downtime[0].from_) == (datetime(2027, 1, 4, 6), 18)


@pytest.mark.parametrize(
    ("typed", "meant", "is_warned"),
    [
        ("8:30-4:30", "08:30-16:30", True),
        ("9am-5", "09:00-17:00", True),
        ("1-5pm", "13:00-17:00", True),
        ("09:00-05:00", "9am-5am", True),
        ("22-6", "10pm-6am", False),
        ("6-10pm", "06:00-22:00", False),
        ("06:00-23:59", "6-24", False),
    ],
)
def test_working_hours_are_read_as_a_planner_means_them(typed, meant, is_warned):
    plant, clear = (bp.Plant.from_times([[1]], plan_start=START, working_hours=hours) for hours in (typed, meant))
    assert (plant.all_downtime, bool(plant.warnings), clear.warnings) == (clear.all_downtime, is_warned, ())


def test_nine_to_five_on_a_sheet_is_a_day_shift(saved):
    path = saved({"Products": PRODUCTS, "Shifts": [["Days", "From", "To"], ["Mon-Fri", 9, 5]]})
    assert read_plant(path, plan_start=START).all_downtime[0].from_ == -157


def ods(cell, rows=1):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
        archive.writestr("content.xml", f'<table:table table:name="S">{row}</table:table>')
    return packed.getvalue()


@pytest.mark.parametrize(
    ("keys", "content", "rows"),
    [
        ('table:number-columns-repeated="100"', "x" * 30_000, 1000),
        (f'office:string-value="{"x" * 30_000}"', "", 100_000),
        ("", '<text:s text:c="2000000000"/>', 1),
    ],
    ids=["text", "stored text", "spaces"],
)
def test_an_ods_file_whose_repeats_stand_for_gigabytes_is_refused(keys, content, rows, saved):
    cell = f'<table:table-cell office:value-type="string" {keys}><text:p>{content}</text:p></table:table-cell>'
    with pytest.raises(InputError, match="each repeated text written out"):
        read_plant(saved(ods(cell, rows), "book.ods"))


def test_the_limit_on_cells_is_for_all_sheets_together(saved, monkeypatch):
    monkeypatch.setattr("batchplant.io.workbooks.archive.CELLS", limits.Limit(10, "cells", ""))
    with pytest.raises(InputError, match="sheet 'Setups' reaches"):
        read_plant(saved({"Products": PRODUCTS, "Setups": [[None, "Gel"], ["Cream", 1]]}))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(("max_wiat", "max_wait"), ("Max wait", "max_wait"), ("maxwait", "max_wait"), ("proccesing", "processing")),
        *(("min_wait", None), ("max_time", None), ("height", None), ("Reactor 3", None), ("process", None)),
    ],
)
def test_only_a_misspelling_is_offered(typed, meant):
    assert misspelt(typed, ["max_wait", "processing", "weight", "Reactor 1"]) == meant
