"""Tables with skips, parallel units and dates, and the options that add those to any plant."""

import re
import shlex
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

import batchplant as bp
from batchplant import InputError, Plant, read_plant
from batchplant.cli import main
from batchplant.experiments import generate, suite
from tests.support.staged_plants import staged_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
FILES = Path(__file__).parent / "misread"
START = "2027-01-04 06:00"


def said(plant):
    return "\n".join(plant.warnings)


def stages(plant):
    return {stage.name: list(stage.units) for stage in plant.all_stages}


def times(plant):
    return [product.processing for product in plant.products]


@pytest.mark.parametrize(
    ("name", "options", "objective", "right", "warning"),
    [
        ("skip-blank.csv", {}, "makespan", 19, "line 2, column 4 ('Syrup', 'Dryer')"),
        ("skip-long.csv", {}, "makespan", 19, "'Syrup' on 'Dryer'"),
        ("skip-zero.csv", {}, "makespan", 22, 'write "-" in place of the 0'),
        ("skip-cleaning.toml", {}, "makespan", 9, "0 for 'Premix' on 'Reactor'"),
        ("parallel-long.csv", {}, "makespan", 24, ""),
        ("parallel-cols.csv", {}, "makespan", 47, '--parallel "Reactor A+Reactor B"'),
        ("parallel-cols.csv", {"parallel": "Reactor A+Reactor B"}, "makespan", 24, ""),
        ("parallel-row.txt", {}, "makespan", 24, ""),
        ("planner-dates.xlsx", {"plan_start": START}, "tardiness", 0, "each means the end of its day"),
        ("weighted.csv", {}, "weighted-flowtime", 164, ""),
    ],
)
def test_each_file_gives_the_optimum_of_a_separate_model(name, options, objective, right, warning):
    plant = read_plant(FILES / name, **options)
    result = bp.solve(plant, objective=objective, workers=1, time_limit=120)
    assert (result.value, result.status) == (right, "optimal")
    assert warning in said(plant) if warning else not plant.warnings


@pytest.mark.parametrize(
    ("name", "zero", "dash"), [("skip-zero.csv", ",0", ",-"), ("skip-cleaning.toml", "1, 0]", '1, "-"]')]
)
def test_a_dash_in_place_of_the_zero_skips_in_silence(name, zero, dash, saved):
    plant = read_plant(saved((FILES / name).read_text().replace(zero, dash), name))
    assert (bp.solve(plant, workers=1, time_limit=120).value, plant.warnings) == (19, ())


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("product,Mixer,Mill,Dryer\nA,2,-,3\nB,–,4,5\n", ""),
        ("product Mixer Mill Dryer\nA 2 - 3\nB - 4 5\n", ""),
        ("2,-,3\n-,4,5\n", "--rows"),
        ("product;Mixer;Mill;Dryer\nA;2;n/a;3\nB;;4;5\n", "line 3, column 2 ('B', 'Mixer')"),
        ("unit,A,B\nMixer,2,\nMill,,4\nDryer,3,5\n", "line 3, column 2 ('A', 'Mill')"),
        ("product,Mixer,Mill,Dryer,Total\nA,2 h,-,180 min,5\nB,-,4:00,5 h,9\n", "'Total'"),
        ("product,Mixer,Mill,Dryer\nA,2,-,3\nB,-,4,5\nMean,2,4,4\n", "'Mean'"),
        ("product,unit,time\nA,Mixer,2\nA,Mill,-\nA,Dryer,3\nB,Mixer,-\nB,Mill,4\nB,Dryer,5\n", ""),
        ({"S": [["product", "Mixer", "Mill", "Dryer"], ["A", 2, None, 3], ["B", "-", 4, 5]]}, "cell C2"),
    ],
)
def test_a_skip_is_read_in_each_form(content, warning, saved):
    plant = read_plant(saved(content), time_unit="h")
    assert times(plant) == [(2, None, 3), (None, 4, 5)]
    assert warning in said(plant) if warning else not plant.warnings


def test_without_headings_a_blank_is_no_skip(saved):
    with pytest.raises(InputError, match="line 2, column 2: it is empty"):
        read_plant(saved("2,7,3\n6,,5\n"))


ROUTES = [("A", "Mixer", 2), ("A", "R1", 5), ("A", "R2", 6), ("A", "Dryer", 3), ("B", "Mixer", 1), ("B", "R2", 4)]


@pytest.mark.parametrize(
    ("heading", "steps", "expected"),
    [
        ("stage", "1 2 2 3 1 2", {"Mixer": ["Mixer"], "R1/R2": ["R1", "R2"], "Dryer": ["Dryer"]}),
        ("step", "10 20 20 30 5 6", {"Mixer": ["Mixer"], "R1/R2": ["R1", "R2"], "Dryer": ["Dryer"]}),
        ("operation", "Mix React React Dry Mix React", {"Mix": ["Mixer"], "React": ["R1", "R2"], "Dry": ["Dryer"]}),
        ("order", "71 71 71 71 72 72", {unit: [unit] for unit in ("Mixer", "R1", "R2", "Dryer")}),
    ],
)
def test_units_at_one_step_of_the_long_form_are_one_stage(heading, steps, expected, saved):
    rows = (f"{name},{step},{unit},{time}\n" for (name, unit, time), step in zip(ROUTES, steps.split(), strict=True))
    path = saved(f"product,{heading},machine,time\n" + "".join(rows))
    plant = read_plant(path)
    assert list(stages(plant).items()) == list(expected.items())
    assert times(plant) == [(2, 5, 6, 3), (1, None, 4, None)]
    assert Plant.from_times(pd.read_csv(path), name="table") == plant


@pytest.mark.parametrize(("name", "unit"), [("Syrup.", "Dryer"), ("Syrup", "Dry-er")])
def test_a_second_spelling_in_the_long_form_is_no_skip(name, unit, saved):
    with pytest.raises(InputError, match=r"line 5.*Spell them alike"):
        read_plant(saved(f"product,unit,time\nGel,Mixer,1\nGel,Dryer,2\nSyrup,Mixer,3\n{name},{unit},4\n"))


def test_stages_in_the_order_of_the_alphabet_are_in_doubt(saved):
    path = saved("product,stage,unit,time\nA,Dry,Oven,1\nA,Mix,Drum,2\nA,React,R1,3\nA,React,R2,4\n")
    assert "--units Oven,Drum,R1,R2" in said(read_plant(path))
    assert list(stages(read_plant(path, units="Drum,R1,R2,Oven"))) == ["Mix", "React", "Dry"]


def test_units_cannot_be_both_side_by_side_and_in_series(saved):
    with pytest.raises(InputError, match="'B' passes 'R1' and 'R2' one after the other"):
        read_plant(saved("product,step,unit,time\nA,1,R1,2\nA,1,R2,3\nB,1,R1,2\nB,2,R2,3\n"))


@pytest.mark.parametrize(
    ("headings", "sizes"),
    [
        ("Mixer,R1,R2,Dryer", [1, 2, 1]),
        ("Reactor 1,Reactor 2,Dryer I,Dryer II", [2, 2]),
        ('Mixer,"Mix+heat, big 1","Mix+heat, big 2",Dryer', [1, 2, 1]),
        ("M1,M2,M3,Packer", None),
        ("Mixer,Stage 2,Stage 3,Packer", None),
        ("R1,R2,R3,R4", None),
    ],
)
def test_twin_columns_get_a_remedy_that_works_when_pasted(headings, sizes, saved, tmp_path, capsys):
    command = ["convert", str(saved(f"product,{headings}\nA,4,7,6,2\nB,9,1,3,8\n")), str(tmp_path / "plant.json")]
    assert main(command) == 0
    remedy = re.search(r"(--parallel .+?) \(parallel=", capsys.readouterr().err)
    assert bool(remedy) == bool(sizes)
    if remedy:
        assert main(command + shlex.split(remedy[1])) == 0
        assert [len(units) for units in stages(read_plant(command[-1])).values()] == sizes


LINE = """
units = ["Mixer", "Reactor", "Dryer"]
products = [
  { name = "A", processing = [1, 5, 2], transfer = [1, 2, 2, 4], due = 2027-01-05T06:00:00 },
  { name = "B", processing = [2, "-", 3] },
]
setups = [{ from = "A", to = "B", time = [1, 2, 3] }, { from = "B", to = "A", time = 4 }]
storage = [{ after = "Reactor", policy = "NIS" }]
downtime = [{ units = ["Reactor"], from = 1, to = 2 }, { units = ["Dryer 2"], from = "2027-01-04 09:00", to = 4 }]
"""


@pytest.mark.parametrize("parallel", ["Reactor=2,Dryer=3", " reactor = 2, Dryer=3", {"Reactor": 2, "Dryer": 3}])
def test_copies_of_a_unit_take_its_set_ups_storage_and_downtime(parallel, saved):
    plant = read_plant(saved(LINE, "line.toml"), parallel=parallel, plan_start="4 Jan 2027 6:00", order="common")
    assert stages(plant)["Reactor"] == ["Reactor 1", "Reactor 2"]
    assert times(plant) == [(1, 5, 5, 2, 2, 2), (2, None, None, 3, 3, 3)]
    assert [setup.time for setup in plant.setups] == [(1, 2, 2, 3, 3, 3), 4]
    assert [gap.policy for gap in plant.gaps] == ["UIS", "NIS"]
    assert [(down.units, down.from_) for down in plant.all_downtime] == [
        (("Reactor 1", "Reactor 2"), 1),
        (("Dryer 2",), 3),
    ]
    assert (plant.products[0].due, plant.has_common_order) == (24, True)


def test_units_that_become_one_stage_share_one_transfer_and_one_gap(saved):
    path = saved(LINE.replace("Dryer 2", "Dryer"), "line.toml")
    plant = read_plant(path, parallel="Wet=Mixer+Reactor", plan_start=START)
    assert stages(plant) == {"Wet": ["Mixer", "Reactor"], "Dryer": ["Dryer"]}
    assert (plant.products[0].transfer, plant.gaps[0].policy) == ((1, 2, 4), "NIS")
    with pytest.raises(InputError, match="'A' has different transfer times"):
        read_plant(path, parallel={"Late": ["Reactor", "Dryer"]}, plan_start=START)


def test_a_copy_within_a_stage_takes_its_units_hours(saved):
    bp.write_plant(
        read_plant("resin-plant").replace(downtime=[{"units": ["R1"], "from": 1, "to": 2}]), path := saved("", "p.json")
    )
    plant = read_plant(path, parallel="R1=2", plan_start=START, working_hours="Mon-Fri 6-22; Sat 8-12; R1=24/7")
    assert stages(plant)["Reaction"] == ["R1-1", "R1-2", "R2"]
    assert plant.working_hours == {"all": "Mon-Fri 6-22; Sat 8-12", "R1-1": "24/7", "R1-2": "24/7"}
    assert plant.downtime[0].units == ("R1-1", "R1-2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parallel": "U7=2"}, "no unit is 'U7'"),
        ({"parallel": "U1=0"}, "number of 'U1' is 0"),
        ({"parallel": "U1=500"}, "limit of 200 units"),
        ({"parallel": "U1"}, "Write Reactor=2"),
        ({"parallel": "U1+U1"}, "two different units"),
        ({"parallel": 2}, "Write Reactor=2"),
        ({"order": "any"}, "common, free"),
        ({"plan_start": "04/01/2027"}, "day or the month first"),
        ({"plan_start": "Monday"}, "is no date"),
        ({"working_hours": "Mon-Fri 6-22"}, "--plan-start"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        read_plant("ta001", **options)


def test_the_options_reach_every_kind_of_instance():
    plants = dict(suite(["ta001", "uniform-4x2-1", generate(3, 2), FILES / "tags.txt"], parallel="U2=2"))
    assert [len(plant.units) - len(plant.stages) for plant in plants.values()] == [1] * 4
    assert bp.best_known(read_plant("ta003", order="free")).value == 1073


@pytest.mark.parametrize(
    "dates",
    [
        ("2027-01-05 14:00", "2027-01-13T06:30:00"),
        ("05/01/2027 14:00", "13/01/2027 06:30"),
        ("1/5/27 2:00 PM", "1/13/27 6:30 AM"),
        ("5.1.2027 14:00", "13.1.2027 6:30"),
        ("Tue 5th Jan 2027 at 14:00", "13-Jan-27 06:30"),
        ("January 5, 2027 2:00 pm", "Jan 13 2027 6:30"),
        ("2027년 1월 5일 14:00", "2027/01/13 06:30"),
        ("202701051400", "202701130630"),
        ("46392.583333333", "46400.270833333"),
        ("32", "2027-01-13 06:30"),
    ],
)
def test_due_dates_are_read_in_each_spelling(dates, saved):
    path = saved('product,Mixer (h),Due date\nA,4,"{}"\nB,9,"{}"\nC,1,\n'.format(*dates))
    assert [product.due for product in read_plant(path, plan_start=START).products] == [32, 216.5, None]
    with pytest.raises(InputError, match=r'line \d, column 3: .* is a date.*--plan-start "2027-01-\d\d 06:00"'):
        read_plant(path)


@pytest.mark.parametrize("name", ["due-serial.csv", "due-yyyymmdd.csv"])
def test_numbers_that_are_days_are_due_at_their_end(name):
    plant = read_plant(FILES / name, plan_start="2027-03-01")
    assert [product.due for product in plant.products] == [96, 48, 72]
    assert "is 2027-03-04" in said(plant)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (("05/01/2027", "06/01/2027"), "line 2, column 3: '05/01/2027' can have the day or the month first"),
        (("05012027", "06012027"), "order of day and month is in doubt"),
        (("13/01/2027", "01/14/2027"), "line 3, column 3: '01/14/2027' is no date"),
        (("2027-01-05T14:00+01:00", "2027-01-05T14:00Z"), "differ in their time zone"),
        (("5 Jan", "6 Jan"), "line 2, column 3"),
    ],
)
def test_a_date_in_doubt_is_refused(dates, message, saved):
    with pytest.raises(InputError, match=message):
        read_plant(saved("product,Mixer,due\nA,4,{}\nB,9,{}\n".format(*dates)), plan_start=START)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([["A", 4, date(2027, 5, 1)], ["B", 9, "13/01/2027"]], "cell C3 is a date as text, among real dates"),
        ([["A", 4, "27-01-05"], ["B", 9, "27-01-06"]], "years from the plan's start"),
        ([["A", 4, date(2027, 1, 5)], ["B", 9, None]], "were read as hours"),
    ],
)
def test_dates_that_may_be_wrong_are_named(rows, warning, saved):
    assert warning in said(read_plant(saved({"S": [["product", "Mixer", "due"], *rows]}), plan_start=START))


def test_a_frame_may_hold_timestamps_and_spans():
    frame = pd.DataFrame(
        {
            "product": ["A", "B"],
            "Mixer": [timedelta(minutes=90), pd.NaT],
            "Dryer": pd.to_timedelta(["2h", "3h"]),
            "release": [pd.Timestamp("2027-01-04 08:00"), pd.NaT],
            "due": pd.to_datetime(["2027-01-04", "2027-01-05"]),
        }
    )
    plant = Plant.from_times(frame, plan_start=datetime(2027, 1, 4, 6), parallel={"Dryer": 2})
    assert times(plant) == [(1.5, 2, 2), (None, 3, 3)]
    assert [(product.release, product.due) for product in plant.products] == [(2, 18), (0, 42)]


def awkward_plants():
    yield read_plant("resin-plant")
    for seed in range(12):
        yield staged_plant(seed, downtime=bool(seed % 2))
    plant = staged_plant(3, downtime=True).replace(plan_start="2027-01-04", order="common", time_unit="d")
    yield plant.replace(working_hours="Mon-Fri 6-22; Sat 8-12")
    yield plant.replace(working_hours={"all": "24/5"})
    yield Plant(
        units=["due", "R, 2", "all", "7"],
        stages=[{"name": "product", "units": ["7", "due"]}, {"name": "1", "units": ["all", "R, 2"]}],
        plan_start="2027-01-04 06:00:30",
        products=[
            {"name": "A", "processing": [1, None, 3, 4], "transfer": [1, 2, 3], "due": "2027-01-06 00:00"},
            {"name": "B", "processing": [1, 2, None, None], "release": 1 / 7, "due": "2027-01-03 00:00"},
        ],
        storage=[{"after": "product", "policy": "FIS", "count": 2, "min_wait": {"A": 2}}],
        downtime=[
            {"units": ["R, 2", "product"], "from": "2027-01-03 00:00", "to": "2027-01-05 00:00", "every": 168},
            {"from": 2, "to": 22 / 7},
            {"units": ["all"], "from": 46450.123456, "to": 46451.123456},
        ],
        working_hours={"R, 2": "daily 8-16", "1": "24/7", "all": "Mon 06:00-Fri 22:00"},
    )


@pytest.mark.parametrize("kind", ["toml", "json", "xlsx"])
def test_every_key_comes_back_from_every_format(kind, tmp_path):
    for plant in awkward_plants():
        bp.write_plant(plant, path := tmp_path / f"plant.{kind}")
        assert read_plant(path).to_dict() == plant.to_dict()
