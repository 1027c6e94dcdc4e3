"""SIGTERM acts as Ctrl-C: a command gives and writes the best that it has."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import batchplant as bp
from batchplant.cli import design, experiments, progress, sequencing
from batchplant.common.budget import Budget, terminating_as_ctrl_c
from batchplant.solving import replanning

PLANT = Path(__file__).parent / "data" / "parallel.json"
HANDLER = signal.getsignal(signal.SIGTERM)


def terminate():
    """Send the signal twice, as `timeout` does."""
    for _ in range(2):
        assert callable(signal.getsignal(signal.SIGTERM)), "this would end the test run"
        signal.raise_signal(signal.SIGTERM)


@pytest.fixture
def terminated_at(monkeypatch):
    """Return a function that has SIGTERM sent whenever a progress line with some text is shown."""

    def arrange(words):
        @contextmanager
        def status_line(_):
            yield lambda text="", *_: words in text and terminate()

        for module in progress, design, experiments:
            monkeypatch.setattr(module, "status_line", status_line)

    return arrange


def test_solve_writes_its_best_plan(cli, terminated_at):
    terminated_at("best")
    assert cli("solve --method annealing --time-limit 3600 --out best.json", PLANT).status == 130
    assert bp.read_result("best.json", bp.read_plant(PLANT)).interrupted
    assert signal.getsignal(signal.SIGTERM) is HANDLER


def test_replan_writes_its_best_plan(cli, terminated_at):
    """The old plan has a makespan of 28. The signal comes when the search has brought that below 20."""
    cli("evaluate --sequence B,E,C,D,A --out old.json", PLANT)
    terminated_at("best 1")
    assert cli("replan --now 0 --time-limit 3600 --out best.json", PLANT, "old.json").status == 130
    assert bp.read_result("best.json", bp.read_plant(PLANT)).interrupted


def test_replan_keeps_its_plan_while_it_looks_for_fewer_moves(cli, monkeypatch):
    monkeypatch.setattr(replanning, "_move_least", lambda *_, **__: terminate())
    cli("evaluate --sequence B,E,C,D,A --out old.json", PLANT)
    assert cli("replan --now 0 --out best.json", PLANT, "old.json").status == 130
    assert bp.read_result("best.json", bp.read_plant(PLANT)).value < 28


def test_compare_writes_the_methods_that_ran(cli, terminated_at):
    terminated_at("palmer")
    assert cli("compare kim-cho-2.1 --methods cds,palmer --out table.json").status == 130
    assert [row["method"] for row in json.loads(Path("table.json").read_text())["methods"]] == ["cds"]


def test_design_writes_its_best_design(cli, terminated_at):
    terminated_at("best")
    assert cli("design rework-plant --out design.json").status == 130
    assert json.loads(Path("design.json").read_text())["interrupted"]


def test_a_finished_answer_is_saved_first(cli, monkeypatch):
    monkeypatch.setattr(sequencing, "print_result", lambda *_, **__: terminate())
    assert cli("evaluate ha-2003 --sequence 1,2,3,4 --out plan.csv").status == 130
    assert bp.read_schedule("plan.csv", bp.read_plant("ha-2003")).sequence == tuple("1234")


def test_it_is_heard_in_a_background_job_where_ctrl_c_is_not():
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with terminating_as_ctrl_c(), (budget := Budget()).catching_interrupts():
            signal.raise_signal(signal.SIGINT)
            assert not budget.interrupted
            terminate()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert budget.interrupted


def test_the_library_leaves_it_to_the_program():
    seen = set()
    bp.solve(bp.read_plant(PLANT), "neh", progress=lambda _: seen.add(signal.getsignal(signal.SIGTERM)))
    assert seen == {HANDLER}


STOPS_ALL = """
import os, signal, time

def mine(plant, seed):
    if seed == 2:
        os.kill(os.getppid(), signal.SIGTERM)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(60)
    return plant.batch_names
"""


@pytest.mark.skipif(os.name == "nt", reason="it sends POSIX signals")
def test_bench_keeps_its_rows_and_fails_no_run_when_its_workers_are_terminated_too(tmp_path):
    (tmp_path / "rules.py").write_text(STOPS_ALL)
    command = "-m batchplant bench uniform-5x3-1 --methods rules:mine --seeds 3 --reference-time 0 --out study"
    ended = subprocess.run([sys.executable, *command.split()], cwd=tmp_path, timeout=300, check=False)
    assert ended.returncode == 130
    assert bp.experiments.Campaign(tmp_path / "study").counts() == {"total": 3, "done": 2, "failed": 0}
