"""The compilation of a user's own Numba code is no part of a run's time. The clock here is one that the test moves."""

import threading
from types import SimpleNamespace

import numba
import pytest
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from batchplant import Plant, solve
from batchplant.common import budget

PLANT = Plant.from_times([[4, 1], [1, 4]])


class Clock(event.Listener):
    """Takes 100 s over each function that Numba compiles."""

    now = 0.0

    def on_start(self, _):
        self.now += 100

    def on_end(self, _):
        pass


@pytest.fixture
def clock(monkeypatch):
    solve(PLANT, lambda plant: plant.batch_names)
    clock = Clock()
    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    return clock


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_users_compilation_is_left_out_and_the_rest_counts(clock):
    def rule(plant):
        step = numba.njit(lambda: -1)()
        clock.now += 3
        return plant.batch_names[::step]

    with event.install_listener("numba:compile", clock):
        assert solve(PLANT, rule).runtime == 3
    assert clock.now >= 103


def test_another_threads_compilation_does_not_stop_the_clock(clock):
    def compile_elsewhere():
        with global_compiler_lock:
            clock.now += 5

    def rule(plant):
        (other := threading.Thread(target=compile_elsewhere)).start()
        other.join()
        return plant.batch_names

    assert solve(PLANT, rule).runtime == 5
