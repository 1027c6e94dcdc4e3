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


# What `--quick` leaves out: tests that start processes or browsers, draw, or enumerate at length.
SLOW = (
    "tests/cli",
    "tests/experiments",
    "tests/kernels",
    "tests/models",
    "tests/report",
    "tests/test_docs",
    "fuzz",
    "extremes",
    "giants",
    "test_auto_on_stages",
    "test_builtins",
    "test_cp",
    "test_path",
    "test_small_lines",
    "test_subsets",
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run the first case of each test, and none of the slow tests")


def pytest_ignore_collect(collection_path, config):
    path = collection_path.as_posix().removeprefix(config.rootpath.as_posix())
    return (config.getoption("quick") and any(part in path for part in SLOW)) or None


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        first = {}
        for item in items:
            first.setdefault(item.nodeid.partition("[")[0], item)
        items[:] = first.values()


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
