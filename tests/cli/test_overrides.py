"""An option that drops a rule of the file, or a plan's units, says so."""

import warnings
from pathlib import Path

import pytest

import batchplant as bp
from batchplant.experiments import generate, suite

DATA = Path(__file__).parent / "data"
HOURS = "Mon-Sat 06:00-22:00"


@pytest.fixture(params=[".json", ".toml", ".xlsx"])
def with_hours(request, tmp_path):
    path = tmp_path / f"plant{request.param}"
    bp.write_plant(bp.read_plant(DATA / "unit-hours.json").replace(order="common"), path)
    return path


def test_the_fillers_own_hours_are_named_when_they_are_dropped(cli):
    ran = cli("solve --json", DATA / "unit-hours.json", "--working-hours", HOURS)
    assert "Filler=Mon-Fri 08:00-12:00" in ran.err
    assert "Filler=Mon-Fri 08:00-12:00" in ran.json["warnings"][0]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"working_hours": HOURS}, '"all=Mon-Fri 06:00-22:00; Filler=Mon-Fri 08:00-12:00"'),
        ({"working_hours": "Mon-Fri 06:00-22:00", "parallel": "Filler=2"}, '"Filler=Mon-Fri 08:00-12:00"'),
        ({"working_hours": {"Filler": "Mon-Fri 08:00-12:00"}}, '"all=Mon-Fri 06:00-22:00"'),
        ({"order": "free"}, "order, 'common'"),
        ({"plan_start": "2027-01-05 06:00"}, "start, 2027-01-04.06:00"),
    ],
)
def test_each_option_names_what_it_replaces(with_hours, options, named):
    built = bp.read_plant(with_hours)
    for read in lambda: bp.read_plant(with_hours, **options), lambda: next(suite(built, **options))[1]:
        with pytest.warns(bp.InputWarning, match=named):
            assert len(read().warnings) == 1


@pytest.mark.parametrize("parallel", [None, "Filler=2"])
def test_an_option_that_repeats_the_file_is_silent(with_hours, parallel):
    hours = "Mon-Fri 06:00-22:00; Filler=Mon-Fri 08:00-12:00"
    with warnings.catch_warnings(action="error"):
        bp.read_plant(with_hours, order="Common", plan_start="4 Jan 2027 6:00", working_hours=hours, parallel=parallel)


def test_joining_the_last_unit_to_the_first_says_that_the_storage_before_it_goes():
    line = bp.Plant.from_times([[1, 2, 3]], "uis,nis")
    with pytest.warns(bp.InputWarning, match="storage after 'U2' is left out"):
        assert next(suite(line, parallel="U1+U3"))[1].storage == ()


def test_evaluate_keeps_a_plans_units_and_a_start_says_that_it_does_not(cli):
    arguments = f"@{DATA / 'parallel-plan.json'}", DATA / "parallel.json", "--objective", "tardiness", "--json"
    timed = cli("evaluate --sequence", *arguments).json
    assert (timed["value"], timed["warnings"]) == (0, [])
    (warning,) = cli("solve --method annealing --iterations 0 --start", *arguments).json["warnings"]
    assert "not its units and its order on each unit" in warning


@pytest.mark.parametrize("order", ["common", "free"])
@pytest.mark.parametrize("seed", range(8))
def test_a_solved_plan_has_its_own_value_when_timed_again(seed, order):
    plant = generate(5, 3, seed, parallel=2, unrelated=True, skips=0.2, setups=20, mixed_storage=True)
    solved = bp.solve(plant := plant.replace(order=order), "cp", "flowtime", workers=1, iterations=100)
    timed = bp.evaluate(plant, solved.schedule, "flowtime")
    assert (timed.value, timed.warnings) == (solved.value, ())


def test_a_plan_on_a_unit_that_is_no_longer_allowed_keeps_only_its_sequence():
    plant = bp.read_plant(DATA / "parallel.json")
    plan = bp.read_schedule(DATA / "parallel-plan.json", plant)
    changed = plant.replace(products=[*plant.products[:-1], plant.products[-1].replace(processing=[8, "-", 5])])
    with pytest.warns(bp.InputWarning, match="Only its sequence is used"):
        assert bp.evaluate(changed, plan).value == bp.evaluate(changed, plan.sequence).value


def test_the_sequence_of_a_line_is_its_whole_plan(cli):
    cli("evaluate ha-2003 --sequence 4,3,2,1 --out plan.csv")
    assert cli("evaluate ha-2003 --sequence @plan.csv --json").json["warnings"] == []


def test_a_dropped_max_wait_is_named(cli):
    named = "drops: after 'Mixer', max_wait."
    assert named in cli("solve --json --storage uis", DATA / "max-wait.json").json["warnings"][0]
    assert named in cli("convert --storage uis", DATA / "max-wait.json", "plant.toml").err
    with pytest.warns(bp.InputWarning, match=named):
        next(suite(DATA / "max-wait.json", storage="uis"))


@pytest.mark.parametrize(
    ("own", "given", "named"),
    [
        ({"policy": "ZW"}, "nis", "ZW"),
        ({"policy": "NIS", "max_hold": 0}, "uis", "NIS and max_hold"),
        ({"policy": "FIS", "count": 1, "min_wait": 2}, "fis:2", "FIS:1 and min_wait"),
        ({"policy": "tanks", "tanks": [{"name": "T", "products": [1]}]}, "uis", "the tank 'T'"),
        ({"policy": "FIS", "count": 2}, "fis:2", None),
        ({"policy": "NIS"}, "zw", None),
    ],
)
def test_other_storage_names_each_rule_that_it_drops(own, given, named, recwarn):
    plant = bp.Plant.from_times([[1, 2]]).replace(storage=[own | {"after": "U1"}]).with_storage(given)
    assert [message.partition("'U1', ")[2] for message in plant.warnings] == ([f"{named}."] if named else [])
    assert len(recwarn) == len(plant.warnings)


def test_tanks_of_one_name_are_told_apart_and_older_results_still_open():
    stored = Path(__file__).parents[1] / "stored"
    with pytest.warns(bp.InputWarning, match="tanks named 'T1' are separate"):
        plant = bp.read_plant(stored / "one-tank-name.toml")
    result = bp.read_result(stored / "one-tank-name-result.json", plant)
    assert result.schedule.tanks()[1] == ["T1 (after Mixer) #2", "T1 (after Reactor) #2", None]


def test_a_time_unit_serves_a_document_that_has_none_and_is_else_named_as_unused(tmp_path):
    assert bp.read_plant(DATA / "unit-hours.json", time_unit="min").time_unit == "min"
    bp.write_plant(bp.Plant.from_times([[1, 2]]).replace(time_unit="h"), path := tmp_path / "plant.toml")
    with pytest.warns(bp.InputWarning, match="stay in its own time_unit, 'h'"):
        assert bp.read_plant(path, time_unit="min").time_unit == "h"
    assert bp.read_plant(path, time_unit="h").warnings == ()
