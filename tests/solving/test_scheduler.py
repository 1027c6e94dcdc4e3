"""The scheduler gives time to the methods that gain. Its clock here is one that the methods move."""

from collections import Counter
from types import SimpleNamespace

import pytest

from batchplant.common import budget
from batchplant.search.scheduler import Scheduler, Step, Task
from batchplant.search.state import Search


@pytest.fixture
def run(monkeypatch):
    """Run a table for 10 s, on a search whose candidates are their own costs. Return the times and the turns."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: clock.now))

    def run(*table, for_bound=False, **limits):
        judge = SimpleNamespace(cost=lambda cost: cost, in_plant_units=float)
        search = Search(judge, None, budget.Budget(**limits or {"time_limit": 10}))
        search.clock, search.used, search.turns, search.for_bound = clock, Counter(), [], for_bound
        Scheduler(search, [Step(lambda search: search.offer(10**6, "rule")), *table]).run()
        return search.used, search.turns

    return run


class Idle(Task):
    def work(self, worker, seconds):
        seconds, name = 0.005 if self.can_pause else seconds, type(self).__name__
        self.search.clock.now += seconds
        self.search.used[name] += seconds
        self.search.turns += [name] * (not self.can_pause)

    def count_out(self, iterations):
        self.search.turns.append((type(self).__name__, iterations))


class Gaining(Idle):
    def work(self, worker, seconds):
        super().work(worker, seconds)
        self.search.offer(self.search.cost - 1, "gaining")


def variant(name, base, **attributes):
    return type(name, (base,), attributes)


def test_a_search_that_gains_gets_more_time_than_one_that_does_not(run):
    used, _ = run(Idle, Gaining)
    assert used["Gaining"] > 1.9 * used["Idle"] > 0
    assert used.total() == pytest.approx(10, abs=0.01)


def test_a_rising_bound_and_a_proof_in_reach_get_more_time(run):
    bounds = [variant("Bound", Idle, role="bound", is_gaining=rising) for rising in (True, False)]
    proofs = [variant("Proof", Idle, role="proof", expected_seconds=lambda _, s=seconds: s) for seconds in (0, 1e9)]
    assert run(Gaining, bounds[0])[0]["Bound"] > 2 * run(Gaining, bounds[1])[0]["Bound"] > 0
    assert run(Gaining, proofs[0])[0]["Proof"] > 5 > 10 * run(Gaining, proofs[1])[0]["Proof"] > 0


def test_after_their_trials_each_has_one_turn_and_the_leaders_is_the_longer(run):
    in_turns = {"can_pause": False, "trial_share": 0.05}
    proof = variant("Proof", Idle, role="proof", expected_seconds=lambda _: 0, **in_turns)
    hopeless = variant("Hopeless", Idle, promise=lambda _: 0.01, **in_turns)
    used, turns = run(variant("Idle", Idle, **in_turns), variant("Gaining", Gaining, **in_turns), hopeless, proof)
    assert turns == ["Idle", "Gaining", "Hopeless", "Proof", "Idle", "Gaining", "Proof"]
    assert used["Proof"] > used["Gaining"] > used["Idle"]
    assert used.total() == pytest.approx(10)


def test_a_method_that_does_not_suit_never_runs_and_iterations_run_each_other_once(run):
    unsuited = variant("Unsuited", Idle, suits=staticmethod(lambda _: False))
    assert run(Gaining, unsuited, Idle, iterations=7)[1] == [("Gaining", 7), ("Idle", 7)]


def test_no_search_runs_for_a_bound_that_nothing_can_raise(run):
    assert run(Gaining, for_bound=True)[0] == {}
