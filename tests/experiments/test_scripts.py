"""The scripts that reproduce the papers, in their quick modes, and the examples."""

import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(monkeypatch, capsys, tmp_path, in_process):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT)

    def run_script(module, *arguments):
        monkeypatch.setattr(sys, "argv", [module, *arguments])
        runpy.run_module(module, run_name="__main__")
        return capsys.readouterr().out

    return run_script


def table_row(printed, first_cell):
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in printed.splitlines()]
    return next(row[1:] for row in rows if row[0] == first_cell)


def test_kim_and_cho_no_step_of_es_makes_a_sequence_worse(run):
    gaps = [float(cell.rstrip("%")) for cell in table_row(run("benchmarks.papers.kim_cho", "--quick"), "7x6")[1:]]
    assert len(gaps) == 9
    assert all(gaps[first] >= gaps[first + 1] >= gaps[first + 2] >= 0 for first in (0, 3, 6))


def test_ha_gives_the_papers_makespan_and_orders_the_policies(run):
    printed = run("benchmarks.papers.ha", "--quick")
    assert "Makespan 109; 23 of 24" in printed
    assert table_row(printed, "10")[0] == "109"
    makespans = [float(table_row(printed, policy)[0]) for policy in ("UIS", "FIS, one tank", "NIS", "ZW")]
    assert makespans == sorted(makespans)


def test_nehs_gap_on_taillard_is_that_of_its_published_values(run):
    expected = (1286 / 1278 + 1365 / 1359) / 2 - 1
    assert table_row(run("benchmarks.papers.gaps", "--quick"), "20x5")[-2:] == [f"{expected:.2%}", "2"]


def test_psw_prints_both_of_its_studies(run):
    printed = run("benchmarks.papers.psw", "--quick").casefold()
    assert "all curves meet" in printed
    assert "segments" in printed


def test_the_example_compares_a_function_with_neh_and_the_optimum(run):
    printed = run("examples.my_heuristic")
    assert "1286" in printed
    assert "optimum 1278" in printed


def test_the_campaign_example_ends_in_a_table_for_a_paper(run, tmp_path):
    assert r"all & best\_of\_random" in run("examples.campaign")
    assert (tmp_path / "my-campaign" / "report.html").is_file()
