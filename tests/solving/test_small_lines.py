"""A line of a few batches needs no compiled code, and gets the same answers without it."""

import json
import os
import subprocess
import sys

import pytest

import batchplant as bp
from batchplant.exact.line import heads
from batchplant.exact.line.tuning import TUNING
from batchplant.problems.line import small
from batchplant.solving import line
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima, reference_value

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")

FIRST_COMMANDS = """
import json, numpy as np, batchplant as bp
statuses = set()
for storage in "uis", "nis", "zw", "fis:1":
    plant = bp.Plant.from_times(np.random.default_rng(0).integers(1, 99, (10, 4)), storage=storage)
    for objective in "makespan", "flowtime":
        statuses |= {bp.solve(plant, method, objective).status for method in ("auto", "bnb")}
        bp.evaluate(plant, plant.batch_names, objective), bp.lower_bound(plant, objective)
        assert bp.compare(plant, objective=objective).attrs["proved"]
print(json.dumps(sorted(statuses)))
"""


def test_ten_batches_are_proved_and_compared_with_nothing_compiled(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", FIRST_COMMANDS], env=environment, capture_output=True, check=True)
    assert (json.loads(run.stdout), run.stderr) == (["optimal"], b"")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_small_line_is_solved_without_importing_what_it_does_not_need():
    program = "import sys; from batchplant.cli import main; assert not main(['solve', 'ha-2003']); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True, text=True).stdout.split()
    assert "batchplant.exact.line.heads" in modules
    unneeded = {"numba", "pandas", "pyomo", "scipy", "batchplant.problems.stages", "batchplant.io.workbooks"}
    assert not unneeded.intersection(modules)


@pytest.mark.parametrize("widths", [(), (1, 3)], ids=["one pass", "narrow passes first"])
def test_the_search_over_heads_equals_enumeration(widths, monkeypatch, fresh_search):
    monkeypatch.setattr(heads, "TUNING", TUNING._replace(beam_widths=widths))
    for seed in range(60):
        plant = mixed_plant(seed)
        for objective, optimum in enumerated_optima(plant).items():
            search = fresh_search(plant, objective, compiled=False)
            heads.search_heads(search)
            assert search.proved
            assert search.problem.in_plant_units(search.cost) == pytest.approx(optimum), (seed, objective)


def test_a_pass_that_is_cut_short_gives_a_true_bound(fresh_search):
    unproved = 0
    for seed in range(30):
        plant = mixed_plant(seed, batches=6)
        for objective, optimum in enumerated_optima(plant).items():
            search = fresh_search(plant, objective, compiled=False)
            heads.search_heads(search, most_nodes=6)
            assert search.problem.in_plant_units(search.bound) <= optimum + 1e-9, (seed, objective)
            unproved += not search.proved
    assert unproved > 10


@pytest.mark.parametrize("objective", bp.OBJECTIVES)
def test_neh_in_plain_python_is_the_textbook_rule(objective):
    plant = mixed_plant(5, batches=7)
    sequence, names = [], plant.product_names
    for product in plant.arrays.expand((-plant.arrays.passage).argsort(kind="stable")):
        tried = [[*sequence[:at], names[product], *sequence[at:]] for at in range(len(sequence) + 1)]
        sequence = min(tried, key=lambda order: reference_value(plant, order, objective, exact=True))
    assert bp.solve(plant, "neh", objective).sequence == sequence


def test_a_campaign_moves_on_to_the_kernels_unless_its_runs_must_repeat(monkeypatch):
    plant, used = mixed_plant(2, batches=8), []
    monkeypatch.setattr(small, "MOST_UNCOMPILED_RUNS", 2)
    monkeypatch.setattr(line, "search_heads", lambda search, _: used.append("heads") or heads.search_heads(search))
    monkeypatch.setattr(line, "branch_and_bound", lambda *_: used.append("kernels"))
    runs = [bp.solve(plant, objective="flowtime", iterations=iterations) for iterations in (5, None, None, 5)]
    assert used == ["heads", "heads", "kernels", "heads"]
    assert runs[0].sequence == runs[3].sequence


def test_a_line_whose_heads_outgrow_the_memory_is_handed_to_the_kernels(monkeypatch):
    used = []
    monkeypatch.setattr(heads, "TUNING", TUNING._replace(most_numbers=1))
    monkeypatch.setattr(line, "branch_and_bound", lambda *_: used.append("kernels"))
    bp.solve(mixed_plant(2, batches=8), objective="flowtime")
    assert used == ["kernels"]
