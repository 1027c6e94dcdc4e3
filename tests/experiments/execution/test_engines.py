"""Campaigns in real processes, and on a Dask cluster that the test starts on loopback."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import pytest

from batchplant import InputError, bench
from batchplant.experiments import Campaign

# No __main__ guard, and a function of the script's own. It hangs on seed 3 while the file "gate" exists.
SCRIPT = """
import os, pathlib, sys, time
import batchplant as bp

def mine(plant, seed):
    print("chatter")
    while seed == 3 and os.path.exists("gate"):
        pathlib.Path("waiting").write_text(str(os.getpid()))
        time.sleep(0.05)
    return plant.batch_names

sys.exit(130 * bp.bench("uniform-5x3-1..2", [mine], "out", seeds=5, reference_time=0, timeout=600).interrupted)
"""
FAULTS = """
import os, re, sys, time
from numba.core.compiler_lock import global_compiler_lock

def raises(plant): return 1 / 0
def exits(plant): sys.exit(3)
def dies(plant): os._exit(7)
def hangs(plant): re.match("(a*)*b", "a" * 99)  # in C, holding the interpreter lock
def repeats(plant): return ["1"] * plant.batch_count
def compiles(plant):
    with global_compiler_lock:
        time.sleep(1.5)
    return plant.batch_names
"""
SHUFFLED = """
import random, time

def shuffled(plant):
    time.sleep(0.02)
    return random.sample(plant.batch_names, plant.batch_count)
"""


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    psutil = pytest.importorskip("psutil")
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def running(*arguments, **options):
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_a_script_killed_or_interrupted_in_mid_run_resumes_with_each_run_once(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    gate, waiting, results = tmp_path / "gate", tmp_path / "waiting", tmp_path / "out" / "results.csv"
    gate.touch()
    for stop, status in (signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130):
        waiting.write_text("")
        restore = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job ignores it
        with running("script.py", cwd=tmp_path, preexec_fn=restore) as script:
            wait_until(lambda: waiting.read_text() and results.read_bytes().count(b"\n") == 4)
            (worker,) = pytest.importorskip("psutil").Process(script.pid).children()
            with pytest.raises(InputError, match="in use"):
                bench("ta001", "neh", results.parent)
            script.send_signal(stop)
            assert script.wait(60) == status
        wait_until(partial(has_ended, worker.pid))
    earlier = results.read_bytes()
    gate.unlink()
    last = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, check=True)
    assert (last.stdout, last.stderr.count(b"chatter")) == (b"", 7)
    assert results.read_bytes().startswith(earlier)
    runs = Campaign(results.parent).results[["instance", "seed"]].to_numpy().tolist()
    assert runs == [[f"uniform-5x3-{number}", seed] for number in (1, 2) for seed in range(5)]


CACHING = """
import functools
import batchplant as bp

@functools.lru_cache(maxsize=None)
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

class Rule:
    @functools.cached_property
    def step(self):
        return -1 if fibonacci(80) == 23416728348467685 else 1

def mine(plant):
    assert fibonacci.cache_info().currsize == 0
    return plant.batch_names[:: Rule().step]

bp.bench("uniform-5x3-1", [mine], "out", seeds=2, reference_time=0)
"""


def test_a_scripts_cached_helpers_reach_the_workers_and_start_empty(tmp_path):
    ended = subprocess.run([sys.executable, "-c", CACHING], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "Reusing 0 of 2 runs" in ended.stderr
    assert Campaign(tmp_path / "out").results["sequence"].tolist() == [list("54321")] * 2, ended.stderr


def test_each_kind_of_fault_is_a_failed_row_and_compiling_is_none(own_module):
    own_module("faults", FAULTS)
    names = ["raises", "exits", "dies", "hangs", "repeats", "compiles"]
    campaign = bench("uniform-5x3-1", {name: f"faults:{name}" for name in names}, "out", timeout=1, reference_time=0)
    errors = dict(campaign.results[["method", "error"]].to_numpy())
    assert "ZeroDivisionError: division by zero (faults.py, line 5)" in errors["raises"]
    assert "SystemExit: 3" in errors["exits"]
    assert errors["dies"] == "died: its process ended with exit status 7"
    assert errors["hangs"].startswith("hung: no answer in 1 s")
    assert "'1' 5 times" in errors["repeats"]
    assert errors["compiles"] == ""
    assert campaign.counts() == {"total": 6, "done": 6, "failed": 5}


def test_the_timer_goes_on_after_compiling_with_the_time_that_was_left(monkeypatch):
    from numba.core.compiler_lock import global_compiler_lock

    from batchplant.experiments.execution import watchdog

    calls, clock = [], iter([0, 4, 100])
    timer = SimpleNamespace(
        dump_traceback_later=lambda seconds, **_: calls.append(seconds),
        cancel_dump_traceback_later=lambda: calls.append("stop"),
    )
    monkeypatch.setattr(watchdog, "faulthandler", timer)
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with watchdog.Watchdog(None).watching(10), global_compiler_lock, global_compiler_lock:
        pass
    assert calls == [10, "stop", 6, "stop"]


def test_a_method_that_workers_cannot_load_stops_the_campaign_and_fails_no_row(own_module, tmp_path, in_process):
    own_module("vanishing", "def f(plant): ...")

    def remove(_):
        if (path := tmp_path / "vanishing.py").exists():
            path.unlink()
            del sys.modules["vanishing"]

    with pytest.raises(InputError, match=r"cannot load the method 'vanishing:f'.*No module named"):
        bench("uniform-5x3-1", "vanishing:f", "out", progress=remove)
    with pytest.raises(InputError, match="no rows yet"):
        Campaign("out").deviations()


def test_one_worker_two_workers_and_a_cluster_that_loses_a_worker_agree(own_module, tmp_path):
    distributed = pytest.importorskip("distributed")
    own_module("rules", SHUFFLED)
    methods = "iterated-greedy,rules:shuffled"
    campaign = partial(bench, "uniform-30x10-1..2", methods, seeds=8, iterations=5, reference_time=0)
    one, two = campaign("one").results, campaign("two", workers=2).results

    (tmp_path / "elsewhere").mkdir()  # the workers do not have the user's module
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **loopback) as cluster:
        address = cluster.scheduler_address
        command = ["-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--nthreads", "1"]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--local-directory", "."]
        worker = partial(running, *command, cwd=tmp_path / "elsewhere")
        with worker() as doomed, worker():
            wait_until(lambda: len(cluster.scheduler.workers) == 2)

            def kill_one(state):
                if state.done >= 4:
                    doomed.kill()

            spread = campaign("cluster", scheduler=address, progress=kill_one).results
            assert len(cluster.scheduler.workers) == 1

    compared = ["instance", "method", "seed", "value", "sequence"]
    assert len(one) == 32
    assert one["value"].nunique() > 10
    assert one[compared].equals(two[compared])
    assert one[compared].equals(spread[compared])
    assert not list((tmp_path / "elsewhere").rglob("*.csv"))


def test_a_scheduler_without_dask_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install '\.\[cluster\]'"):
        bench("ta001", "neh", tmp_path, scheduler="none://")
