"""The zero-wait tour against enumeration and public records."""

import csv
import itertools

import numpy as np
import pyomo.core as pyo
import pytest

from batchplant import models
from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.io import read_plant
from batchplant.models.line import tour, tour_relaxation
from batchplant.models.line.subtours import violated_sets
from batchplant.models.line.tour import solve_tour
from batchplant.plant import Plant
from tests.support import DATA, needs_data
from tests.support.plants import mixed_plant
from tests.support.reference import enumerated_optima, reference_value


def zero_wait_plant(seed):
    """Return a plant with transfers, set-ups and repeated products. Some pass rigidly through a tank."""
    plant = mixed_plant(seed, most_batches=7).with_storage("zw")
    plant = plant.replace(products=[product.replace(release=0) for product in plant.products])
    if seed % 2 and plant.storage and plant.products[0].transfer:
        stay = {product.name: 2 * product.transfer[1] for product in plant.products}
        tank = {"name": "T", "products": plant.product_names, "count": 99, "max_time": stay}
        first = {"after": "U1", "policy": "tanks", "max_hold": 0, "tanks": [tank]}
        return plant.replace(storage=[first, *plant.storage[1:]])
    return plant


@pytest.mark.parametrize("seed", range(40))
def test_the_method_and_the_public_model_prove_the_enumerated_optimum(seed, fresh_search):
    plant = zero_wait_plant(seed)
    optimum = pytest.approx(enumerated_optima(plant)["makespan"])
    solve_tour(search := fresh_search(plant))
    assert (search.proved, search.problem.in_plant_units(search.cost)) == (True, optimum)
    found = models.solve(models.tour_model(plant), start=plant.batch_names if seed % 2 else None)
    assert (found.status, found.value) == ("optimal", optimum)
    assert reference_value(plant, found.sequence, "makespan") == optimum


@pytest.mark.parametrize("seed", range(8))
def test_dropping_arcs_loses_no_optimum(seed, fresh_search, monkeypatch):
    """With few arcs at first, and priced in small pieces, the method agrees with the model that has every arc."""
    monkeypatch.setattr(tour, "_FIRST_ARCS_PER_NODE", 1)
    monkeypatch.setattr(tour_relaxation, "_ENTRIES_AT_ONCE", 50)
    plant = Plant.from_times(np.random.default_rng(seed).integers(1, 100, (13, 15)), storage="zw")
    plant = plant.replace(products=[p.replace(batches=1 + (n < seed % 3)) for n, p in enumerate(plant.products)])
    solve_tour(search := fresh_search(plant))
    assert search.cost == search.bound == models.solve(models.tour_model(plant)).value


@needs_data
@pytest.mark.parametrize("name", ["ta001", "ta021", "ta054", "ta083", "ta101"])
def test_public_optima_are_proved(name, fresh_search):
    with (DATA / "best_known" / "taillard_nowait_makespan.csv").open() as file:
        record = next(int(row["upper"]) for row in csv.DictReader(file) if row["instance"] == name)
    solve_tour(search := fresh_search(read_plant(name, storage="zw")))
    assert search.cost == search.bound == record


def test_a_run_cut_short_anywhere_keeps_a_valid_bound(fresh_search):
    class Countdown(Budget):
        """Expires at the given look at the clock."""

        def __init__(self, looks):
            super().__init__()
            self.looks = looks

        @property
        def expired(self):
            self.looks -= 1
            return self.looks < 0

    plant = Plant.from_times(np.random.default_rng(5).integers(1, 100, (13, 15)), storage="zw")
    optimum, bounds = models.solve(models.tour_model(plant)).value, set()
    for budget in [*map(Countdown, range(0, 240, 7)), *(Budget(iterations=nodes) for nodes in range(3))]:
        solve_tour(search := fresh_search(plant, budget=budget))
        bounds.add(search.bound)
    assert max(bounds) == optimum
    assert len(bounds) > 3


def test_thousands_of_batches_of_few_products_are_proved(fresh_search):
    """On one unit the best plan makes each product in one run, and pays two set-ups."""
    products = [{"name": name, "processing": [3], "batches": 3000} for name in "ABC"]
    setups = [
        {"from": a, "to": b, "time": 5 if a + b in ("CB", "BA") else 9} for a, b in itertools.permutations("ABC", 2)
    ]
    solve_tour(search := fresh_search(Plant(units=["U"], products=products, setups=setups)))
    assert search.cost == search.bound == 27_010


def test_on_a_grid_too_fine_to_prove_it_ends_with_a_close_bound(fresh_search):
    plant = Plant.from_times(np.random.default_rng(0).random((6, 8)) * np.pi, storage="zw")
    solve_tour(search := fresh_search(plant))
    optimum = enumerated_optima(plant)["makespan"]
    assert optimum * (1 - 1e-6) < search.problem.in_plant_units(search.bound) <= optimum


def test_a_connected_fractional_tour_can_still_have_a_subtour():
    """Half of one tour and half of two triangles leaves each triangle only half a time."""
    tails, heads = np.tile(np.arange(6), 2), np.array([1, 2, 3, 4, 5, 0, 1, 2, 0, 4, 5, 3])
    sets = violated_sets(tails, heads, np.full(12, 0.5), np.ones(6, dtype=int), Budget())
    assert [np.flatnonzero(members).tolist() for members in sets] == [[3, 4, 5]]


def test_an_added_rule_is_honoured():
    plant = Plant.from_times([[3, 1], [2, 4], [5, 5]], "zw", products="ABC")
    model = models.tour_model(plant)
    model.a_first = pyo.Constraint(expr=model.follows[0, "A"] == 1)
    assert models.solve(model).value == min(reference_value(plant, order, "makespan") for order in ("ABC", "ACB"))


def test_other_lines_and_objectives_are_refused(fresh_search):
    plant = Plant.from_times([[3, 1], [2, 4]], "zw")
    released = plant.replace(products=[product.replace(release=1) for product in plant.products])
    for other in plant.with_storage("nis"), released:
        with pytest.raises(InputError, match="zero wait after every unit and no release"):
            models.tour_model(other)
    with pytest.raises(InputError, match="for the makespan"):
        solve_tour(fresh_search(plant, "flowtime"))
    with pytest.raises(InputError, match="nonzeros"):
        models.tour_model(Plant.from_times(np.ones((1000, 2)), "zw"))
