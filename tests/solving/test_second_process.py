"""The process that compiles the tree is begun at most once, and is never waited for without end."""

import subprocess
from functools import cache
from types import SimpleNamespace

import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.kernels import variants
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch
from batchplant.solving import second_process


@pytest.fixture
def tree(monkeypatch):
    """A kernel that is in no cache, with the processes that were begun for it. Each of them hangs."""
    kernel, popen = variants.Kernel(lambda: None, {}), subprocess.Popen
    kernel.processes = []

    def begin(*arguments, **options):
        kernel.processes.append(popen(*arguments, **options))
        return kernel.processes[-1]

    missing = SimpleNamespace(load=lambda *_: SimpleNamespace(explore=kernel), is_missing=lambda _: True)
    monkeypatch.setattr(second_process, "variants", missing)
    monkeypatch.setattr(second_process, "compile_beside", cache(second_process.compile_beside.__wrapped__))
    monkeypatch.setattr(second_process, "_PROGRAM", "import time; time.sleep(600)")
    monkeypatch.setattr(second_process, "_MOST_SECONDS", 0.01)
    monkeypatch.setattr(subprocess, "Popen", begin)
    return kernel


def search_of(name, workers):
    return LineSearch(LineProblem(bp.read_plant(name), "makespan", compiled=False), Budget(), workers=workers)


def test_one_process_serves_all_runs_and_is_ended_if_it_hangs(tree):
    for _ in range(3):
        second_process.compile_tree_beside(search_of("ta011", workers=2))
    (process,) = tree.processes
    assert process.poll() is None
    tree.wait()
    assert process.poll() is not None


@pytest.mark.parametrize(("name", "workers"), [("ta011", 1), ("ha-2003", 2)])
def test_no_process_is_begun_for_one_worker_or_a_small_line(name, workers, tree):
    second_process.compile_tree_beside(search_of(name, workers))
    assert not tree.processes


def test_a_kernel_waits_before_its_first_call_only():
    calls, kernel = [], variants.Kernel(lambda: None, {})
    kernel.wait, kernel.compiled = lambda: calls.append("wait"), lambda: calls.append("run")
    kernel(), kernel()
    assert calls == ["wait", "run", "run"]
