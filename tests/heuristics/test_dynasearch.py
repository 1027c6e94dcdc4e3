"""The search for tardiness on one unit finds the optimum of a recursion over the sets of batches."""

from functools import cache

import numpy as np
import pytest

import batchplant as bp
from batchplant.heuristics.line import dynasearch
from batchplant.problems.line.problem import LineProblem


def one_unit(seed, count, **first):
    rng = np.random.default_rng(seed)
    rows = rng.integers(1, [99, 10, 30 * count, 4], (count, 4)).tolist()
    products = [
        {"name": f"P{at}", "processing": [time], "weight": weight, "due": due, "transfer": [moving, 1]}
        for at, (time, weight, due, moving) in enumerate(rows)
    ]
    return bp.Plant.from_dict({"units": ["U"], "products": [products[0] | first, *products[1:]]}), rows


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum(seed, fresh_search):
    plant, rows = one_unit(seed, 12)

    @cache
    def least(batches):
        end = sum(rows[at][0] + rows[at][3] + 1 for at in batches)
        return min((least(batches - {at}) + rows[at][1] * max(0, end - rows[at][2]) for at in batches), default=0)

    search = fresh_search(plant, "tardiness", compiled=False)
    dynasearch.dynasearch(search, 200)
    assert search.problem.in_plant_units(search.cost) == least(frozenset(range(12)))


def test_it_is_left_out_where_the_unit_may_stand_idle_or_the_objective_is_another():
    plant = one_unit(0, 12)[0]
    assert [name for name in bp.OBJECTIVES if dynasearch.suits(LineProblem(plant, name, False))] == ["tardiness"]
    assert not dynasearch.suits(LineProblem(one_unit(0, 12, release=5)[0], "tardiness", False))
