"""Workbooks that people made or edited."""

import datetime
from pathlib import Path

import openpyxl
import pytest

from batchplant.common.errors import InputError
from batchplant.io import convert, read_network, read_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
STORED = Path(__file__).parents[1] / "stored"
TIMES = [["Product", "Mixer", "Dryer", "Family"], ["A", 1, 2, "light"], ["B", 3, 4, "dark"]]
NUMBERS = [[1, 2], [3, 4]]


@pytest.fixture
def edited(tmp_path):
    """Convert a built-in to xlsx, and set cells given as ``sheet!A1``."""

    def edit(name, changes):
        convert(name, path := tmp_path / "edited.xlsx")
        book = openpyxl.load_workbook(path)
        for address, value in changes.items():
            sheet, cell = address.split("!")
            book[sheet][cell] = value
        book.save(path)
        return path

    return edit


@pytest.mark.parametrize("name", ["times.xls", "times.ods"])
def test_xls_and_ods_are_read(name):
    plant = read_plant(STORED / name)
    assert (plant.product_names, plant.units) == (("Résine", "007"), ("Mixer", "Dryer"))
    assert plant.times.tolist() == [[2.5, 4], [6, 1.25]]


def test_the_content_decides_and_not_the_extension(saved):
    assert read_plant(saved({"Sheet": TIMES}, "times.csv")).times.tolist() == NUMBERS
    assert read_plant(saved("p\tA\tB\nx\t1\t2\ny\t3\t4\n", "times.xls")).times.tolist() == NUMBERS


def test_durations_are_hours_also_beyond_a_day(saved):
    path = saved(
        {"S": [["p", "A", "B", "C", "D"], ["x", datetime.time(2, 30), datetime.timedelta(hours=26.25), 1.25, 1]]}
    )
    book = openpyxl.load_workbook(path)
    book["S"]["D2"].number_format = book["S"]["E2"].number_format = "h:mm"
    book.save(path)
    plant = read_plant(path)
    assert (plant.times.tolist(), plant.time_unit) == ([[2.5, 26.25, 30, 24]], "h")


def test_the_first_sheet_with_a_table_is_read_and_another_is_named(saved, heard):
    other = [["p", "A"], ["x", 8], ["y", 9]]
    path = saved({"Empty": [], "Cover": [["Plan"], ["Week", 12]], "March": TIMES, "April": other})
    plant, warnings = heard(path)
    assert plant.times.tolist() == NUMBERS
    assert "--sheet April" in warnings
    for picked in read_plant(path, sheet="april"), read_plant(path, sheet=4), read_plant(f"{path}:April"):
        assert picked.times.tolist() == [[8], [9]]
    with pytest.raises(InputError, match="Did you mean 'March'"):
        read_plant(path, sheet="Marhc")


def test_a_hidden_sheet_is_passed_over(saved):
    path = saved({"Old": [["p", "A"], ["x", 8], ["y", 9]], "New": TIMES})
    book = openpyxl.load_workbook(path)
    book.active = 1
    book["Old"].sheet_state = "hidden"
    book.save(path)
    assert read_plant(path).times.tolist() == NUMBERS


@pytest.mark.parametrize(
    ("due", "message"),
    [
        ("#N/A", "the error #N/A"),
        ("=B2*9", "no stored result"),
        (True, "not a number"),
        (datetime.date(2024, 3, 1), "is a date"),
    ],
)
def test_a_faulty_cell_does_not_pass_as_a_blank_due_date(due, message, saved):
    with pytest.raises(InputError, match=f"sheet 'S', cell E3.*{message}"):
        read_plant(saved({"S": [[], [None, "p", "A", "B", "due"], [None, "x", 1, 2, due], [None, "y", 3, 4, 9]]}))


def test_a_total_that_was_never_calculated_does_no_harm(saved, heard):
    rows = [["p", "A", "B", "Total"], ["x", 1, 2, "=B2+C2"], ["y", 3, 4, "=B3+C3"], ["Sum", "=B2+B3", "=C2+C3"]]
    assert heard(saved({"S": rows}))[0].times.tolist() == NUMBERS


def test_a_damaged_workbook_is_refused(saved):
    with pytest.raises(InputError, match="damaged or have a password"):
        read_plant(saved(saved({"S": TIMES}).read_bytes()[:-200], "cut.xlsx"))


@pytest.mark.parametrize(
    ("sheets", "setups"),
    [
        ({"Set-ups": [["Changeovers"], [None, "A", "B"], ["A", "-", 5], ["B", "2,5", None]]}, {"AB": 5, "BA": 2.5}),
        ({"Setups": [["to / from", "A", "B"], ["A", None, 5]]}, {"BA": 5}),
        ({"Setup times": [["from", "dark"], ["light", 5]]}, {"lightdark": 5}),
        ({"setups": [["From", "To", "Time"], ["A", "B", 5]]}, {"AB": 5}),
        ({"setups": [["unit", "from", "B"], [None, "A", 5], ["Dryer", "A", 7]]}, {"AB": (5, 7)}),
        (
            {"Setups Dryer": [[None, "B"], ["A", 7]], "Setups Mixer": [[None, "A"], ["B", 2]]},
            {"AB": (0, 7), "BA": (2, 0)},
        ),
    ],
)
def test_set_ups_beside_a_plain_table_are_read(sheets, setups, saved):
    plant = read_plant(saved({"Sheet1": TIMES, **sheets}))
    assert plant.times.tolist() == NUMBERS
    assert {setup.from_ + setup.to: setup.time for setup in plant.setups} == setups


def test_durations_on_other_sheets_take_the_unit_of_the_times(saved):
    times = [["Product", "Mixer (min)", "Dryer (min)"], ["A", 1, 2]]
    storage = [["Rules"], ["After", "Policy", "Max hold (h)", "Notes"], ["Mixer", "nis", 2, "ask first"]]
    plant = read_plant(
        saved({"Times": times, "Storage": storage, "Setups": [[None, "A"], ["A", datetime.time(0, 45)]]})
    )
    assert (plant.storage[0].max_hold, plant.setups[0].time) == (120, 45)
    in_hours = read_plant(saved({"Times": times, "Plant": [["time unit", "hours"]]}))
    assert (in_hours.time_unit, in_hours.times.tolist()) == ("hours", [[1 / 60, 2 / 60]])


def test_a_misspelt_sheet_is_not_passed_over_in_silence(saved, heard):
    storage = [["after", "policy"], ["Mixer", "NIS"]]
    assert "Did you mean 'storage'" in heard(saved({"Times": TIMES, "Plant": [], "Storge": storage}))[1]
    assert "'Storge'" in heard(saved({"Times": TIMES, "Storge": storage}))[1]


def test_totals_that_were_added_to_a_template_are_left_out(edited, heard):
    changes = {"products!I1": "Total", "products!I2": 35, "products!A6": "Total", "products!B6": 91}
    plant, warnings = heard(edited("kim-cho-2.2", changes))
    assert plant == read_plant("kim-cho-2.2")
    assert warnings.count("as a total") == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plant!B2": 2, "products!B1": "new key"}, "newer than this release"),
        ({"units!A3": "U1"}, "'U1' is a duplicate"),
        ({"units!A8": "U7"}, "no column is headed 'U7'"),
        ({"products!I1": "due"}, "'due' is a duplicate"),
        ({"products!C3": "?"}, "sheet 'products', cell C3: '.' is not a number"),
        ({"products!C3": "1:30"}, "set time_unit"),
        ({"products!A3": None}, "cell A3: the product has no name"),
        ({"transfer!A3": 1}, "duplicate of row 2"),
        ({"transfer!A3": 9}, "no product is '9'"),
        ({"transfer!C3": None}, "sheet 'transfer', cell C3"),
        ({"setups!C1": "9"}, "cell C1: no product or family is '9'"),
        ({"setups!A5": "1", "setups!C5": 4}, "from '1' to '2' is a duplicate"),
        ({"storage!A2": None}, "row 2: after is missing"),
        ({"storage!B2": "NSI"}, "no storage policy"),
        ({"tanks!B3": "S1", "tanks!E3": 11}, "another max_time"),
        ({"limits!A2": "U4", "limits!C2": 1, "limits!E2": 3}, "max_hold of '1' is given twice"),
        ({"limits!A2": "U9", "limits!C2": 1, "limits!E2": 3}, "do not list this storage"),
    ],
)
def test_a_slip_in_a_plants_workbook_is_named_by_its_cell(changes, message, edited):
    with pytest.raises(InputError, match=message):
        read_plant(edited("ha-2003", changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"storages!B1": "holding cots"}, "holding_cost is missing"),
        ({"storages!B2": None}, "'raw'.*holding_cost is missing"),
        ({"flows!A2": "reactr"}, "cell A2: no process is 'reactr'"),
        ({"flows!B2": "input"}, "the role 'input'"),
        ({"flows!B3": "Feeds", "flows!C3": "raw"}, "duplicate"),
        ({"flows!D2": None}, "amount is missing"),
    ],
)
def test_a_slip_in_a_networks_workbook_is_named(changes, message, edited):
    with pytest.raises(InputError, match=message):
        read_network(edited("rework-plant", changes))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"plant!A3": "nmae"}, "Did you mean 'name'"),
        ({"products!I1": "relase"}, "'relase' is left out. Did you mean 'release'"),
        ({"products!N3": 4}, "cell N2 is left out"),
        ({"setups!F2": 4}, "cell F2 is left out"),
        *(
            ({f"{sheet}!P1": "Owner", f"{sheet}!P2": "Kim"}, f"sheet '{sheet}': the column 'Owner' is left out")
            for sheet in ("units", "products", "transfer", "setups", "storage", "tanks")
        ),
    ],
)
def test_an_unknown_column_is_left_out_with_a_warning_on_every_sheet(changes, warning, edited, heard):
    plant, warnings = heard(edited("ha-2003", changes))
    assert plant.replace(name="") == read_plant("ha-2003").replace(name="")
    assert warning in warnings


def test_a_percentage_typed_as_text_is_a_share(edited):
    assert read_network(edited("rework-plant", {"purchases!E2": "85 %"})).purchases[0].availability == 0.85
