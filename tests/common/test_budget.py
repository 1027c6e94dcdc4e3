"""The clock, and Ctrl-C as a request to stop."""

import signal
import threading
from types import SimpleNamespace

import pytest

from batchplant import InputError
from batchplant.common import budget as module
from batchplant.common.budget import Budget


def test_paused_time_is_not_counted_even_when_pauses_nest(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    budget = Budget(5)
    clock.now += 2
    with budget.paused():
        clock.now += 30
        with budget.paused():
            clock.now += 40
    assert (budget.elapsed, budget.remaining, budget.expired) == (2, 3, False)
    clock.now += 3
    assert budget.expired


def test_the_first_ctrl_c_ends_the_budget_and_the_second_raises():
    budget, handler = Budget(), signal.getsignal(signal.SIGINT)
    with budget.catching_interrupts():
        signal.raise_signal(signal.SIGINT)
        assert (budget.interrupted, budget.expired) == (True, True)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_raises_at_once_while_compiling():
    budget = Budget()
    with budget.catching_interrupts(), budget.paused(), pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_a_budget_works_outside_the_main_thread():
    seen = []

    def run():
        with (budget := Budget()).catching_interrupts():
            seen.append(budget.expired)

    (thread := threading.Thread(target=run)).start()
    thread.join()
    assert seen == [False]


@pytest.mark.parametrize("arguments", [(-1,), (float("nan"),), ("5",), (None, -1), (None, 1.5), (None, True)])
def test_a_bad_limit_is_refused(arguments):
    with pytest.raises(InputError, match="Give a"):
        Budget(*arguments)
