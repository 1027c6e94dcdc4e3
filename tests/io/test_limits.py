"""Input over a limit is refused by name. benchmarks/limits/refuse_limits.py measures how soon, on far larger files."""

import io
import json
import zipfile

import openpyxl
import pytest

from batchplant.common import limits
from batchplant.common.errors import InputError
from batchplant.io import read_network, read_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
TIMES = [["product", "A"], ["x", 1], ["y", 2]]
# Parsing would fail on this, so a message about a limit shows that the limit came first.
BROKEN = "\n= = ="


def table(products, units):
    heading = ",".join(["product", *(f"M{unit}" for unit in range(units))])
    return heading + "".join(f"\nP{product}" + ",1" * units for product in range(products))


def toml(products, units, setups=0):
    return (
        f"units = {json.dumps([f'M{unit}' for unit in range(units)])}\n"
        + "".join(f'[[products]]\nname = "P{n}"\nprocessing = {[1] * units}\n' for n in range(products))
        + "".join(f'[[setups]]\nfrom = "P{n}"\nto = "P0"\ntime = 1\n' for n in range(setups))
    )


def ods(rows):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="S">{rows}</table:table>')
    return packed.getvalue()


CASES = {
    "one batch too many": (lambda: table(10_001, 1), "10,001 batches"),
    "a long table": (lambda: table(12_000, 1) + '\n"', "limit of 10,000 batches"),
    "a count": (lambda: "product,A,batches\nx,1,1000000000", "limit of 10,000 batches"),
    "one unit too many": (lambda: table(2, 201), "201 units"),
    "a wide table": (lambda: table(2, 5000), "limit of 200 units"),
    "an endless line": (lambda: "1," * 20_000, "columns in a table"),
    "an endless line of words": (lambda: "1 " * 20_000, "columns in a table"),
    "long form": (lambda: "product,unit,time" + "".join(f"\nA,M{n},1" for n in range(500)) + '\n"', "200 units"),
    "sizes": (lambda: "1000000 5\n0 1 1 1 2 1 3 1 4 1\n", "1,000,000 batches"),
    "sizes of set-ups": (lambda: "2000 20\n0 1 1 1\nSSD\n", "80,000,000 set-up entries"),
    "products in TOML": (lambda: toml(10_001, 1) + BROKEN, "10,001 batches"),
    "units in TOML": (lambda: toml(600, 201) + BROKEN, "201 units"),
    "set-ups in TOML": (lambda: toml(1000, 100, setups=600) + BROKEN, "60,000,000 set-up entries"),
    "activities": (lambda: "[[purchases]]\nsetup_cost = 1\n" * 20_000 + BROKEN, "20,000 activities"),
    "nested JSON": (lambda: '{"units":' + "[" * 100_000, "nested too deeply"),
    "nested TOML": (lambda: "units = " + "[" * 100_000, "nested too deeply"),
    "a dotted key": (lambda: "format = 1\n" + "a." * 100_000 + "a = 1", "nested too deeply"),
    "countless lists": (lambda: '{"units":[' + "[]," * 8_000_000, "lists and tables"),
    "repeats in ods": (
        lambda: ods(
            '<table:table-row table:number-rows-repeated="1000000">'
            '<table:table-cell office:value-type="float" table:number-columns-repeated="1000"/></table:table-row>'
        ),
        "reaches to ALL1000000",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_limit_is_refused_by_name(case, saved):
    content, message = CASES[case]
    with pytest.raises(InputError, match=message):
        read_plant(saved(content(), "input"))


def test_input_just_at_the_limits_is_read(saved):
    assert read_plant(saved(table(10_000, 1) + "\nTotal,10000")).batch_count == 10_000
    assert len(read_plant(saved(table(3, 200))).units) == 200
    assert (
        len(read_plant(saved(toml(500, 200).replace('"]', '",]') + "# processing = [1]\n" * 10_000, "a.toml")).units)
        == 200
    )


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(200_000_001)
    with pytest.raises(InputError, match="200,000,001 bytes"):
        read_plant(path)


def test_a_pipe_and_an_unpacked_workbook_have_the_same_limit(saved, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", limits.Limit(100_000, "bytes in a file", ""))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1\n" * 100_000)))
    with pytest.raises(InputError, match="standard input: 200,000 bytes"):
        read_plant("-")
    with zipfile.ZipFile(path := saved({"S": TIMES}), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    with pytest.raises(InputError, match="once unpacked"):
        read_plant(path)


def test_a_far_cell_is_refused_only_if_it_is_filled(saved):
    """A formatted cell makes the sheet claim the same range, and is common."""
    book = openpyxl.load_workbook(path := saved({"S": TIMES}))
    book["S"]["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert read_plant(path).batch_count == 2
    book["S"]["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="sheet 'S' reaches to XFD1048576"):
        read_plant(path)


def test_a_sheet_of_too_many_activities_is_refused(saved):
    with pytest.raises(InputError, match=r"sheet 'demands'.*limit of 2,000 activities"):
        read_network(saved({"storages": [], "demands": [["name", "rate"]] + [["d", 1]] * 2100}))


def test_a_sheet_that_is_loaded_in_parts_loses_no_row(saved, monkeypatch):
    monkeypatch.setattr("batchplant.io.workbooks.book._TOP_ROWS", (5, 20))
    monkeypatch.setattr("batchplant.io.workbooks.archive._SMALL_SHEET", 0)
    rows = [[], ["product", "A"], *([f"P{n}", n] for n in range(100))]
    assert read_plant(saved({"S": rows})).times.ravel().tolist() == list(range(100))


def test_a_set_up_matrix_is_refused_by_its_width(saved, monkeypatch):
    monkeypatch.setattr(limits, "SETUP_ENTRIES", limits.Limit(3, "set-up entries", ""))
    with pytest.raises(InputError, match="4 set-up entries"):
        read_plant(saved({"times": TIMES, "setups": [["from", "unit", "x", "y"], ["x", None, "not read"]]}))
