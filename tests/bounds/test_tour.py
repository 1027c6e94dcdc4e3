"""The zero-wait bound that keeps no matrix, against enumeration and against the assignment on the full matrix."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from batchplant.bounds.line import tour
from batchplant.common.budget import Budget
from batchplant.plant import Plant
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima


@pytest.mark.parametrize("kept", [1, 32])
def test_no_bound_is_above_the_enumerated_optimum(kept, fresh_search, monkeypatch):
    """With transfers, set-ups, repeated products, each width of integer, and times that are no whole ticks."""
    monkeypatch.setattr(tour, "_KEPT", kept)
    monkeypatch.setattr(tour, "_ENTRIES_AT_ONCE", 12)
    shares = []
    for seed in range(40):
        plant = mixed_plant(seed, most_batches=5, step=1).with_storage("zw")
        factor = (1, 1001, 10**10 + 1, np.pi)[seed % 4]
        products = [p.replace(release=0, processing=[factor * time for time in p.processing]) for p in plant.products]
        tour.apply_tour_bound(search := fresh_search(plant := plant.replace(products=products)), np.inf)
        shares.append(search.problem.in_plant_units(search.bound) / enumerated_optima(plant)["makespan"])
    assert max(shares) <= 1
    assert np.median(shares) > (0.9 if kept > 1 else 0.5)


def test_it_comes_close_to_the_assignment_on_the_full_matrix(fresh_search):
    times = np.random.default_rng(0).integers(1, 100, (300, 10))
    ends = times.cumsum(axis=1)
    delays = np.zeros((301, 301))
    delays[:-1, :-1], delays[:-1, -1] = (ends[:, None] - (ends - times)[None]).max(axis=2), ends[:, -1]
    np.fill_diagonal(delays, np.inf)
    assigned = delays[linear_sum_assignment(delays)].sum()
    tour.apply_tour_bound(search := fresh_search(Plant.from_times(times, "zw")), np.inf)
    assert 0.98 * assigned < search.bound <= assigned


def test_it_does_nothing_without_time_or_for_another_problem(fresh_search):
    plant = Plant.from_times([[3, 1], [2, 4]], "zw")
    tour.apply_tour_bound(hurried := fresh_search(plant), 0)
    assert hurried.bound == 0
    others = fresh_search(plant, "flowtime"), fresh_search(plant.with_storage("nis"))
    for search in fresh_search(plant, budget=Budget(0)), *others:
        tour.apply_tour_bound(search, 9)
        assert search.bound == 0
