"""The commands design, simulate, sensitivity and estimate, as a user calls them."""

import json
import signal

import pytest

from batchplant.io import write_network
from batchplant.models.concave.vertices import Vertices
from batchplant.psw import batches
from tests.psw.networks import one_storage


@pytest.fixture
def run(cli):
    return lambda *arguments: cli("", *arguments)


def test_design_prints_the_plant_and_what_it_guarantees(run, tmp_path):
    status, out, _ = run("design", "rework-plant", "--out", tmp_path / "a.json", "--out", tmp_path / "a.csv")
    assert status == 0
    for text in "276102.0877", "optimal", "Not built: bulk supplier, rework", "not under independent failures":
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
    assert "1079.58" in run(*arguments)[1]
    document = json.loads(run(*arguments, "--rate", 80_000, "--json")[1])
    assert document["curves"][1]["batch_size"] == pytest.approx(2 * 1079.5838)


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
