"""solve, evaluate, check, convert and demo, as a user types them. The values are the papers' and Taillard's."""

import csv
import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

from batchplant import __version__, read_plant
from batchplant.solving import METHODS

AWKWARD = ["<b>x</b>", "=1+1", "[red]", "$a$", "1,2"]
HA = "evaluate ha-2003 --sequence 1,2,3,4"


def plant_file(names, **fields):
    products = [{"name": name, "processing": [5 + row, 7]} | fields for row, name in enumerate(names)]
    Path("plant.json").write_text(json.dumps({"units": ["A", "B"], "products": products}))
    return "plant.json"


def test_solve_prints_the_value_the_proof_and_the_record(cli):
    ran = cli("solve ta001")
    assert ran.status == 0
    assert ["Makespan", "1278"] in ran.rows
    assert "optimal, proved by " in ran.out
    assert "auto, found by " in ran.out
    assert "1278 (optimal); matched" in ran.out


def test_a_heuristic_is_not_called_optimal_and_is_scored_against_the_record(cli):
    ran = cli("solve ta001 --method neh")
    assert ["Makespan", "1286"] in ran.rows
    assert "feasible, gap" in ran.out
    assert "this is 0.63% above it" in ran.out


def test_json_is_all_that_standard_output_holds_and_has_the_promised_keys(cli):
    document = cli("solve kim-cho-2.3 --method kim-cho --seed 3 --json --out result.json").json
    promised = {"format", "plant", "method", "objective", "value", "lower_bound", "gap", "status", "runtime", "seed"}
    assert promised <= document.keys()
    assert (document["value"], document["sequence"], document["seed"]) == (50, ["2", "3", "1"], 3)
    assert list(document["schedule"][0]) == [
        "position",
        "product",
        "unit",
        "fill",
        "start",
        "end",
        "leave",
        "empty",
        "tank",
    ]
    assert json.loads(Path("result.json").read_text())["schedule"] == document["schedule"]


def test_has_example_shows_the_papers_times_and_warns_about_other_orders(cli):
    ran = cli(HA)
    assert ["Makespan", "109"] in ran.rows
    assert ["3", "3", "U2", "38", "40", "46", "46", "49", "S2"] in ran.rows
    assert "Only the order 1-2-3-4" in cli("solve ha-2003 --method palmer --json").err
    assert "Only the order" not in cli("solve kim-cho-2.2 --method palmer").err


def test_flowtime_shows_its_mean(cli):
    """Ha's batches are complete at 53, 78, 100 and 109."""
    rows = cli(f"{HA} --objective flowtime").rows
    assert ["Flowtime", "340"] in rows
    assert ["Mean", "flowtime", "85"] in rows


def test_due_dates_show_how_late_each_batch_is(cli):
    ran = cli("evaluate", plant_file(["a", "b"], due=15), "--sequence", "a,b", "--objective", "tardiness")
    assert ["1", "a", "0", "12", "15", "0"] in ran.rows
    assert ["2", "b", "5", "19", "15", "4"] in ran.rows


def test_storage_option_changes_the_timing(cli):
    """With no storage, b holds in A until B is free at 11, so c ends on B at 11 + 9 + 1."""
    Path("line.csv").write_text("product,A,B\na,1,10\nb,1,1\nc,9,1\n")
    assert cli("evaluate line.csv --sequence a,b,c --json").json["value"] == 13
    assert cli("evaluate line.csv --sequence a,b,c --json --storage nis").json["value"] == 21


def test_table_options_reach_the_reader_and_what_was_read_is_said(cli):
    Path("times.txt").write_text("1 2 3\n4 5 6\n")
    ran = cli("solve times.txt --method neh --rows units --first-column times --first-row times --json")
    assert len(ran.json["sequence"]) == 3
    assert "3 products" in ran.err


def test_method_options_reach_the_method(cli):
    """RA gives 1381 on ta001, and its swaps improve on that."""
    assert cli("solve ta001 --method raes --steps 1 --json").json["value"] < 1381
    assert (
        cli("solve ta001 --method raes(steps=1) --json").json["value"]
        > cli("solve ta001 --method raes --json").json["value"]
    )
    assert "no option 'transfers'" in cli("solve ta001 --method neh --transfers").err


def test_a_users_function_may_print_without_spoiling_the_json(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("chatty.py").write_text("def backwards(plant):\n    print('hello')\n    return plant.batch_names[::-1]\n")
    ran = cli("solve kim-cho-2.2 --method chatty:backwards --json")
    assert ran.json["value"] == 101
    assert "hello" in ran.err


def test_iterations_and_a_seed_repeat_a_run_and_a_saved_result_can_be_the_start(cli):
    command = "solve ta051 --method iterated-greedy --workers 1 --json --iterations"
    first = cli(command, 60, "--out", "first.json").json
    assert cli(command, 60).json["sequence"] == first["sequence"]
    assert cli(command, 0, "--start", "@first.json").json["value"] <= first["value"] < cli(command, 0).json["value"]


def test_a_large_schedule_fits_a_screen_unless_all_is_asked_for(cli):
    sequence = ",".join(["a"] * 5000)
    command = "evaluate", plant_file(["a"], batches=5000), "--sequence", sequence
    ran = cli(*command)
    assert len(ran.rows) < 60
    assert "and 4,500 more" in ran.out
    assert ["5000", "a", "24995", "35005"] in ran.rows
    assert len(cli(*command, "--all").rows) > 10_000


def test_awkward_names_come_out_as_typed_everywhere(cli):
    outs = [word for kind in ("json", "csv", "xlsx", "svg") for word in ("--out", f"out.{kind}")]
    ran = cli("evaluate", plant_file(AWKWARD), "--sequence", '<b>x</b>,=1+1,[red],$a$,"1,2"', *outs)
    assert [row[1] for row in ran.rows if row[2:3] == ["A"]] == AWKWARD
    assert ["Sequence", '<b>x</b>,=1+1,[red],$a$,"1,2"'] in ran.rows
    assert json.loads(Path("out.json").read_text())["sequence"] == AWKWARD
    assert set(AWKWARD) <= set(ElementTree.parse("out.svg").getroot().itertext())
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert set(AWKWARD) <= {cell.value for cell in cells if cell.data_type == "s"}
    in_csv = [row["product"] for row in csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines())]
    assert in_csv[::2] == ["<b>x</b>", "'=1+1", "[red]", "$a$", "1,2"]


@pytest.mark.parametrize(
    ("names", "typed"),
    [
        (["2", "3", "1"], " 2, 3 ,1"),
        (["2", "3", "1"], "2-3-1"),
        (["2", "3", "1"], "2 3 1"),
        (["2", "3", "1"], "2\n3\n1\n"),
        (["kim-cho", "red dye"], "kim-cho,red dye"),
        (AWKWARD, ",".join(AWKWARD)),
        (["2", "1,2", "1"], '2,"1,2",1'),
        (['"a"', '5" pipe'], '"a",5" pipe'),
        (["@home", "b"], "@home,b"),
        (["tab\there", " padded "], r"tab\there,padded"),
    ],
)
def test_any_name_can_be_given_in_a_sequence(cli, names, typed):
    assert cli("evaluate --json", plant_file(sorted(names)), "--sequence", typed).json["sequence"] == names


def test_a_sequence_that_can_be_read_in_two_ways_is_refused(cli):
    ran = cli("evaluate", plant_file(["1", "2", "1,2"]), "--sequence", "1,2,1,2")
    assert ran.status == 2
    assert 'Quote a name with a comma: "1,2"' in ran.err


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx"])
def test_check_accepts_what_evaluate_wrote(cli, kind):
    cli(f"{HA} --out schedule.{kind}")
    ran = cli(f"check ha-2003 schedule.{kind}")
    assert ran.status == 0
    assert "makespan 109" in ran.out


def edited_schedule(cli, **changes):
    """Write Ha's schedule with changes to the row of batch 1 on U2, which ends at 14."""
    document = cli(f"{HA} --json").json
    document["schedule"][1] |= changes
    Path("edited.json").write_text(json.dumps(document))
    return "check ha-2003 edited.json"


def test_check_names_the_broken_rule_with_its_batch_and_unit(cli):
    command = edited_schedule(cli, end=13.9)
    ran = cli(command)
    assert ran.status == 1
    assert "Batch 1 (1) on U2 breaks the rule 'processing'" in ran.out
    document = cli(f"{command} --json").json
    assert not document["valid"]
    assert [(v["rule"], v["position"], v["unit"]) for v in document["violations"]] == [("processing", 1, "U2")]
    assert cli(f"{command} --tolerance 0.2").status == 0


def test_check_fails_a_batch_in_the_wrong_tank(cli):
    ran = cli(edited_schedule(cli, tank="S2"), "--json")
    assert ran.status == 1
    assert "'S2'" in ran.json["violations"][0]["message"]


def test_check_cuts_a_long_list_of_violations_short(cli):
    cli("solve ta011 --method palmer --out schedule.json")
    short, full = (cli("check ta011 schedule.json --storage zw" + more) for more in ("", " --all"))
    assert len(short.rows) == 41 < len(full.rows)
    assert f"{len(full.rows) - 1} violations" in short.out


def test_convert_makes_a_template_that_reads_back(cli):
    assert cli("convert ha-2003 line.xlsx").status == 0
    assert cli("convert line.xlsx line.toml --storage zw").status == 0
    assert read_plant("line.toml") == read_plant("ha-2003", storage="zw")


@pytest.mark.parametrize(
    ("command", "told"),
    [
        ("solve nowhere.toml", "nowhere.toml"),
        ("solve ta001 --method nehh", "Did you mean 'neh'"),
        ("solve ta001 --method raes(transfers=true) --steps 1", "--steps cannot go with"),
        ("solve ta001 --objective speed", "'speed'"),
        ("solve ta001 --time-limit -1", "time limit"),
        ("solve ta001 --time-limit nan", "time limit"),
        ("solve ta001 --time-limit soon", "--time-limit"),
        ("solve ta001 --workers 0", "workers"),
        ("solve ta001 --storage fis", "fis:N"),
        ("solve ta001 --chart pie", "gantt"),
        ("evaluate ha-2003 --sequence 1,2,3", "'4'"),
        ("evaluate ha-2003 --sequence 1,2,,4", "position 3"),
        ("evaluate ha-2003 --sequence 1,2,3,5", "no product is '5'"),
        ("evaluate ha-2003 --sequence @nowhere.csv", "nowhere.csv"),
        ("evaluate ha-2003", "--sequence"),
        ("check ha-2003 nowhere.csv", "nowhere.csv"),
        ("check ha-2003 schedule.csv --tolerance -1", "--tolerance"),
        ("convert ha-2003 line.docx", ".docx"),
        ("slove", "slove"),
    ],
)
def test_bad_input_gets_status_2_and_a_message(cli, command, told):
    ran = cli(command)
    assert (ran.status, ran.out) == (2, "")
    assert told in ran.err


def test_help_names_every_method_and_version_is_the_packages(cli):
    words = "".join(cli("solve --help").out.split())
    assert all(f"{name}," in words for name in METHODS)
    assert cli("--version").out == f"batchplant {__version__}\n"


def test_demo_shows_has_schedule_a_proved_optimum_and_a_design(cli):
    ran = cli("demo")
    assert "Resin plant (7 batches on 5 units in 4 stages)" in ran.out
    assert ran.status == 0
    assert ["Makespan", "109"] in ran.rows
    assert "1278, proved" in ran.out
    assert ["neh", "1286", "0.63%"] in [row[:3] for row in ran.rows]
    assert "Total cost" in ran.out
