"""Files that release 5bc06d1 misread or refused. The right values come from enumeration, outside the product."""

import json
from itertools import permutations
from pathlib import Path

import pytest

import batchplant as bp
from batchplant.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
FILES = Path(__file__).parent / "faults"
WEEK = Path(__file__).parents[2] / "examples" / "planner-week.xlsx"
START = {"plan_start": "2027-01-04 06:00"}


def said(plant):
    return "\n".join(plant.warnings)


def optimum(plant, objective):
    if len(plant.all_stages) == len(plant.units):
        return min(bp.evaluate(plant, order, objective).value for order in permutations(plant.batch_names))
    result = bp.solve(plant, "cp", objective=objective, workers=1, time_limit=60)
    assert result.status == "optimal"
    return result.value


@pytest.mark.parametrize(
    ("name", "options", "objective", "right", "warning"),
    [
        ("calendar-holiday.xlsx", START, "makespan", 35, ""),
        ("holiday-flag.xlsx", START, "makespan", 17, "no downtime: 2, 3"),
        ("nine-to-five.csv", START | {"working_hours": "Mon-Fri 9-5"}, "makespan", 59, "8 hours from 09:00"),
        ("due-days-hence.csv", {}, "tardiness", 10, ""),
        ("promised-time.csv", {}, "flowtime", 37, ""),
        ("rate.csv", {}, "makespan", 166, "'Fill hl/h' is left out, as it holds rates"),
        ("title-minutes.xlsx", {"time_unit": "h"}, "makespan", 3, ""),
        ("one-time.xlsx", START, "tardiness", 0, "the end of its day"),
        ("days-bare.csv", {}, "makespan", 513, ""),
        ("1904-serial.xlsx", START, "tardiness", 0, "44930 is 2027-01-05"),
        ("due-sheet.xlsx", {}, "tardiness", 10, ""),
        ("zero-not-allowed.csv", {"parallel": "R1+R2", "zeros": "skip"}, "makespan", 11, ""),
        ("changeover-extra.xlsx", {}, "makespan", 19, "'category' is left out"),
        ("side-matrix.xlsx", {}, "makespan", 17, "'Tuning' was not read"),
        ("stated-unit.xlsx", {}, "makespan", 5.5, ""),
        ("due-days-both.csv", {}, "tardiness", 2, ""),
        ("routing-export.csv", {}, "makespan", 9, "the times are per unit"),
        ("unrelated-5x2.txt", {}, "makespan", 40, ""),
        ("1904-duration.xlsx", {}, "makespan", 35.5, "was read as 30 h"),
        ("duration.ods", {}, "makespan", 4.75, ""),
        ("until-2359.csv", START | {"working_hours": "Mon-Fri 00:00-23:59"}, "makespan", 30, ""),
        ("release-at-utc.csv", START, "tardiness", 2, "time zone UTC"),
        (
            "routing-ids.csv",
            {"column": ["furnace id=unit", "alloy id=product"], "parallel": "0+1+2"},
            "makespan",
            40,
            "no row gives",
        ),
    ],
)
def test_each_file_gives_its_optimum(name, options, objective, right, warning):
    plant = bp.read_plant(FILES / name, **options)
    assert optimum(plant, objective) == right
    assert warning in said(plant) if warning else not plant.warnings


@pytest.mark.parametrize(
    "name",
    ["stage-lower-case", "changeovers-upper-case-heading", "changeovers-remarks-column", "maintenance-nbsp"],
)
def test_a_change_in_looks_gives_the_planners_week(name):
    plant = bp.read_plant(FILES / f"{name}.xlsx")
    assert (plant, plant.warnings) == (bp.read_plant(WEEK), ())


def test_the_planners_week_is_half_an_hour_late():
    assert optimum(bp.read_plant(FILES / "stage-lower-case.xlsx"), "tardiness") == 0.5


@pytest.mark.parametrize(
    ("name", "options", "unit"),
    [("title-minutes.xlsx", {"time_unit": "h"}, "h"), ("stated-unit.xlsx", {}, "h"), ("due-days-both.csv", {}, "d")],
)
def test_the_plant_has_the_unit_of_its_value(name, options, unit):
    assert bp.read_plant(FILES / name, **options).time_unit == unit


@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("zero-not-allowed.csv", {"parallel": "R1+R2"}, "--zeros skip"),
        ("setup-and-run.csv", {}, "'Filler setup' is left out, as a set-up before every batch is not modelled"),
        ("setup-long.csv", {}, "'setup' is left out, as a set-up before every batch is not modelled"),
    ],
)
def test_what_cannot_be_known_or_modelled_is_warned_of(name, options, warning):
    plant = bp.read_plant(FILES / name, **options)
    assert len(plant.units) == 2
    assert warning in said(plant)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("routing-ids.csv", '--column "furnace id=product"'),
        ("dated-shifts.xlsx", "row 2: it has a date, but shifts by date are not modelled"),
        ("first-setup.xlsx", "cell A2: .* a set-up before a unit's first batch is not modelled"),
        ("yes-no-changeovers.xlsx", "cell B2: 'Yes' .* forbidden pairs are not modelled"),
    ],
)
def test_what_would_be_misread_is_refused(name, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read_plant(FILES / name, **START)


def test_a_small_workbook_that_stands_for_gigabytes_is_refused(capsys):
    assert main(["solve", str(FILES / "shared-string.xlsx")]) == 2
    assert "over the limit" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["json", "toml"])
def test_the_downtimes_of_a_large_file_are_not_counted_as_set_ups(suffix, tmp_path):
    keys = {
        "units": [f"M{unit}" for unit in range(50)],
        "products": [{"name": number, "processing": [1] * 50} for number in range(2000)],
        "downtime": [{"from": 10 * number, "to": 10 * number + 1} for number in range(501)],
    }
    (source := tmp_path / "source.json").write_text(json.dumps(keys))
    bp.convert(source, path := tmp_path / f"plant.{suffix}")
    assert path.stat().st_size > 300_000
    assert len(bp.read_plant(path).downtime) == 501


@pytest.mark.parametrize("key", ["fixed_cost", "min_order", "production_rate", "shortage_cost", "max_cost", "date"])
def test_a_key_with_another_meaning_is_not_offered(key, saved):
    content = (
        'storages = [{ name = "stock", holding_cost = 2 }]\n'
        f'purchases = [{{ name = "buy", storage = "stock", setup_cost = 50, {key} = 600 }}]\n'
    )
    with pytest.raises(bp.InputError, match=key) as refusal:
        bp.read_network(saved(content, "site.toml"))
    assert "Did you mean" not in str(refusal.value)
