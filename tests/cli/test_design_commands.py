"""The commands design, simulate, sensitivity and estimate, as a user calls them."""

import json
import signal

import pytest

from batchplant.io import write_network
from batchplant.models.concave.vertices import Vertices
from batchplant.psw import batches
from tests.psw.networks import SYRUP, changed, one_storage, rework_plant


@pytest.fixture
def run(cli):
    return lambda *arguments: cli("", *arguments)


def test_design_prints_the_plant_and_what_it_guarantees(run, tmp_path):
    status, out, _ = run("design", "rework-plant", "--out", tmp_path / "a.json", "--out", tmp_path / "a.csv")
    assert status == 0
    for text in (
        "276,102 per year",
        "17.7 days",
        "optimal",
        "Not built: bulk supplier, rework",
        "not under independent failures",
    ):
        assert text in out
    assert json.loads((tmp_path / "a.json").read_text())["total_cost"] == pytest.approx(276_102.0877)
    assert "local supplier" in (tmp_path / "a.csv").read_text(encoding="utf-8-sig")


def test_design_takes_rates_of_oddly_named_activities_and_shows_stock_to_add(run, tmp_path):
    network = one_storage({"name": "a=[red]"}, {"start": 0, "transfer_fraction": 0})
    write_network(network, tmp_path / "site.toml")
    status, out, _ = run("design", tmp_path / "site.toml", "--rate", "a=[red]=1300", "--segments", 2)
    assert (status, "a=[red]" in out, "Add 130 in 'tank'" in out) == (0, True, True)


def test_infeasible_network_exits_with_1_and_names_the_storage(run, tmp_path):
    write_network(one_storage({"max_rate": 1000}), tmp_path / "site.toml")
    status, out, err = run("design", tmp_path / "site.toml", "--json")
    assert (status, out, "'tank' is short by 300" in err) == (1, "", True)


def test_simulate_reports_both_models_of_failure(run):
    status, out, _ = run("simulate", "rework-plant", "--runs", 50, "--size", "raw=100", "--json")
    raw = [row for row in json.loads(out)["storages"] if row["name"] == "raw"]
    assert (status, [(row["failures"], row["overflow_share"]) for row in raw]) == (
        0,
        [("exact", 1), ("independent", 1)],
    )
    assert "Failures are independent" in run("simulate", "rework-plant", "--runs", 5)[1]


def test_sensitivity_passes_through_the_known_batch_size(run):
    arguments = "sensitivity", "rework-plant", "--activity", "reactor", "--availabilities", "0.9", "--long-cycles", "10"
    assert " 1,080 " in run(*arguments)[1]
    document = json.loads(run(*arguments, "--rate", 80_000, "--json")[1])
    assert document["curves"][1]["batch_size"] == pytest.approx(2 * 1079.5838)


def test_design_shows_sales_purchases_and_profit_and_json_keeps_its_digits(run):
    """The figures are worked out in tests/psw/test_display.py."""
    lines = [" ".join(line.split()) for line in run("design", SYRUP)[1].splitlines()]
    assert lines[1:3] == ["Profit 1,643,587 per year", "Sales 7,517,037"]
    assert any("purchases 5,556,158" in line for line in lines)
    assert "bottler demand 5,000 96 7.01 days 7,500,000 15,360" in lines
    document = json.loads(run("design", SYRUP, "--json")[1])
    assert document["total_cost"] == -document["accounts"]["profit"] == pytest.approx(-1_643_586.699, abs=1e-3)
    assert list(document["costs"]) == ["setup", "holding", "capital", "material"]


def test_sensitivity_leads_with_the_whole_plant_in_40_lines(run, tmp_path):
    """Enumeration gives the same 315,849 in tests/psw/test_curves.py."""
    status, out, _ = run("sensitivity", SYRUP, "--activity", "cooker", "--out", tmp_path / "all.json")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert (status, lines[0]) == (0, "Whole plant profit 1,643,587 per year (optimal)")
    assert any(line.startswith("batch 20 0.9 1,327,737 -315,849 149,128") for line in lines)
    assert len(lines) <= 40
    assert len(json.loads((tmp_path / "all.json").read_text())["curves"]) == 114


def test_sensitivity_cuts_a_long_curve_around_the_given_availability(run):
    shares = ",".join(str(step / 100) for step in range(1, 101))
    out = run("sensitivity", "rework-plant", "--activity", "reactor", "--rate", 100, "--availabilities", shares)[1]
    assert (len(out.splitlines()), " 0.9 " in out, "studied alone" in out) == (40, True, True)


def test_sensitivity_names_a_row_with_no_design(run, tmp_path):
    write_network(changed(rework_plant(), "reactor", max_rate=25_000), tmp_path / "site.toml")
    arguments = "sensitivity", tmp_path / "site.toml", "--activity", "reactor", "--availabilities", "0.5"
    assert "infeasible" in run(*arguments, "--long-cycles", 10)[1]
    row = json.loads(run(*arguments, "--long-cycles", 10, "--json")[1])["curves"][1]
    assert (row["plant_cost"], row["plant_status"]) == (None, "infeasible")


def test_estimate_reads_a_table_and_names_a_bad_row(run, tmp_path):
    path = tmp_path / "cycles.csv"
    path.write_text("Date;Note\n2024-01-01;a\n2024-01-09;b\n2024-01-19;c\n2024-01-31;d\n")
    document = json.loads(run("estimate", path, "--json", "--out", tmp_path / "out.csv")[1])
    assert (document["availability"], document["long_cycle_batches"]) == (pytest.approx(0.8), 81)
    assert "Times are in days" in run("estimate", path, "--time-unit", "day")[1]
    path.write_text("interval,size\n1,5\n2,x\n3,5\n")
    status, _, err = run("estimate", path)
    assert (status, "cycles.csv: row 3, size is 'x'" in err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["design", "--rate", "reactor"], "NAME=NUMBER"),
        (["simulate", "--size", "raw=big"], "--size has 'big'"),
        (["sensitivity", "--activity", "reacter"], "Did you mean 'reactor'"),
        (["sensitivity", "--activity", "reactor", "--long-cycles", "2.5"], "whole number"),
    ],
)
def test_bad_options_exit_with_2(run, arguments, message):
    status, _, err = run(*arguments, "rework-plant")
    assert (status, message in err) == (2, True)


@pytest.mark.parametrize(
    ("command", "owner", "step", "shown"),
    [("design", Vertices, "descend", "feasible"), ("simulate", batches, "play", "Runs")],
)
def test_ctrl_c_exits_with_130(run, monkeypatch, command, owner, step, shown):
    original = getattr(owner, step)

    def interrupted_once(*arguments):
        monkeypatch.setattr(owner, step, original)
        signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    monkeypatch.setattr(owner, step, interrupted_once)
    status, out, err = run(command, "rework-plant")
    assert (status, shown in out, "Interrupted" in err) == (130, True, True)
