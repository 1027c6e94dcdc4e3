import math

import pytest

from batchplant import InputError, Plant, compare, read_plant
from batchplant.experiments import generate
from tests.support.reference import enumerated_optima, reference_value


def as_given(plant):
    return plant.batch_names


@pytest.mark.parametrize("reference", ["auto", "milp", "bnb"])
def test_gaps_are_to_the_papers_optimum(reference):
    table = compare(read_plant("kim-cho-2.3"), [as_given, "kim-cho"], reference=reference, workers=1)
    assert list(table.columns) == ["method", "value", "runtime", "gap", "gap_max", "status", "sequence"]
    assert table.drop(columns="runtime").to_numpy().tolist() == [
        ["as_given", 53, 0.06, 0.06, "feasible", ["1", "2", "3"]],
        ["kim-cho", 50, 0, 0, "optimal", ["2", "3", "1"]],
    ]
    assert (table.attrs["reference_value"], table.attrs["lower_bound"], table.attrs["proved"]) == (50, 50, True)


def test_the_reference_improves_on_every_method_up_to_enumeration():
    plant = generate(6, 4, 1)
    table = compare(plant, {"mine": as_given}, workers=1)
    optimum = enumerated_optima(plant)["makespan"]
    assert (table.attrs["reference_value"], table.attrs["found_by"]) == (optimum, "auto")
    assert table["gap"][0] == pytest.approx(reference_value(plant, plant.batch_names, "makespan") / optimum - 1)


def test_johnson_joins_the_default_methods_only_on_two_units():
    assert "johnson" in set(compare(read_plant("kim-cho-2.1"), workers=1)["method"])
    assert "johnson" not in set(compare(generate(4, 3), workers=1)["method"])


def test_without_a_proof_gaps_are_ranges_and_a_better_heuristic_is_the_best_value():
    table = compare(read_plant("ta021"), ["neh(time_limit=60)", "bnb"], reference="bnb", time_limit=0, workers=1)
    assert not table.attrs["proved"]
    assert table.attrs["lower_bound"] < 2297 <= table.attrs["reference_value"] == table["value"].min() <= 2410
    assert table["gap"].min() == 0
    assert (table["gap"] < table["gap_max"]).all()
    assert set(table["status"]) == {"feasible"}


def test_a_zero_optimum_gives_no_division_error():
    products = [{"name": "A", "processing": [5, 5]}, {"name": "B", "processing": [1, 1], "due": 2}]
    table = compare(Plant(units=[1, 2], products=products), [as_given, lambda _: ["B", "A"]], "tardiness", workers=1)
    assert table[["value", "gap", "gap_max"]].to_numpy().tolist() == [[9, math.inf, math.inf], [0, 0, 0]]
    assert table.attrs["proved"]


def test_ctrl_c_gives_the_methods_that_ran():
    def interrupted(plant):
        raise KeyboardInterrupt

    table = compare(read_plant("ta021"), ["neh", interrupted, "cds"])
    assert table[["method", "value"]].to_numpy().tolist() == [["neh", 2410]]
    assert (table.attrs["interrupted"], table.attrs["proved"]) == (True, False)
    with pytest.raises(KeyboardInterrupt):
        compare(read_plant("ta021"), [interrupted])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reference": "neh"}, "auto, cp, milp, bnb"),
        ({"plant": "ta001"}, "read_plant"),
        ({"methods": [lambda plant: ["1", "1", "2"]]}, "'1' 2 times"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(**{"plant": read_plant("kim-cho-2.3")} | arguments)


def test_a_plant_with_parallel_units_is_compared_too():
    # The reactors share 20 of work, and can begin at 1 and 2. So 12 is the least, and 7 + 4 beside 6 + 3 reaches it.
    plant = Plant.from_times([[1, 3], [1, 7], [1, 4], [1, 6]], parallel="U2=2")
    table = compare(plant, {"as listed": lambda plant: plant.batch_names, "neh": "neh"}, reference="cp", workers=1)
    assert (table.attrs["reference_value"], table.attrs["proved"], table["value"][0]) == (12, True, 14)
    with pytest.raises(InputError, match=r"bnb needs a line, but the plant has parallel units. Use auto or cp"):
        compare(plant, reference="bnb")
