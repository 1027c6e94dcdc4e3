"""What all tests share."""

import os
import signal

import pytest

from batchplant.common.budget import Budget
from batchplant.line.problem import LineProblem
from batchplant.line.search import LineSearch

# A disproved bound is a warning for users, and a failure here.
os.environ["BATCHPLANT_STRICT"] = "1"


@pytest.fixture
def fresh_search():
    """Make searches that know only the input order, and no bound: any proof is the model's own."""

    def make(plant, objective="makespan", budget=None, **options):
        search = LineSearch(LineProblem(plant, objective), budget or Budget(), **options)
        search.offer(search.sequence, "input order")
        return search

    return make


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell makes its background jobs ignore Ctrl-C, and the tests that press it would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
