"""What all tests share."""

import itertools
import os
import signal

import pytest

from batchplant.common.budget import Budget
from batchplant.problems.line import small
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch

# A disproved bound is a warning for users, and a failure here.
os.environ["BATCHPLANT_STRICT"] = "1"


@pytest.fixture
def fresh_search():
    """Make searches that know only the input order, and no bound: any proof is the model's own."""

    def make(plant, objective="makespan", budget=None, compiled=True, **options):
        search = LineSearch(LineProblem(plant, objective, compiled), budget or Budget(), **options)
        search.offer(search.sequence, "input order")
        return search

    return make


@pytest.fixture(autouse=True)
def small_lines_reach_the_kernels(request, monkeypatch):
    """The tests of the kernels use small plants, which need no kernel. Elsewhere each test begins as a new process."""
    monkeypatch.setattr(small, "_runs", itertools.count())
    if request.path.parent.name in ("kernels", "heuristics", "exact", "bounds"):
        monkeypatch.setattr(small, "FEW_BATCHES", 0)


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell makes its background jobs ignore Ctrl-C, and the tests that press it would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
